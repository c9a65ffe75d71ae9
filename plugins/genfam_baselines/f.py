"""The F baseline."""

import genfam as gf
from genfam_baselines.loglogistic import loglogistic
from genfam_generators.beta import beta

_DOC = """F = I(df1 x/(df1 x + df2); df1/2, df2/2), where I is the beta cdf.

The variance ratio: `beta` of a log-logistic law of shape 1.

>>> print(round(f(df1=2, df2=2).cdf(3), 6))
0.75
"""

f = (
    beta(loglogistic)
    .reparameterise(
        lambda df1, df2: {"shape": 1, "scale": df2 / df1, "a": df1 / 2, "b": df2 / 2},
        df1=gf.positive,
        df2=gf.positive,
    )
    .named("f", _DOC)
)
