"""Whatever the state of Numba's and Matplotlib's caches, the answer is the same."""

import shutil

import numpy as np
import pytest
from runtime.child import ask

VALUES = np.arange(6.0) ** 2

_COMPILE = """
import json, resource, sys
import numpy as np
from fastbalance.kernels import one_period_totals
if "full" in sys.argv:
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, resource.RLIM_INFINITY))
totals = one_period_totals(np.arange(6.0) ** 2)
print(json.dumps([totals, sum(one_period_totals.stats.cache_hits.values())]))
"""

_PLOT = """
import json, resource, sys
import fastbalance as fb
from runtime.families import COVARIATES, people
if "full" in sys.argv:
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, resource.RLIM_INFINITY))
image = fb.match(people(100), "t", COVARIATES).plot()._repr_png_()
print(json.dumps(image[1:4].decode()))
"""


def was_cached(folder, *arguments):
    totals, n_hits = ask(_COMPILE, *arguments, NUMBA_CACHE_DIR=str(folder))
    assert totals == pytest.approx([VALUES.mean(), 6 * VALUES.var()])
    return n_hits == 1


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("numba")
    assert not was_cached(folder)
    return folder


def cut_short(path):
    path.write_bytes(path.read_bytes()[:40])


def garble_machine_code(path):
    content = path.read_bytes()
    at = content.index(b"\x7fELF") + 64
    path.write_bytes(content[:at] + b"\xcc" * 200 + content[at + 200 :])


def put_a_folder_there(path):
    path.unlink()
    path.mkdir()


@pytest.mark.parametrize(
    ("ending", "damage"),
    [
        ("nbc", garble_machine_code),
        pytest.param("nbi", cut_short, marks=pytest.mark.slow),
        pytest.param("nbi", put_a_folder_there, marks=pytest.mark.slow),
    ],
)
def test_a_damaged_numba_cache_is_compiled_again(filled, tmp_path, ending, damage):
    folder = shutil.copytree(filled, tmp_path / "cache")
    (path,) = folder.rglob(f"*.{ending}")
    damage(path)
    assert not was_cached(folder)
    assert was_cached(folder) == path.is_file()


def test_numba_needs_no_room_on_the_disk(tmp_path):
    assert not was_cached(tmp_path, "full")
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.slow
def test_a_plot_needs_no_room_for_matplotlibs_cache_and_no_sound_one(tmp_path):
    assert ask(_PLOT, "full", MPLCONFIGDIR=str(tmp_path)) == "PNG"
    (fonts,) = tmp_path.glob("fontlist*.json")
    assert fonts.stat().st_size <= 100
    assert ask(_PLOT, MPLCONFIGDIR=str(tmp_path)) == "PNG"
