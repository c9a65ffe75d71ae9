# Written by `python tests/test_stubs.py`, for editors and type checkers. It is never imported.

from genfam.api.family import Family as _Kind

birnbaum_saunders: _Kind
"""F = Phi((sqrt(x/scale) - sqrt(scale/x))/shape).

Parameters: shape, scale.
"""

burr12: _Kind
"""F = 1 - (1 + (x/scale)^c)^-k.

Parameters: c, k, scale.
"""

chen: _Kind
"""F = 1 - exp(lam (1 - exp(x^beta))).

Parameters: lam, beta.
"""

chi_square: _Kind
"""F = P(df/2, x/2), where P is the lower incomplete gamma ratio.

Parameters: df.
"""

dagum: _Kind
"""F = (1 + (x/scale)^-c)^-k.

Parameters: c, k, scale.
"""

exponential: _Kind
"""F = 1 - exp(-x/scale).

Parameters: scale.
"""

f: _Kind
"""F = I(df1 x/(df1 x + df2); df1/2, df2/2), where I is the beta cdf.

Parameters: df1, df2.
"""

flexible_weibull: _Kind
"""F = 1 - exp(-exp(alpha x - beta/x)).

Parameters: alpha, beta.
"""

gamma: _Kind
"""F = P(shape, x/scale), where P is the lower incomplete gamma ratio.

Parameters: shape, scale.
"""

generalized_gamma: _Kind
"""F = P(1/q^2, exp(q w)/q^2) for q > 0 and 1 less that for q < 0, where w = (log x - mu)/sigma.

Parameters: mu, sigma, q.
"""

gompertz: _Kind
"""F = 1 - exp(-shape (exp(x/scale) - 1)).

Parameters: shape, scale.
"""

gumbel: _Kind
"""F = exp(-exp(-(x - location)/scale)), on the whole line.

Parameters: location, scale.
"""

gumbel_min: _Kind
"""F = 1 - exp(-exp((x - location)/scale)), on the whole line.

Parameters: location, scale.
"""

inverse_exponential: _Kind
"""F = exp(-scale/x).

Parameters: scale.
"""

inverse_rayleigh: _Kind
"""F = exp(-(scale/x)^2).

Parameters: scale.
"""

inverse_weibull: _Kind
"""F = exp(-(scale/x)^shape).

Parameters: shape, scale.
"""

lindley: _Kind
"""F = 1 - (1 + theta x/(1 + theta)) exp(-theta x).

Parameters: theta.
"""

linear_failure_rate: _Kind
"""F = 1 - exp(-a x - b x^2/2).

Parameters: a, b.
"""

logistic: _Kind
"""F = 1/(1 + exp(-(x - location)/scale)), on the whole line.

Parameters: location, scale.
"""

loglogistic: _Kind
"""F = 1/(1 + (x/scale)^-shape).

Parameters: shape, scale.
"""

lognormal: _Kind
"""F = Phi((log x - mu)/sigma).

Parameters: mu, sigma.
"""

lomax: _Kind
"""F = 1 - (1 + x/scale)^-shape.

Parameters: shape, scale.
"""

modified_weibull: _Kind
"""F = 1 - exp(-beta x^gamma exp(lam x)).

Parameters: beta, gamma, lam.
"""

nadarajah_haghighi: _Kind
"""F = 1 - exp(1 - (1 + x/scale)^shape).

Parameters: shape, scale.
"""

new_modified_weibull: _Kind
"""F = 1 - exp(-alpha x^theta - beta x^gamma exp(lam x)).

Parameters: alpha, theta, beta, gamma, lam.
"""

normal: _Kind
"""F = Phi((x - mu)/sigma), on the whole line.

Parameters: mu, sigma.
"""

pareto: _Kind
"""F = 1 - (scale/x)^shape, for x > scale.

Parameters: shape, scale.
"""

power_function: _Kind
"""F = (x/scale)^shape, for 0 < x < scale.

Parameters: shape, scale.
"""

rayleigh: _Kind
"""F = 1 - exp(-x^2/(2 scale^2)).

Parameters: scale.
"""

uniform: _Kind
"""F = (x - low)/(high - low), for low < x < high.

Parameters: low, high.
"""

weibull: _Kind
"""F = 1 - exp(-(x/scale)^shape).

Parameters: shape, scale.
"""

# Any other name may be a third party's plugin.
def __getattr__(name: str) -> _Kind: ...
