"""Formulas as plain text and as LaTeX."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from fractions import Fraction

import attrs

from genfam.symbolic import letters
from genfam.symbolic.expr import ONE, Expr, Op, Symbol, constant, div, mul, raw, sub, walk
from genfam.symbolic.expr import add as plus

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_Piece = tuple[str, int]
_GREEK = {
    *[
        "alpha",
        "beta",
        "gamma",
        "delta",
        "epsilon",
        "zeta",
        "eta",
        "theta",
        "iota",
        "kappa",
        "lambda",
        "mu",
    ],
    *["nu", "xi", "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega"],
}
_SPECIAL = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_SPECIAL |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
_SPECIAL |= {c: "\\" + c for c in "&%$#_{}"}
_LATEX_FUNCTIONS = {"ndtr": r"\Phi", "gammainc": "P", "gamma": r"\Gamma", "gammaln": r"\log\Gamma"}
_LATEX_FUNCTIONS |= {"arccosh": r"\mathop{\mathrm{arcosh}}", "erfinv": r"\mathrm{erf}^{-1}"}
_LATEX_FUNCTIONS |= {"ndtri": r"\Phi^{-1}", "log_ndtr": r"\log\Phi", "digamma": r"\psi"}
_LATEX_FUNCTIONS |= {"lambertw": "W", "lambertw_minus1": "W_{-1}"}
_LATEX_FUNCTIONS |= {"loggamma_cdf": r"F_{\mathrm{LG}}"}
_LATEX_FUNCTIONS |= {"gammaincinv": "P^{-1}"}
_LATEX_FUNCTIONS |= {"exp1": "E_{1}", "i0": "I_{0}", "i1": "I_{1}"}
_LATEX_FUNCTIONS |= {"arcsinh": r"\mathop{\mathrm{arsinh}}", "arctanh": r"\mathop{\mathrm{artanh}}"}


def escape_latex(text: str) -> str:
    """Text that LaTeX will set as it stands."""
    return "".join(
        _SPECIAL.get(c) or letters.as_text(c) for c in unicodedata.normalize("NFC", text)
    )


def upright(word: str) -> str:
    """A word for mathematics mode, where an accented letter can be set only as text."""

    def letter(c: str) -> str:
        if c.isascii():
            return escape_latex(c)
        command = letters.as_mathematics(c)
        return f"{{{command}}}" if command else rf"\textrm{{{escape_latex(c)}}}"

    return rf"\mathrm{{{''.join(map(letter, unicodedata.normalize('NFC', word)))}}}"


def latex_name(name: str) -> str:
    """A parameter's name as mathematics: `alpha_2` is a Greek letter with a subscript."""
    match = re.fullmatch(r"(.+?)_(\d+)", name)
    stem, subscript = (match[1], f"_{{{match[2]}}}") if match else (name, "")
    stem = "lambda" if stem == "lam" else stem
    if stem in _GREEK:
        return f"\\{stem}{subscript}"
    if len(stem) == 1 and stem.isascii() and stem.isalpha():
        return stem + subscript
    return (letters.as_mathematics(stem) or upright(stem)) + subscript


def number(value: float) -> str:
    """The shortest text that reads back as this number."""
    return repr(float(value)).removesuffix(".0")


@attrs.frozen(cache_hash=True)
class Template(Op):
    """An operation that exists only to be printed, by filling a format with its arguments."""

    text: str
    latex: str
    slope: Template | None = None
    """Its derivative in the first argument, if it is a cdf."""
    name = "template"


def size(expression: Expr) -> int:
    """How many nodes are printed, counting each as often as it appears."""
    sizes: dict[Expr, int] = {}
    for node in walk([expression]):
        sizes[node] = 1 + sum(sizes[a] for a in node.args)
    return sizes[expression]


