"""The sizes past which a problem is refused, before any memory is spent on it."""

from fastbalance.base.errors import InputError

MOST_SCIP_VARIABLES = 2_000_000
MOST_LEMON_ARCS = 50_000_000
MOST_GATHERED_ROWS = 30_000_000
MOST_ALLOWED_PAIRS = 50_000_000
MOST_DESIGN_UNITS = 5_000
MOST_PANEL_CELLS = 50_000_000


def check_limit(size: int, limit: int, what: str, remedy: str) -> None:
    """Refuse a size above its limit. `what` is a plural noun and `remedy` a sentence."""
    if size > limit:
        raise InputError(f"this needs {size:,} {what}, and the limit is {limit:,}. {remedy}")


def check_scip_size(n_variables: int) -> None:
    check_limit(
        n_variables,
        MOST_SCIP_VARIABLES,
        "variables in a model for SCIP",
        'Leave backend="auto", or split the problem into smaller ones.',
    )


def check_panel_size(n_units: int, n_periods: int) -> None:
    check_limit(n_units, MOST_DESIGN_UNITS, "units in a design", "Group them, or design by region.")
    cells = n_units * n_periods
    check_limit(cells, MOST_PANEL_CELLS, "unit-periods", "Use fewer, or longer, periods.")


def check_lemon_size(n_arcs: int) -> None:
    check_limit(n_arcs, MOST_LEMON_ARCS, "arcs in a network for LEMON", 'Use backend="native".')


def check_pair_count(n_pairs: int) -> None:
    check_limit(
        n_pairs,
        MOST_ALLOWED_PAIRS,
        "allowed pairs in memory",
        "Allow fewer, with exact columns or narrower calipers.",
    )
