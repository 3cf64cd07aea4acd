"""Stores what the installed release offers, and what its programs give. Run once for a release.

python tests/releases/record.py c0c1b24
"""

import contextlib
import importlib
import json
import sys
import tempfile
from pathlib import Path

from surface import offered


def record(release):
    results = {}
    for program in importlib.import_module(f"{release}.programs").PROGRAMS:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            results[program.__name__] = program()
    for name, facts in (("offered", offered()), ("results", results)):
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in facts.items())
        with (Path(__file__).parent / release / f"{name}.json").open("x") as file:
            file.write("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(sys.argv[1])