class _Printer:
    def __init__(self, names: Mapping[Expr, str], latex: bool) -> None:
        self.latex = latex
        self.pieces: dict[Expr, _Piece] = {node: (name, _ATOM) for node, name in names.items()}

    def bracket(self, text: str) -> str:
        return rf"\left({text}\right)" if self.latex else f"({text})"

    def at(self, node: Expr, level: int = _SUM) -> str:
        for part in walk([node], self.pieces):
            self.pieces[part] = self.piece(part)
        text, binding = self.pieces[node]
        return text if binding >= level else self.bracket(text)

    def rational(self, value: Fraction) -> _Piece:
        if value.denominator == 1 or Fraction(repr(float(value))) == value:
            text = number(float(value))
            if self.latex and "e" in text:
                return re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text), _SUM
            return text, _ATOM if value >= 0 else _SUM
        if self.latex and value > 0:
            return rf"\frac{{{value.numerator}}}{{{value.denominator}}}", _POWER
        return f"{value.numerator}/{value.denominator}", _SUM

    def piece(self, node: Expr) -> _Piece:
        name, args = node.op.name, node.args
        if isinstance(node.op, Template):
            return (node.op.latex if self.latex else node.op.text).format(
                *map(self.at, args)
            ), _ATOM
        if isinstance(node.op, Symbol) or name in ("pi", "e"):
            return latex_name(name) if self.latex else name, _ATOM
        if (value := constant(node)) is not None:
            return self.rational(value)
        if name == "add":
            right = self.at(args[1])
            return f"{self.at(args[0])} + {self.bracket(right) if right[0] == '-' else right}", _SUM
        if name == "sub":
            return f"{self.at(args[0])} - {self.at(args[1], _PRODUCT)}", _SUM
        if name == "neg":
            return f"-{self.at(args[0], _PRODUCT)}", _SUM
        if name in ("mul", "div") and args[1].op is div and args[1].args[0] is ONE:
            return self.piece(raw(div if name == "mul" else mul, args[0], args[1].args[1]))
        if name == "div" and args[0].op is div and args[0].args[0] is ONE:
            return self.piece(raw(div, ONE, args[1] * args[0].args[1]))
        if name == "mul":
            right = self.at(args[1], _PRODUCT)
            times = "*" if not self.latex else r" \cdot " if right[0].isdigit() else r"\,"
            return self.at(args[0], _PRODUCT) + times + right, _PRODUCT
        if name == "div":
            if self.latex:
                return rf"\frac{{{self.at(args[0])}}}{{{self.at(args[1])}}}", _POWER
            return f"{self.at(args[0], _PRODUCT)}/{self.at(args[1], _POWER)}", _PRODUCT
        if name == "power":
            if constant(args[1]) == Fraction(1, 2):
                return (
                    rf"\sqrt{{{self.at(args[0])}}}" if self.latex else f"sqrt({self.at(args[0])})"
                ), _ATOM
            exponent = f"{{{self.at(args[1])}}}" if self.latex else self.at(args[1], _ATOM)
            return f"{self.at(args[0], _ATOM)}^{exponent}", _POWER
        return self.call(name, args)

    def call(self, name: str, args: tuple[Expr, ...]) -> _Piece:
        if name == "log1p":
            z = args[0]
            return self.call(
                "log", (raw(sub, ONE, *z.args) if z.op.name == "neg" else raw(plus, ONE, z),)
            )
        if name == "expm1":
            return f"{self.call('exp', args)[0]} - 1", _SUM
        texts = [self.at(a) for a in args]
        if not self.latex:
            name, texts = (
                ("lambertw", [*texts, "-1"]) if name == "lambertw_minus1" else (name, texts)
            )
            return f"{name}({', '.join(texts)})", _ATOM
        if name == "kv":
            return f"K_{{{texts[0]}}}" + self.bracket(texts[1]), _POWER
        if name == "polygamma":
            return rf"\psi^{{({texts[0]})}}" + self.bracket(texts[1]), _POWER
        if name in ("betainc", "betaincinv"):
            letter = "I" if name == "betainc" else "I^{-1}"
            return letter + self.bracket(f"{texts[2]}; {texts[0]}, {texts[1]}"), _ATOM
        return _LATEX_FUNCTIONS.get(name, f"\\{name}") + self.bracket(", ".join(texts)), _POWER


def render(
    expression: Expr, names: Mapping[Expr, str] | None = None, *, latex: bool = False
) -> str:
    """Print an expression. `names` gives the text of any nodes that should stand as written."""
    return _Printer(names or {}, latex).at(expression)
