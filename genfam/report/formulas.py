"""A family's formulas, expansion and sub-models, as a paper gives them."""

from __future__ import annotations

from genfam.api.family import Family
from genfam.model.equations import Of, equations
from genfam.report import layout
from genfam.report.powers import expansion
from genfam.selection.submodels import submodels

__all__ = ["displayed", "expansion", "submodels"]


def displayed(family: Family, of: Of = "cdf") -> str:
    r"""One of a family's functions as displayed LaTeX, no wider than 16 cm at up to 12 pt.

    It needs amsmath. A long formula names its baseline's cdf and density, and further parts.

    Parameters
    ----------
    family
        Any family.
    of
        "cdf", "pdf", "hazard" or "quantile". The last raises `FamilyError` if it is not closed.

    Returns
    -------
    str

    Examples
    --------
    >>> from genfam.baselines import exponential
    >>> print(displayed(exponential.rename(scale="b"), "hazard"))
    \begin{align*}
    h(x) &= \frac{1}{b}
    \end{align*}
    """
    model = family._model
    shown = equations(model, of)
    room = layout.room_beside(shown.left_sides(latex=True))
    if of != "quantile" and (shown.definitions or not layout.fits(shown, shown.cdf, room)):
        shown = equations(model, of, model.display(name_baseline=True))
    text = layout.on_page(shown)
    if of == "quantile" and model.law.limit is not None:
        text += "\nThis holds for probabilities below $F(\\infty)$; higher quantiles are infinite."
    return text
