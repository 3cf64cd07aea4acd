"""The ways in which a user installs the package. These need the package index, and minutes."""

import json
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from runtime.families import solve_all

import fastbalance as fb

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
USERS_EXTRAS = ["plot", "files", "dask", "demo"]
# The parts that lean most on other libraries.
TESTS_AT_THE_FLOORS = [
    "balance/analysis",
    "balance/distributed",
    "cli",
    "files",
    "solvers",
    "tables",
]


def run(*command, folder, **variables):
    done = subprocess.run(
        command, cwd=folder, env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-6000:]
    return done.stdout


def install(folder, *requirements, **variables):
    """The Python of a new environment that holds only these."""
    run(sys.executable, "-m", "venv", "--without-pip", "venv", folder=folder)
    python = folder / "venv" / "bin" / "python"
    pip = [sys.executable, "-m", "pip", "--python", python]
    run(*pip, "install", "--no-compile", *requirements, folder=folder, **variables)
    return python


def check_each_family(python, folder):
    where = run(python, "-c", "import fastbalance; print(fastbalance.__file__)", folder=folder)
    assert Path(where.strip()).is_relative_to(folder)
    answers = run(python, "-P", ROOT / "tests" / "runtime" / "families.py", folder=folder)
    assert json.loads(answers) == pytest.approx(solve_all(), rel=1e-6)
    assert fb.__version__ in run(python.with_name("fastbalance"), "--version", folder=folder)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """`build` makes the sdist, and then the wheel from the sdist alone."""
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT, folder=folder)
    assert [path.name for path in folder.glob("*.gz")] == [f"fastbalance-{fb.__version__}.tar.gz"]
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_the_whole_package_and_nothing_else(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if not re.search("dist-info|/$", name)}
    (extension,) = (name for name in names if name.endswith(".so"))
    files = (path for path in (ROOT / "fastbalance").rglob("*") if path.is_file())
    sources = {str(path.relative_to(ROOT)) for path in files if path.suffix[1:3] != "nb"}
    assert names - {extension} == {name for name in sources if not name.endswith(".pyc")}


def test_the_wheel_runs_each_family_with_no_extra(wheel, tmp_path):
    check_each_family(install(tmp_path, wheel), tmp_path)


def test_the_last_commit_installs_from_a_git_url(tmp_path):
    # What the optimiser makes of the code is tested by the wheel, and takes twice as long.
    python = install(tmp_path, f"git+{ROOT.as_uri()}", SKBUILD_CMAKE_BUILD_TYPE="None")
    check_each_family(python, tmp_path)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the floors are those of Python 3.11")
def test_the_lowest_declared_versions_work(wheel, tmp_path):
    extras = (PROJECT["optional-dependencies"][name] for name in USERS_EXTRAS)
    declared = [line for lines in (PROJECT["dependencies"], *extras) for line in lines]
    assert all(">=" in line for line in declared)
    floors = [line.replace(">=", "==") for line in declared]
    python = install(tmp_path, wheel, *floors, "openpyxl", "polars", "pytest", "pytest-xdist")
    check_each_family(python, tmp_path)
    tests = [ROOT / "tests" / name for name in TESTS_AT_THE_FLOORS]
    # pandas 2 warns while the tests make their nullable columns.
    options = [
        "-q",
        "-n2",
        "-k",
        "not lemon",
        "-W",
        "ignore::RuntimeWarning:pandas.core.dtypes.cast",
    ]
    run(python, "-m", "pytest", *options, *tests, folder=tmp_path, CI="")
