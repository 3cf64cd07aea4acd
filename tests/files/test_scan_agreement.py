"""The fast way through a regular file must give just what the careful way gives."""

import random
import warnings

import pytest

import fastbalance as fb
from fastbalance.files import delimited, scan

POOLS = [
    ["0", "7", "-12", "4000"],
    ["1.5", "-0.25", "3", "1e-05", "2.5e+10", "0.125", ".5", "5."],
    ["1.250", "12.500", "7"],
    ["1,5", "-0,25", "3", "0,125", "1,250"],
    ["1,250", "7"],
    ["a", "é b", 'say ""x""', "x,y;z", "2024-01-31"],
]
ODD = ["", "NA", " ", "007", "+1", "1" * 17, "1.2.3", "-", "5-", "e", "1e5", "12E3", "-99", " 4"]
ODD += ['5" x', '"', "\n", "1.5", "1,5", "-0", "0e1", "1,234,567", "1." + "0" * 40, "\xa0"]


def random_file(rng):
    separator = rng.choice(",;\t")
    pools = [rng.choice(POOLS) + rng.sample(ODD, rng.choice([0, 0, 1])) for _ in range(3)]

    def cell(pool):
        text = rng.choice(pool)
        return f'"{text}"' if separator in text or '""' in text or rng.random() < 0.1 else text

    rows = (separator.join(map(cell, pools)) for _ in range(rng.randint(1, 12)))
    return "\n".join([separator.join("abc"), *rows])


def outcome(path, options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            table = fb.read_table(path, **options)
        except fb.InputError as error:
            return str(error)
    values = {name: [None if x != x else x for x in table[name].tolist()] for name in table}
    return values, list(table.dtypes), [str(warning.message) for warning in caught]


@pytest.mark.parametrize("seed", range(2))
def test_both_ways_agree(tmp_path, monkeypatch, seed):
    rng, path, n_plain = random.Random(seed), tmp_path / "t.csv", 0

    def counting_scan(*arguments):
        nonlocal n_plain
        columns = scan.scan(*arguments)
        n_plain += sum(cells.plain is not None for cells in columns or ())
        return columns

    for _ in range(150):
        path.write_text(content := random_file(rng), encoding="utf-8")
        options = rng.choice([{}, {}, {"decimal": ","}, {"decimal": "."}, {"missing_values": -99}])
        monkeypatch.setattr(scan, "ROWS_A_BLOCK", rng.choice([5, 100]))
        monkeypatch.setattr(delimited, "scan", counting_scan)
        fast = outcome(path, options)
        monkeypatch.setattr(delimited, "scan", lambda *_: None)
        assert fast == outcome(path, options), (content, options)
    assert n_plain > 100
