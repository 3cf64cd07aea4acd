"""Each parser's entry, from a fuzzer's bytes, and inputs to start from."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import atheris
import numpy as np
import pandas as pd

import fastbalance as fb
from fastbalance.files.read import open_table
from fastbalance.files.source import Roles
from fastbalance.tables.periods import find_periods, time_order
from fastbalance.tables.text.options import ReadOptions

_READINGS: list[dict[str, Any]] = [
    {},
    {"missing_values": ("-99", "-99.9", "refused")},
    {"decimal": ",", "date_order": "dmy"},
    {"separator": " "},
    {"header_row": 2},
    {"encoding": "cp1252"},
    {"text": ("a",), "numbers": ("b",)},
]
_TEXTS = [
    "a,b,c\n1,2.50,x\n2,-99,y\n3,NA,X \n",
    "Report\n\na;b;c\nkg;m;s\n1,5;1.234,5;(3)\n2,5;12 €;4-\n3;#DIV/0!;5%\nSource: our own data\n",
    'sep=\t\na\tb\n"x ""y""\nz"\t007\nTRUE\t1e5\n',
    "a,b,c\nx,31/01/2024,1\ny,9999-12-31,2\nz,31 Jan 2024 10:00 PM,3\nTotal,,6\nAverage,2\n",
    "a,b\n2024-03-30T00:00:00+01:00,250.0\n2024-04-01T00:00:00+02:00,250.00\n",
    "a,2022,2023,Total\nnorth,10,12,22\nsouth,8,9,17\n",
    '"a" "b"\n"1" 2 "u"\n"2" 4 "v"\n',
]
_PERIODS = [
    "11.2023|12.2023|1.2024",
    "2023.9|2023.10|2023.11",
    "30122023|31122023|1012024",
    "30.12.23|31.12.23|01.01.24",
    "week -1|week 0|week 12",
    "Q4 2023|Q1 2024|w3 q1 2024",
    "Nov-99|Dec-99|Jan-00|Dec 25",
    "2024-01|2024-02-01|31/01/2024|2024-03-31T00:00:00+01:00",
]
_JSON_VALUES = [None, True, -1, 0, 10**400, 1e308, float("nan"), "", "x", [], [[]], {}, [0, 0]]


def _read_text(content: bytes, path: Path) -> None:
    """The first byte chooses the options."""
    path.write_bytes(content[1:])
    choice = content[0] if content else 0
    reading = _READINGS[choice % len(_READINGS)]
    if choice >= 200:
        fb.read_table(path, **reading, **{"wide_time" if choice % 2 else "wide_unit": "a"})
        return
    source = open_table(path, ReadOptions(**reading))
    source.as_written(np.arange(1), (), typed=choice >= 100)
    source.frame(source.names, Roles(keys=source.names[::2]))


def _order_periods(content: bytes, _: Path) -> None:
    """The first byte chooses the options, and bars part the labels."""
    choice = content[0] if content else 0
    labels: list[Any] = content[1:].decode(errors="replace").split("|")
    if choice & 8:
        labels = [_number(label) for label in labels]
    labels, order = list(dict.fromkeys(labels)), (None, None, "dmy", "mdy")[choice & 3]
    found = time_order(labels, "the periods", order, ranked=bool(choice & 4))
    assert sorted(found) == list(range(len(labels)))
    find_periods(labels[:1], labels[1:], order)


def _number(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def _load_design(content: bytes, path: Path) -> None:
    """Bytes that start like JSON are the file. Others say which values of a design to replace."""
    if not content.startswith(b"{"):
        choices = atheris.FuzzedDataProvider(content)
        document = json.loads(choices.PickValueInList(_DESIGNS))
        for _ in range(choices.ConsumeIntInRange(1, 3)):
            _replace_one(document, choices)
        content = json.dumps(document).encode()
    path.write_bytes(content)
    str(fb.load_design(path))


def _replace_one(node: Any, choices: Any) -> None:
    key = choices.PickValueInList(list(node) if isinstance(node, dict) else list(range(len(node))))
    if isinstance(node[key], dict | list) and node[key] and choices.ConsumeBool():
        _replace_one(node[key], choices)
        return
    makers = [
        lambda: json.loads(json.dumps(choices.PickValueInList(_JSON_VALUES))),
        lambda: choices.ConsumeInt(2),
        choices.ConsumeFloat,
        lambda: choices.ConsumeUnicode(8),
        lambda: {choices.PickValueInList(["datetime", "float"]): choices.ConsumeUnicode(25)},
    ]
    node[key] = choices.PickValueInList(makers)()


_DESIGNS: list[bytes] = []


def _saved_designs() -> list[bytes]:
    outcomes = np.random.default_rng(0).integers(1, 9, (4, 3))
    table = pd.DataFrame(outcomes, list("abcd"), pd.date_range("2024-01-01", periods=3))
    path = Path("build/fuzz/design.json")
    for asked in (
        {"top": 2, "include": "a", "conflicts": [("b", "c")]},
        {"estimator": "per-unit", "cost": dict.fromkeys("abcd", 1), "budget": 3},
        {"share": (0.1, 0.9), "scale_units": True},
    ):
        fb.design_experiment(table, n_treated=2, **asked).save(path)
        _DESIGNS.append(path.read_bytes())
    return [*_DESIGNS, bytes(range(40))]


def _with_choices(texts: Iterable[str], choices: Iterable[int]) -> list[bytes]:
    return [bytes([choice]) + text.encode() for choice in choices for text in texts]


class Target(NamedTuple):
    run: Callable[[bytes, Path], None]
    seeds: Callable[[], list[bytes]]


TARGETS = {
    "text": Target(_read_text, lambda: _with_choices(_TEXTS, [0, 1, 105, 210])),
    "periods": Target(_order_periods, lambda: _with_choices(_PERIODS, [0, 8])),
    "design": Target(_load_design, _saved_designs),
}
