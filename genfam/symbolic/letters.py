"""Characters outside ASCII, in forms that pdfLaTeX sets with no package."""

from __future__ import annotations

import unicodedata

_SMALL = (
    r"\alpha \beta \gamma \delta \epsilon \zeta \eta \theta \iota \kappa \lambda \mu \nu \xi o \pi "
    r"\rho \varsigma \sigma \tau \upsilon \phi \chi \psi \omega"
)
# LaTeX has no command for a capital that looks like a Latin one.
_CAPITALS = (
    r"A B \Gamma \Delta E Z H \Theta I K \Lambda M N \Xi O \Pi P \Sigma T \Upsilon \Phi X \Psi "
    r"\Omega"
)
_SIGNS = r"\pm \leq \geq \infty \approx \cdot \times -"
_MATHEMATICS = {
    **dict(zip("αβγδεζηθικλμνξοπρςστυφχψω", _SMALL.split(), strict=True)),
    **dict(zip("ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ", _CAPITALS.split(), strict=True)),
    **dict(zip("±≤≥∞≈·\N{MULTIPLICATION SIGN}\N{MINUS SIGN}", _SIGNS.split(), strict=True)),
}
_ACCENTS = "\u0300\u0301\u0302\u0303\u0307\u0308\u030a\u030b\u030c\u0327"
_END_OF_LATIN = "\u0180"  # LaTeX knows few of the accented letters from here on
_ALSO_KNOWN = "ßæÆøØłŁµ°\N{EN DASH}\N{EM DASH}"


def as_mathematics(character: str) -> str | None:
    """The command for a Greek letter or a sign, in any of its variants; or None."""
    return _MATHEMATICS.get(unicodedata.normalize("NFKC", character))


def as_text(character: str) -> str:
    """A character for text mode. One that pdfLaTeX would stop at is given by its number."""
    base, *accents = list(unicodedata.normalize("NFD", character))
    latin = character < _END_OF_LATIN and base.isascii() and all(a in _ACCENTS for a in accents)
    if latin or character in _ALSO_KNOWN:
        return character
    command = as_mathematics(character)
    return f"${command}$" if command else f"[U+{ord(character):04X}]"
