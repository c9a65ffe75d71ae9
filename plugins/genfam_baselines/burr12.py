"""The Burr XII baseline."""

from genfam_baselines.loglogistic import loglogistic
from genfam_generators.lehmann2 import lehmann2

_DOC = """F = 1 - (1 + (x/scale)^c)^-k.

This is `lehmann2` of the log-logistic, which is the case k = 1.

>>> print(round(burr12(c=2, k=2, scale=1).sf(3), 6))
0.01
"""

burr12 = (
    lehmann2(loglogistic)
    .reparameterise(lambda c, k, scale: {"shape": c, "b": k})
    .named("burr12", _DOC)
)
