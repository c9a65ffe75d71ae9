"""The quick way through a long file: blocks of lines that hold nothing but plain numbers.

The first block with anything else, be it only an empty line, ends it. The usual way goes on from
there, so the results and the refusals are the same.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from genfam.files.body import MOST_CODES, Body
from genfam.files.events import Events
from genfam.files.numbers import Numbers
from genfam.symbolic.expr import Array

_DIGITS = b"0123456789eE+-"
_SIGNS_AS_ZEROS = bytes.maketrans(b"eE+-", b"0000")
_BITS = np.finfo(np.longdouble).nmant + 1
_MOST_DIGITS = 19 if _BITS in (64, 113) else 15
"""So many digits, and 10 to that power, are exact in 64 bits and in this machine's long double."""
_POWERS = np.array([10**k for k in range(_MOST_DIGITS + 1)], np.uint64).astype(np.longdouble)


def leading_blocks(
    body: Body, numbers: Numbers, events: dict[str, Events]
) -> Iterator[dict[str, Array] | None]:
    """Each role's values in the blocks from the first line of data, and None for one not plain."""
    if body.grid.text is None or not body.may_be_plain:
        yield None
        return
    width, line = len(body.layout.headers), body.layout.start
    flags = [body.roles[role] for role in events]
    for text in body.grid.text(line):
        table = _table(text, body.grid.delimiter or ";", width, numbers)
        if table is None or any(np.any((table[:, c] != 0) & (table[:, c] != 1)) for c in flags):
            yield None
            return
        block = {role: table[:, column] for role, column in body.roles.items()}
        for role, converter in events.items():
            codes = [code for code in (0, 1) if np.any(block[role] == code)]
            kinds = converter.convert([line] * len(codes), list(map(str, codes)))
            block[role] = kinds[0] + block[role] * (kinds[-1] - kinds[0])
        for column, values in body.seen.items():
            if len(values) <= MOST_CODES:
                cells = text.replace("\n", body.grid.delimiter or ";").split(body.grid.delimiter)
                values |= dict.fromkeys(cells[column:-1:width])
        line += len(table)
        yield block


def _table(text: str, delimiter: str, width: int, numbers: Numbers) -> Array | None:
    """The numbers of some lines, if each has that many and all are finite."""
    if not text.isascii() or not delimiter.isascii():
        return None
    data, marks = text.encode(), {mark for mark in ".," if mark != delimiter and mark in text}
    rest = data.translate(None, _DIGITS + "".join(marks).encode())
    row = (delimiter * (width - 1) + "\n").encode()
    if rest != row * (len(rest) // len(row)) or (marks and marks != {numbers.mark}):
        return None
    try:
        values = parse(data.replace(delimiter.encode(), b"\n").replace(b",", b"."))
    except ValueError:
        return None
    return values.reshape(-1, width) if np.isfinite(values).all() else None


def parse(data: bytes) -> Array:
    r"""What `float` makes of each line of digits, points, signs and exponents, but sooner.

    A cell's digits are read as a whole number, and divided by a power of ten. Both are exact, so
    the quotient is rounded correctly. The few cells for which that may fail go to `float`.

    >>> parse(b"12.5\n3\n-1e-3\n").tolist()
    [12.5, 3.0, -0.001]
    """
    characters = np.frombuffer(data, np.uint8)
    stops = np.flatnonzero((characters == ord(".")) | (characters == ord("\n")))
    is_point = characters[stops] == ord(".")
    last = np.flatnonzero(~is_point)
    ends, has_point = stops[last], is_point[last - 1]
    decimals = (ends - stops[last - 1] - 1) * has_point
    lengths = np.diff(ends, prepend=-1) - 1
    digits = lengths - has_point
    if digits.min() == 0 or np.any(is_point[1:] & is_point[:-1]):
        raise ValueError("A cell has no digit, or two points.")
    unsure = digits > _MOST_DIGITS
    if any(sign in data for sign in b"eE+-"):
        signs = np.flatnonzero(np.isin(characters, list(b"eE+-")))
        unsure[np.searchsorted(ends, signs)] = True
    whole = np.fromstring(data.translate(_SIGNS_AS_ZEROS, b"."), np.uint64, sep="\n")
    decimals[unsure] = 0
    values: Array = whole / _POWERS.astype(float)[decimals]
    long = np.flatnonzero(whole > 2**53)
    precise = whole[long].astype(np.longdouble) / _POWERS[decimals[long]]
    values[long] = rounded = precise.astype(float)
    # Rounding twice goes wrong only if the first result is halfway between two doubles, which is
    # when a step as long again lands on the other.
    beyond = precise + (precise - rounded)
    unsure[long] |= (beyond != rounded) & (beyond == beyond.astype(float))
    spans = zip((ends - lengths)[unsure].tolist(), ends[unsure].tolist(), strict=True)
    values[unsure] = [float(data[start:end]) for start, end in spans]
    return values
