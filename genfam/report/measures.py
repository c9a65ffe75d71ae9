"""The tables of criteria and of goodness of fit, which the page and the paper share."""

from __future__ import annotations

from collections.abc import Sequence

from genfam.api.fit import Fit
from genfam.api.result import CRITERIA, Result
from genfam.arguments import positive_count
from genfam.errors import DataError
from genfam.selection.comparison import Comparison, F
from genfam.status import NO_MAXIMUM
from genfam.tables import Table

AT_ZERO = (
    "The family's own parameters give the law where every term of the formulas is zero, and every "
    "factor is at its reference level, unless a note gives a term another origin."
)
_STATISTICS = {
    "ks": "KS",
    "ks_pvalue": "p",
    "cvm": "CvM",
    "ad": "AD",
    "w_star": "W*",
    "a_star": "A*",
}


def leading(comparison: Comparison[F], top: int | None) -> Sequence[F]:
    """The best `top` fits, or all."""
    return comparison.fits if top is None else comparison.fits[: positive_count("top", top)]


def criteria(fits: Sequence[Result]) -> Table:
    """The log-likelihood and the criteria. A fit without a maximum has none."""
    columns = ("family", "k", "log-likelihood", *CRITERIA.values())
    rows = [
        (
            str(fit.family),
            fit.n_params,
            None if fit.status in NO_MAXIMUM else fit.loglik,
            *(getattr(fit, name) for name in CRITERIA),
        )
        for fit in fits
    ]
    note = "k counts the identified parameters. Smaller criteria are better."
    return Table(columns, rows, notes=[note], formats=dict.fromkeys(columns[2:], ".2f"))


def goodness(fits: Sequence[Fit]) -> Table:
    """The statistics of the fits that have a maximum; or no rows, and a note that says why."""
    columns = ("family", *_STATISTICS.values())
    try:
        tests = [(fit, fit.gof()) for fit in fits if fit.status not in NO_MAXIMUM]
    except DataError:
        reason = (
            "There are no goodness-of-fit statistics: they need exact or right-censored times "
            "without truncation, and weights that are moderate whole numbers."
        )
        return Table(columns, [], notes=[reason])
    censored = any(test.pvalue_method == "none" for _, test in tests)
    names = ("ks", "cvm", "ad") if censored else _STATISTICS
    columns = ("family", *(_STATISTICS[name] for name in names))
    rows = [(str(fit.family), *(getattr(t, name) for name in names)) for fit, t in tests]
    note = "KS is Kolmogorov-Smirnov, CvM Cramér-von Mises and AD Anderson-Darling" + (
        ", each as a distance from the Kaplan-Meier curve. Smaller is better."
        if censored
        else "; W* and A* are Chen and Balakrishnan's forms of the last two. Smaller is better. "
        "The p-value of KS is approximate and too large, since it ignores that the parameters "
        "were fitted."
    )
    formats = dict.fromkeys(columns[1:], ".4f")
    return Table(columns, rows, notes=[note] if rows else [], formats=formats)
