"""What a plugin's formula may use besides arithmetic.

NumPy's and `scipy.special`'s functions of the same names work in a formula too.
"""

from __future__ import annotations

from genfam.numerics.elementary import (
    arccos,
    arcsin,
    arcsinh,
    arctan,
    arctanh,
    betainc,
    betaln,
    cos,
    cosh,
    erf,
    erfc,
    exp,
    expm1,
    gamma,
    gammainc,
    gammaincc,
    gammaln,
    log,
    log1p,
    ndtr,
    sin,
    sinh,
    sqrt,
    tan,
    tanh,
)
from genfam.numerics.expr import PI as pi
from genfam.numerics.expr import Expr

__all__ = [
    "Expr",
    "arccos",
    "arcsin",
    "arcsinh",
    "arctan",
    "arctanh",
    "betainc",
    "betaln",
    "cos",
    "cosh",
    "erf",
    "erfc",
    "exp",
    "expm1",
    "gamma",
    "gammainc",
    "gammaincc",
    "gammaln",
    "log",
    "log1p",
    "ndtr",
    "pi",
    "sin",
    "sinh",
    "sqrt",
    "tan",
    "tanh",
]
