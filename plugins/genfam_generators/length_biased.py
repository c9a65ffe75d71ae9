"""Length biasing."""

import genfam as gf
from genfam.formula import Expr


@gf.weighting(positive_support=True)
def length_biased(x: Expr, G: Expr) -> Expr:
    """The density is proportional to x g.

    This is `weighted` with k = 1 and l = m = 0. It needs a finite mean.

    >>> print(round(length_biased(gf.family("exponential")(scale=1)).hazard(1), 6))
    0.5
    """
    return x
