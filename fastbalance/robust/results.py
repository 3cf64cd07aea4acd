"""The results of the robust tests."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, cast

from fastbalance.base.arguments import counted
from fastbalance.base.arrays import Ints
from fastbalance.base.errors import NotProvedWarning, warn
from fastbalance.base.result import SEARCH_TOLERANCE, Result, Stage, relative_gap
from fastbalance.report.page import Page
from fastbalance.report.reported import Reported
from fastbalance.robust.coverage import Conclusion, OtherCount, conclusions, other_counts
from fastbalance.robust.page import range_section, robust_page
from fastbalance.robust.plots import range_plot
from fastbalance.robust.request import Candidates, RobustRequest
from fastbalance.robust.statistic import critical_values, p_value_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEANINGS = {
    "reject": "reject: every matching {} rejects",
    "retain": "retain: no matching {} rejects",
    "depends": "depends on the matching: those {} disagree",
    None: "not settled by the bounds, for matchings {}",
}
_OTHERWISE = {
    "reject": "every matching rejects (p down to {:.3g})",
    "retain": "no matching rejects",
    "depends": "some matchings reject (p down to {:.3g}), so it depends on the matching",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Extreme(Result, Reported):
    """An extreme is the least or the greatest statistic found, with a matching that attains it.

    Attributes
    ----------
    z : float
        The matching's statistic. It is infinite if the differences are all equal and not 0.
    p_value : float
        What an analyst would report who had fixed this matching beforehand.
    pairs : ndarray of int, shape (n_pairs, 2)
        Rows of (treated, control), as positions in the data. For McNemar's test, the discordant
        pairs only.
    status : {"optimal", "feasible"}
        "optimal" if `bound` is within a relative 1e-6 of `z`.
    objective : float
        The same as `z`.
    bound : float
        No allowed matching of as many pairs goes beyond this.
    gap : float
        The difference of `objective` and `bound`, over the larger of their sizes.
    stages : tuple of Stage
        One, named "least Z" or "greatest Z".
    method : str
        What solved the problem, in words.
    seconds : float
        How long the call took.

    Examples
    --------
    >>> people = {"treat": [1, 1, 1, 0, 0, 0, 0], "pay": [25, 14, 7, 5, 3, 2, 0]}
    >>> test = fb.robust_z_test(people, "treat", "pay")
    >>> test.max.pairs.tolist(), test.max.status
    ([[0, 3], [1, 5], [2, 6]], 'optimal')
    """

    z: float
    p_value: float
    pairs: Ints
    _sign: int  # −1 for the least

    @property
    def stages(self) -> tuple[Stage, ...]:
        return (self._stage(),)

    def _stage(self, suffix: str = "") -> Stage:
        name = "least Z" if self._sign < 0 else "greatest Z"
        return Stage(name + suffix, self.z, self.bound, self.status == "optimal")

    def _summary(self) -> list[tuple[str, str]]:
        return [("Z", self._text()), ("Pairs", f"{len(self.pairs):,}")]

    def _text(self) -> str:
        bound = "" if self.status == "optimal" else f"; bound {self.bound:.8g}"
        return f"{self.z:.8g} (p = {self.p_value:.3g}{bound})"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RobustTest(Result, Reported):
    """A robust test is the range of a statistic over every matching of `n_pairs` allowed pairs.

    For McNemar's test, every count of pairs below is of discordant pairs.

    Attributes
    ----------
    min, max : Extreme
        The least and the greatest statistic, each with its `z`, `p_value` and `pairs`.
    test : {"z", "mcnemar"}
        Which statistic this is.
    alternative : {"two-sided", "greater", "less"}
        Which values of it reject.
    alpha : float
        The level of the summary, and the default for `conclusion` and `plot`.
    n_pairs : int
        The pairs in each matching.
    most_pairs : int
        The most pairs that any matching has.
    n_allowed : int
        The pairs that the rules allow, disjoint or not.
    n_dropped : int
        The rows left out for missing values.
    status : {"optimal", "feasible"}
        "optimal" if both extremes are proved.
    objective : float
        The width of the range.
    bound : float
        The widest that the range could be.
    gap : float
        The larger of the two extremes' gaps.
    stages : tuple of Stage
        "least Z" and "greatest Z". Unlike the stages of a match they are independent: each is
        bounded and `proved` on its own.
    method : str
        What solved the problem, in words.
    seconds : float
        How long the call took.

    Examples
    --------
    >>> people = {"treat": [1, 1, 1, 0, 0, 0, 0], "pay": [25, 14, 7, 5, 3, 2, 0]}
    >>> test = fb.robust_z_test(people, "treat", "pay")
    >>> [(stage.name, round(stage.value, 2), stage.proved) for stage in test.stages]
    [('least Z', 2.32, True), ('greatest Z', 4.21, True)]
    """

    min: Extreme
    max: Extreme
    test: Literal["z", "mcnemar"]
    alternative: str
    alpha: float
    n_pairs: int
    most_pairs: int
    n_allowed: int
    n_dropped: int
    _request: RobustRequest
    _most_of_each: tuple[int, int] | None = None  # for McNemar's test, the most B and C

    @property
    def stages(self) -> tuple[Stage, ...]:
        return self.min._stage(), self.max._stage()

    def conclusion(self, alpha: float | None = None) -> Conclusion:
        """Say whether every matching of `n_pairs` pairs leads to the same decision.

        It says nothing of matchings with another number of pairs, or for McNemar's test of
        discordant pairs.

        Parameters
        ----------
        alpha : float, optional
            The level of the test, by default the one that it was run with.

        Returns
        -------
        {"reject", "retain", "depends"}
            "depends" if the matchings disagree, on rejecting or on its direction.

        Warns
        -----
        NotProvedWarning
            If the matchings found agree, but the bounds leave room for one that does not. The
            answer is then "depends".

        Examples
        --------
        >>> people = {"treat": [1, 1, 1, 0, 0, 0, 0], "pay": [25, 14, 7, 5, 3, 2, 0]}
        >>> test = fb.robust_z_test(people, "treat", "pay")
        >>> test.conclusion(0.05), test.conclusion(0.005), test.conclusion(1e-6)
        ('reject', 'depends', 'retain')
        """
        alpha = self.alpha if alpha is None else alpha
        verdict = self._verdict(alpha)
        if verdict is None:
            warn(
                f"the matchings found agree at alpha={alpha:g}, but the bounds leave room for one "
                'that does not, so the conclusion is given as "depends".',
                NotProvedWarning,
            )
        return verdict or "depends"

    def plot(self, alpha: float | None = None) -> "Figure":
        """Draw the range against the critical values.

        Parameters
        ----------
        alpha : float, optional
            The level of the test, by default the one that it was run with.

        Returns
        -------
        matplotlib.figure.Figure
            The plot, in which unproved bounds are dotted. It needs the ``plot`` extra.

        Examples
        --------
        >>> people = {"treat": [1, 1, 1, 0, 0, 0, 0], "pay": [25, 14, 7, 5, 3, 2, 0]}
        >>> test = fb.robust_z_test(people, "treat", "pay")
        >>> test.plot().savefig("range.png")
        """
        alpha = self.alpha if alpha is None else alpha
        others = self._other_counts(alpha)
        differs_at = others[0].n_discordant if others else None
        return range_plot(self.stages, alpha, self.alternative, self._scope(), differs_at)

    def _verdict(self, alpha: float) -> Conclusion | None:
        """None where the matchings found say one thing and the bounds allow another."""
        critical = critical_values(alpha, self.alternative)
        found = _conclude(self.min.z, self.max.z, *critical)
        if self.status == "optimal" or found == "depends":
            return found
        return found if _conclude(self.min.bound, self.max.bound, *critical) == found else None

    def _conclusion_text(self, scope: str) -> str:
        meaning = _MEANINGS[self._verdict(self.alpha)].format(scope)
        return f"{meaning} (alpha {self.alpha:g}, {self.alternative})"

    def _counted_kind(self) -> str:
        return "discordant pair" if self.test == "mcnemar" else "pair"

    def _scope(self) -> str:
        return f"with exactly {counted(self.n_pairs, self._counted_kind())}"

    def _coverage_text(self) -> str:
        text = f"only the matchings {self._scope()}"
        if self.n_pairs < self.most_pairs:
            return f"{text}. It says nothing of those with fewer or more"
        pinned = ", which pins Z to one value" if self.test == "mcnemar" else ""
        return f"{text}, the most there can be{pinned}. It says nothing of those with fewer"

    def _other_counts(self, alpha: float) -> list[OtherCount] | None:
        """None for the Z test, where each count takes a search of its own."""
        if self._most_of_each is None:
            return None
        return other_counts(self._most_of_each, self.n_pairs, alpha, self.alternative)

    def _other_count_lines(self) -> list[tuple[str, str]]:
        others = self._other_counts(self.alpha)
        if others is None:
            return [("Other counts", "not tried, and may conclude otherwise; vary n_pairs to see")]
        if not others:
            return [("Other counts", "every number of discordant pairs has this conclusion")]
        wording = _OTHERWISE
        if self._verdict(self.alpha) == "reject":
            wording = wording | {"depends": "not all do, so it depends on the matching"}
        return [
            ("But", f"at n_discordant={count}, {wording[verdict].format(p_value)}")
            for count, verdict, p_value in others
        ]

    def _page(self) -> Page:
        extremes = self.min, self.max
        table = {
            "Extreme": ["Least", "Greatest"],
            "Z": [extreme.z for extreme in extremes],
            "p": [extreme.p_value for extreme in extremes],
            "Bound": [extreme.bound for extreme in extremes],
            "Status": [extreme.status for extreme in extremes],
        }
        ranges = range_section(self._coverage_text(), self.plot(), table)
        kind = self._counted_kind()
        return robust_page(self, ranges, self._request, kind, self.most_pairs, self.n_dropped)

    def _summary(self) -> list[tuple[str, str]]:
        return [
            ("Test", f"{self._title()} on {self._request.outcome!r}"),
            ("Conclusion", self._conclusion_text(self._scope())),
            *self._other_count_lines(),
            ("Covers", self._coverage_text()),
            ("Pairs", f"{counted(self.n_pairs, self._counted_kind())}, {self._pool_text()}"),
            *self._dropped_lines(),
            ("Least Z", self.min._text()),
            ("Greatest Z", self.max._text()),
        ]

    def _title(self) -> str:
        return "McNemar's test" if self.test == "mcnemar" else "Paired Z test"

    def _pool_text(self) -> str:
        return f"from {self.n_allowed:,} allowed, of which at most {self.most_pairs:,} are disjoint"

    def _dropped_lines(self) -> list[tuple[str, str]]:
        text = f"{counted(self.n_dropped, 'row')} with missing values"
        return [("Dropped", text)] if self.n_dropped else []


def make_extreme(
    sign: int, z: float, bound: float, pairs: Ints, alternative: str, method: str, seconds: float
) -> Extreme:
    z, bound = z + 0.0, bound + 0.0  # never −0
    gap = relative_gap(z, bound)
    return Extreme(
        status="optimal" if gap <= SEARCH_TOLERANCE else "feasible",
        objective=z,
        bound=bound,
        gap=gap,
        method=method,
        seconds=seconds,
        z=z,
        p_value=p_value_of(z, alternative),
        pairs=pairs,
        _sign=sign,
    )


def make_test(
    candidates: Candidates,
    least: Extreme,
    greatest: Extreme,
    *,
    test: Literal["z", "mcnemar"],
    most_pairs: int,
    n_allowed: int,
    most_of_each: tuple[int, int] | None = None,
) -> RobustTest:
    return RobustTest(
        **joint_proof([least, greatest]),
        objective=_width(least.z, greatest.z),
        bound=_width(least.bound, greatest.bound),
        min=least,
        max=greatest,
        test=test,
        alternative=candidates.request.alternative,
        alpha=candidates.request.alpha,
        n_pairs=len(least.pairs),
        most_pairs=most_pairs,
        n_allowed=n_allowed,
        n_dropped=candidates.study.n_dropped,
        _request=candidates.request,
        _most_of_each=most_of_each,
    )


def joint_proof(parts: Sequence[Result]) -> dict[str, Any]:
    """What is proved of several results together. A longer method extends a shorter one."""
    return {
        "status": "optimal" if all(part.status == "optimal" for part in parts) else "feasible",
        "gap": max(part.gap for part in parts),
        "method": max((part.method for part in parts), key=len),
        "seconds": max(part.seconds for part in parts),
    }


def _width(low: float, high: float) -> float:
    return high - low if high > low else 0.0


def _conclude(least: float, greatest: float, low: float, high: float) -> Conclusion:
    return cast(Conclusion, conclusions(least, greatest, low, high).item())
