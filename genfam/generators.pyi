# Written by `python tests/test_stubs.py`, for editors and type checkers. It is never imported.

from genfam.api.generator import Generator as _Kind

alpha_power: _Kind
"""F = (a^G - 1)/(a - 1).

Parameters: a.
"""

beta: _Kind
"""F = I(G; a, b), where I is the beta cdf.

Parameters: a, b.
"""

beta_exponential: _Kind
"""F = I(1 - (1 - G)^c; a, b), where I is the beta cdf.

Parameters: a, b, c.
"""

burr_x: _Kind
"""F = (1 - exp(-(G/(1 - G))^2))^a.

Parameters: a.
"""

cure: _Kind
"""F = (1 - cured) G.

Parameters: cured.
"""

exponentiated: _Kind
"""F = G^a.

Parameters: a.
"""

exponentiated_exponential_poisson: _Kind
"""F = (1 - exp(-t G^a))/(1 - exp(-t)), for t of either sign.

Parameters: a, t.
"""

exponentiated_generalized: _Kind
"""F = (1 - (1 - G)^a)^b.

Parameters: a, b.
"""

exponentiated_kumaraswamy: _Kind
"""F = (1 - (1 - G^a)^b)^c.

Parameters: a, b, c.
"""

gamma_odds: _Kind
"""F = P(a, G/(1 - G)), where P is the lower incomplete gamma ratio.

Parameters: a.
"""

gamma_rb: _Kind
"""F = Q(delta, -log G), where Q is the upper incomplete gamma ratio.

Parameters: delta.
"""

gamma_zb: _Kind
"""F = P(delta, -log(1 - G)), where P is the lower incomplete gamma ratio.

Parameters: delta.
"""

gb1: _Kind
"""F = I(G^c; a, b), where I is the beta cdf.

Parameters: a, b, c.
"""

generalized_transmuted: _Kind
"""F = (G (1 + b (1 - G)))^a, with -1 <= b <= 1.

Parameters: a, b.
"""

geometric_exponential_poisson: _Kind
"""F = (exp(-t S) - exp(-t))/(1 - exp(-t) - p + p exp(-t S)), where S = 1 - G.

Parameters: t, p.
"""

half_logistic: _Kind
"""F = (1 - S^a)/(1 + S^a), where S = 1 - G.

Parameters: a.
"""

inverse: _Kind
"""F(x) = 1 - G(1/x), the law of 1/X.

Parameters: none.
"""

kumaraswamy: _Kind
"""F = 1 - (1 - G^a)^b.

Parameters: a, b.
"""

kumaraswamy_odd_loglogistic: _Kind
"""F = 1 - (1 - L^a)^b, where L = G^c/(G^c + (1 - G)^c).

Parameters: a, b, c.
"""

left_truncated: _Kind
"""F = 1 - (1 - G(x))/(1 - G(low)), the law of X given X > low.

Parameters: low.
"""

lehmann2: _Kind
"""F = 1 - (1 - G)^b.

Parameters: b.
"""

length_biased: _Kind
"""The density is proportional to x g.

Parameters: none.
"""

log_gamma1: _Kind
"""F = P(a, -b log(1 - G)), where P is the lower incomplete gamma ratio.

Parameters: a, b.
"""

log_gamma2: _Kind
"""F = Q(a, -b log G), where Q is the upper incomplete gamma ratio.

Parameters: a, b.
"""

logarithmic: _Kind
"""F = log(1 - alpha G)/log(1 - alpha), with alpha < 1.

Parameters: alpha.
"""

logistic_x: _Kind
"""F = 1/(1 + H^-a), where H = -log(1 - G).

Parameters: a.
"""

marshall_olkin: _Kind
"""F = G/(G + alpha (1 - G)).

Parameters: alpha.
"""

marshall_olkin_kumaraswamy: _Kind
"""F = K/(K + c (1 - K)), where K = 1 - (1 - G^a)^b.

Parameters: a, b, c.
"""

maximum: _Kind
"""F = G H.

Parameters: none.
"""

minimum: _Kind
"""F = 1 - (1 - G)(1 - H).

Parameters: none.
"""

mixture: _Kind
"""F = weight G + (1 - weight) H.

Parameters: weight.
"""

modified_beta: _Kind
"""F = I(c G/(1 - G + c G); a, b), where I is the beta cdf.

Parameters: a, b, c.
"""

odd_generalized_exponential: _Kind
"""F = (1 - exp(-b G/(1 - G)))^a.

Parameters: a, b.
"""

odd_loglogistic: _Kind
"""F = G^a/(G^a + (1 - G)^a).

Parameters: a.
"""

odd_weibull: _Kind
"""F = 1 - exp(-a (G/(1 - G))^b).

Parameters: a, b.
"""

poisson: _Kind
"""F = (exp(lam G) - 1)/(exp(lam) - 1), for lam of either sign.

Parameters: lam.
"""

promotion_cure: _Kind
"""F = 1 - cured^G.

Parameters: cured.
"""

reflected_gb1: _Kind
"""F = 1 - I((1 - G)^c; a, b), where I is the beta cdf.

Parameters: a, b, c.
"""

right_truncated: _Kind
"""F = G(x)/G(high), the law of X given X < high.

Parameters: high.
"""

shifted: _Kind
"""F(x) = G(x - location), the law of X + location.

Parameters: location.
"""

sine: _Kind
"""F = sin(pi G/2).

Parameters: none.
"""

tilted: _Kind
"""The density is proportional to exp(t x) g.

Parameters: t.
"""

topp_leone: _Kind
"""F = (1 - (1 - G)^2)^a.

Parameters: a.
"""

transmuted: _Kind
"""F = G (1 + lam (1 - G)), with -1 <= lam <= 1.

Parameters: lam.
"""

truncated: _Kind
"""F = (G(x) - G(low))/(G(high) - G(low)), the law of X given low < X < high.

Parameters: low, high.
"""

truncated_exponential_skew_symmetric: _Kind
"""F = (1 - exp(-t G))/(1 - exp(-t)), for t of either sign.

Parameters: t.
"""

truncated_linnik: _Kind
"""F = (1 - (1 + c G^beta)^-theta)/(1 - (1 + c)^-theta), with c > -1.

Parameters: beta, c, theta.
"""

truncated_mittag_leffler: _Kind
"""F = (1 + c) G^beta/(1 + c G^beta), with c > -1.

Parameters: beta, c.
"""

truncated_negative_binomial: _Kind
"""F = 1 - alpha^theta ((G + alpha (1 - G))^-theta - 1)/(1 - alpha^theta).

Parameters: alpha, theta.
"""

weibull_x: _Kind
"""F = 1 - exp(-(H/b)^c), where H = -log(1 - G).

Parameters: b, c.
"""

weighted: _Kind
"""The density is proportional to x^k G^l (1 - G)^m g.

Parameters: k, l, m.
"""

# Any other name may be a third party's plugin.
def __getattr__(name: str) -> _Kind: ...
