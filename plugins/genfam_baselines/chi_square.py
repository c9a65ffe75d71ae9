"""The chi-square baseline."""

import genfam as gf
from genfam_baselines.gamma import gamma

_DOC = """F = P(df/2, x/2), where P is the lower incomplete gamma ratio.

A gamma law of scale 2. The degrees of freedom need not be whole.

>>> print(round(chi_square(df=2).hazard(3), 6))
0.5
"""

chi_square = gamma.reparameterise(lambda df: {"shape": df / 2, "scale": 2}, df=gf.positive).named(
    "chi_square", _DOC
)
