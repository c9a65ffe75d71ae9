"""The Dagum baseline."""

from genfam_baselines.loglogistic import loglogistic
from genfam_generators.exponentiated import exponentiated

_DOC = """F = (1 + (x/scale)^-c)^-k.

Also called Burr III. This is `exponentiated` of the log-logistic, which is the case k = 1.

>>> print(round(dagum(c=2, k=2, scale=1).cdf(3), 6))
0.81
"""

dagum = (
    exponentiated(loglogistic)
    .reparameterise(lambda c, k, scale: {"shape": c, "a": k})
    .named("dagum", _DOC)
)
