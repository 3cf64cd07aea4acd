"""Runs code in a new interpreter, where a crash or a hang cannot take the tests with it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parents[1]

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="this relies on Linux")


def run_python(code, *arguments, folder=None, **variables):
    """The ended process, which must have succeeded. The code can import these tests' helpers."""
    done = subprocess.run(
        [sys.executable, "-P", "-X", "faulthandler", "-c", code, *map(str, arguments)],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(TESTS), **variables},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, f"{done.stdout[-500:]}\n{done.stderr[-6000:]}"
    return done


def ask(code, *arguments, **options):
    """What the code prints on its last line, as JSON."""
    return json.loads(run_python(code, *arguments, **options).stdout.splitlines()[-1])
