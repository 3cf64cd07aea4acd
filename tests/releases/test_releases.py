"""A program written against a release keeps working. Each folder here is a release's record."""

import importlib
import json
from pathlib import Path

import pytest
from releases.surface import offered

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/programs.py"))
PROGRAMS = {
    f"{release.name}-{program.__name__}": (release, program)
    for release in RELEASES
    for program in importlib.import_module(f"releases.{release.name}.programs").PROGRAMS
}


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def then(request):
    return json.loads((request.param / "offered.json").read_text())


@pytest.fixture(scope="module")
def now():
    return offered()


def changes(old, new, place=""):
    """Where `new` no longer gives what `old` did. It may have further keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [
            change
            for key in old
            for change in changes(old[key], new.get(key, "no such key"), f"{place}/{key}")
        ]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [x for at in range(len(old)) for x in changes(old[at], new[at], f"{place}/{at}")]
    wanted = pytest.approx(old, rel=1e-6, abs=1e-6) if isinstance(old, float) else old
    return [] if new == wanted else [f"{place}: {old!r} is now {new!r}"]


def test_a_change_is_noticed_and_an_addition_is_not():
    old = {"a": [1.0, {"b": "x"}], "c": None}
    assert not changes(old, {"a": [1 + 1e-9, {"b": "x", "d": 0}], "c": None, "e": 0})
    assert len(changes(old, {"a": [1.001, {"b": "y"}]})) == 3


def test_every_name_and_member_remains(then, now):
    assert set(then["names"]) <= set(now["names"])
    for part in ("members", "errors"):
        for name, members in then[part].items():
            assert set(members) <= set(now[part][name]), name


def test_every_call_still_binds_with_the_same_defaults(then, now):
    for name, old in then["signatures"].items():
        new = now["signatures"][name]
        assert new["positional"][: len(old["positional"])] == old["positional"], name
        assert set(new["required"]) <= set(old["required"]) <= {*new["required"], *new["defaults"]}
        assert not changes(old["defaults"], new["defaults"], name)


def test_every_flag_remains_of_its_kind(then, now):
    for name, old in then["flags"].items():
        new = now["flags"][name]
        for kind in ("switches", "valued", "repeatable"):
            assert set(old[kind]) <= set(new[kind]), name
        assert set(new["required"]) <= set(old["required"]), name


@pytest.mark.filterwarnings("ignore::fastbalance.DataWarning")
@pytest.mark.parametrize("name", PROGRAMS)
def test_every_program_gives_what_it_gave(name, tmp_path, monkeypatch):
    release, program = PROGRAMS[name]
    monkeypatch.chdir(tmp_path)
    recorded = json.loads((release / "results.json").read_text())[program.__name__]
    assert not changes(recorded, program())
