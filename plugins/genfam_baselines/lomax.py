"""The Lomax baseline."""

from genfam_baselines.burr12 import burr12

_DOC = """F = 1 - (1 + x/scale)^-shape.

The Pareto law of the second kind: Burr XII with c = 1.

>>> print(round(lomax(shape=2, scale=1).sf(1), 6))
0.25
"""

lomax = burr12.fix(c=1).rename(k="shape").named("lomax", _DOC)
