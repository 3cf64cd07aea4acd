"""The cost of the import, in a new interpreter."""

import subprocess
import sys
from functools import partial

from benchmarks.case import Case, Outcome


def load(module, _):
    subprocess.run([sys.executable, "-P", "-c", f"import {module}"], check=True)
    return Outcome(None)


CASES = [
    Case(
        name="import",
        work="`import fastbalance`, with Python's own start",
        target="at most twice as long as importing NumPy",
        make=lambda quick: None,
        ours=partial(load, "fastbalance"),
        peers={"import numpy": partial(load, "numpy")},
    )
]
