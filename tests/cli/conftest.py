import json
import shlex
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from fastbalance.cli import main


@dataclass
class Printed:
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)

    @property
    def table(self):
        return pd.read_csv("out.csv")


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in an empty folder and checks its exit code. `data` becomes data.csv."""
    monkeypatch.chdir(tmp_path)

    def run(command, data=None, code=0):
        if isinstance(data, bytes):
            Path("data.csv").write_bytes(data)
        elif data is not None:
            pd.DataFrame(data).to_csv("data.csv", index=False)
        done = CliRunner().invoke(main, shlex.split(command), catch_exceptions=False)
        assert done.exit_code == code, done.output
        return Printed(done.stdout, done.stderr)

    return run


@pytest.fixture
def lalonde(load):
    return load("lalonde.csv")
