"""The order in time of labels that are no dates."""

import pytest

import fastbalance as fb
from fastbalance.tables.periods import time_order

YEAR = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
OVER_NEW_YEAR = [["Nov", "Dec", "Jan"], ["Dec 25", "Jan 1", "Jan 8"]]


def in_order(labels, ranked=False):
    return [labels[at] for at in time_order(labels, "the test", None, ranked=ranked)]


@pytest.mark.parametrize("ranked", [False, True])
@pytest.mark.parametrize(
    "labels",
    [
        YEAR,
        ["Feb", "Mar", "Apr"],
        ["Nov 25", "Dec 2", "Dec 9"],
        ["Nov-99", "Dec-99", "Jan-00"],
        ["FY23 Q4", "FY24 Q1"],
        ["week-1", "week-2", "week-10"],
        ["week -2", "week -1", "week 0", "week 1"],
        ["12 months before", "3 months before", "2 months before"],
        ["t-2", "t-1", "t0", "t+1"],
    ],
    ids=str,
)
def test_labels_in_the_order_of_text_are_put_in_the_order_of_time(labels, ranked):
    assert in_order(sorted(labels), ranked) == labels


@pytest.mark.parametrize("labels", OVER_NEW_YEAR, ids=str)
def test_months_that_run_over_new_year_are_never_guessed(labels):
    with pytest.raises(fb.InputError, match="cannot tell the order in time"):
        in_order(labels)


@pytest.mark.parametrize("labels", [*OVER_NEW_YEAR, YEAR[6:] + YEAR[:6]], ids=str)
def test_ordered_categories_tell_where_the_year_starts(labels):
    assert in_order(labels, ranked=True) == labels


@pytest.mark.parametrize("label", ["2-2-0000", "0001-01-01T00:30+01:00"])
def test_a_date_before_the_year_1_is_an_input_error(label):
    with pytest.raises(fb.InputError, match="is no date"):
        in_order(["2024-01-31", label])


def test_a_number_may_have_any_white_space_around_it():
    assert in_order(["\x1f10", "9\xa0"]) == ["9\xa0", "\x1f10"]
