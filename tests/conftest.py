import os
import signal
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def unavailable(reason):
    """Skip on a developer's machine. In CI everything must run."""
    if os.environ.get("CI"):
        pytest.fail(f"{reason}, and CI may not skip")
    pytest.skip(reason)


@pytest.fixture(autouse=True)
def _hears_ctrl_c():
    """A shell's background job starts with Ctrl-C ignored, and would pass that to its children."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="session")
def data_path():
    def find(name):
        if not (SHARED_DATA / name).exists():
            unavailable(f"../shared/data/{name} is absent")
        return SHARED_DATA / name

    return find


@pytest.fixture(scope="session")
def load(data_path):
    read = cache(lambda name: pd.read_csv(data_path(name)))
    return lambda name: read(name).copy()


@pytest.fixture(scope="session")
def lemon():
    from importlib.util import find_spec

    if find_spec("cppyy") is None or not Path("/usr/include/lemon").exists():
        unavailable("the lemon extra or liblemon-dev is not installed")


def pytest_make_parametrize_id(val, argname):
    """Packed bytes hold the time, and every worker must give a test the same name."""
    return argname if isinstance(val, bytes) else None
