"""Past a limit comes a refusal that names it. Going on would take several times the memory cap."""

import gzip
import importlib
import re
import struct
import zlib
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from base.memory_cap import run_capped
from runtime.child import linux_only

import fastbalance as fb
from fastbalance.files.unpack import MOST_CELLS, MOST_UNPACKED_BYTES

SELECT = "select {} --treatment t --balance x"
MATCH = "match people.parquet --treatment t --covariates a"
ROBUST = "robust people.parquet --treatment t --outcome a"
DESIGN = "design {} --unit unit --time time --outcome a --n-treated 5"

# Each command's limit, as a module and a name.
CASES = {
    SELECT.format("packed.csv.gz"): "files.unpack.MOST_UNPACKED_BYTES",
    SELECT.format("long.csv"): "files.unpack.MOST_UNPACKED_BYTES",
    SELECT.format("stray.xlsx"): "files.workbook.MOST_SHEET_CELLS",
    SELECT.format("folder"): "files.unpack.MOST_CELLS",
    f"{MATCH},site": "balance.matching.distances.covariates.MOST_DUMMY_LEVELS",
    f"{MATCH},ward,firm": "balance.matching.distances.covariates.MOST_COVARIATE_VALUES",
    f"{MATCH} --backend scip": "base.limits.MOST_SCIP_VARIABLES",
    f"{MATCH} --backend lemon": "base.limits.MOST_LEMON_ARCS",
    ROBUST: "base.limits.MOST_ALLOWED_PAIRS",
    f"{ROBUST} --caliper a=2": "base.limits.MOST_ALLOWED_PAIRS",
    f"{ROBUST} --caliper a=2,b=2": "base.limits.MOST_ALLOWED_PAIRS",
    DESIGN.format("people.parquet"): "base.limits.MOST_DESIGN_UNITS",
    "design people.parquet --unit site --time unit --outcome a --n-treated 5 --missing zero": (
        "base.limits.MOST_PANEL_CELLS"
    ),
    f"{DESIGN.format('panel.parquet')} --backend scip --estimator per-unit": (
        "base.limits.MOST_SCIP_VARIABLES"
    ),
}


def limit(place):
    module, _, name = place.rpartition(".")
    return f"{getattr(importlib.import_module(f'fastbalance.{module}'), name):,}"


def packed_ones(n_pieces, size):
    """A gzip file made by repeating one packed piece. Its checksum is never reached."""
    packer = zlib.compressobj(wbits=-15)
    piece = packer.compress(b"1" * size) + packer.flush(zlib.Z_FULL_FLUSH)
    trailer = struct.pack("<II", 0, n_pieces * size)
    return gzip.compress(b"")[:10] + piece * n_pieces + packer.flush() + trailer


def write_files(folder):
    (folder / "packed.csv.gz").write_bytes(packed_ones(MOST_UNPACKED_BYTES // 10**7 + 1, 10**7))
    with (folder / "long.csv").open("wb") as sparse:
        sparse.truncate(MOST_UNPACKED_BYTES + 1)
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "name", "a stray cell"
    book.save(folder / "stray.xlsx")
    (folder / "folder").mkdir()
    part = pd.DataFrame(np.zeros((MOST_CELLS // 200, 2), np.int8), columns=["t", "x"]).to_parquet()
    for copy in range(101):
        (folder / "folder" / f"{copy}.parquet").write_bytes(part)

    rng, row = np.random.default_rng(0), np.arange(150_000)
    people = pd.DataFrame(rng.normal(size=(len(row), 2)), columns=["a", "b"])
    people = people.assign(t=row % 3 == 0, unit=row % 15_000, time=row // 15_000)
    for name, n_levels in (("site", 4_001), ("ward", 900), ("firm", 901)):
        people[name] = pd.Categorical.from_codes(row % n_levels, [f"s{i}" for i in range(n_levels)])
    people.to_parquet(folder / "people.parquet")
    people[:9_000].assign(unit=row[:9_000] // 3, time=row[:9_000] % 3).to_parquet(
        folder / "panel.parquet"
    )


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    write_files(folder := tmp_path_factory.mktemp("limits"))
    return dict(zip(CASES, run_capped(CASES, folder), strict=True))


@linux_only
@pytest.mark.parametrize("command", CASES)
def test_a_problem_past_a_limit_is_refused_within_the_cap(answers, command):
    assert answers[command]["status"] == "bad input"
    assert re.search(f"limit (is|of) {limit(CASES[command])}[.] [A-Z]", answers[command]["error"])


def test_gzip_files_joined_end_to_end_count_together(tmp_path, monkeypatch):
    monkeypatch.setattr("fastbalance.files.unpack.MOST_UNPACKED_BYTES", 5_000)
    (path := tmp_path / "t.csv.gz").write_bytes(gzip.compress(b"1\n" * 1_000) * 3)
    with pytest.raises(fb.InputError, match="once unpacked"):
        fb.read_table(path)


def test_calipers_that_each_allow_too_many_pairs_may_together_allow_few(monkeypatch):
    rng = np.random.default_rng(0)
    data = {name: rng.random(600) for name in "aby"} | {"t": np.arange(600) < 300}
    caliper = {"a": 0.05, "b": 0.05}
    n_allowed = fb.robust_z_test(data, "t", "y", caliper=caliper, n_pairs=20).n_allowed
    monkeypatch.setattr("fastbalance.pairs.allowed.MOST_ALLOWED_PAIRS", n_allowed)
    assert fb.robust_z_test(data, "t", "y", caliper=caliper, n_pairs=20).n_allowed == n_allowed
    monkeypatch.setattr("fastbalance.pairs.allowed.MOST_ALLOWED_PAIRS", n_allowed - 1)
    with pytest.raises(fb.InputError, match="every allowed pair"):
        fb.robust_z_test(data, "t", "y", caliper=caliper, n_pairs=20)


def test_the_manual_states_each_limit():
    manual = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")
    for place in (*CASES.values(), "base.limits.MOST_GATHERED_ROWS"):
        assert f"| {limit(place)} |" in manual
