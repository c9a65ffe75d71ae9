"""A column of cells as places in the bytes of a text, converted without a string for each."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from genfam.symbolic.expr import Array

_WORD = 8  # the bytes that are taken at once, as a little-endian integer
_LONGEST = 3 * _WORD  # room for a double's 17 digits, its point and some leading zeros
_LAST_BYTES = np.array([2**64 - 2 ** (64 - 8 * n) for n in range(_WORD + 1)], np.uint64)
_ZEROS = int.from_bytes(b"0" * _WORD)
_EXACT_POWER = 22  # the last power of ten that is a double
_HAS_LONG = np.finfo(np.longdouble).nmant + 1 in (64, 113)
_POWERS = np.cumprod(np.array([1] + [10] * (27 if _HAS_LONG else _EXACT_POWER), np.longdouble))
"""The powers of ten that are exact in a long double of 64 bits, if this machine has one."""


def _value_of_digits(word: Array) -> Array:
    """The number that eight digits spell, one in each byte: from pairs, then fours, then all."""
    word = (word * (10 << 8 | 1) >> 8) & 0x00FF00FF00FF00FF
    word = (word * (100 << 16 | 1) >> 16) & 0x0000FFFF0000FFFF
    value: Array = word * (10_000 << 32 | 1) >> 32
    return value


def _quotients(whole: Array, decimals: Array) -> tuple[Array, Array]:
    """whole / 10^decimals, and where that may not be the nearest double.

    If both are exact, then the quotient is rounded correctly.
    """
    values: Array = whole / _POWERS.astype(float).take(decimals, mode="clip")
    unsure = (decimals < 0) | (decimals >= len(_POWERS))
    long = np.flatnonzero((whole > 2**53) | (decimals > _EXACT_POWER))
    precise = whole[long].astype(np.longdouble) / _POWERS.take(decimals[long], mode="clip")
    values[long] = rounded = precise.astype(float)
    # Rounding twice goes wrong only if the first result is halfway between two doubles, which is
    # when a step as long again lands on the other.
    error = (precise - rounded).astype(float)
    unsure[long] |= (error != 0) & ((rounded + 2 * error) - rounded == 2 * error) | (not _HAS_LONG)
    return values, unsure


@attrs.frozen(eq=False)
class Cells:
    """Where each cell starts in `data`, and where it has ended."""

    data: bytes
    starts: Array
    ends: Array

    @classmethod
    def columns(cls, text: str, delimiter: str, width: int) -> list[Cells]:
        """The columns of some whole lines. It is a `ValueError` if one has another width."""
        data = bytes(_LONGEST) + text.encode()  # so that every cell has whole words before its end
        characters = np.frombuffer(data, np.uint8)
        feeds = characters == ord("\n")
        ends = np.flatnonzero(feeds | (characters == ord(delimiter))).reshape(-1, width).T.copy()
        if np.count_nonzero(feeds) != ends.shape[1] or not feeds.take(ends[-1]).all():
            raise ValueError("The lines differ in width.")
        starts = [np.append(_LONGEST, ends[-1, :-1] + 1), *(ends[:-1] + 1)]
        if delimiter != " " and " " in text:
            starts = [start + (characters.take(start) == ord(" ")) for start in starts]
        return [cls(data, start, end) for start, end in zip(starts, ends, strict=True)]

    def _words(self, flipped: int = 0) -> Iterator[tuple[int, Array]]:
        """The last bytes of the cells, a word at a time, with its distance from their ends.

        The bits of `flipped` are inverted, and then the bytes from before a cell are set to 0.
        """
        words = np.ndarray(len(self.data) - _WORD + 1, "<u8", self.data, strides=1)
        lengths = self.ends - self.starts
        for after in range(0, min(max(lengths.max(), 1), _LONGEST), _WORD)[::-1]:
            word = words[self.ends - (after + _WORD)] ^ np.uint64(flipped)
            word &= _LAST_BYTES.take(lengths - after, mode="clip")
            yield after + _WORD, word

    def texts(self, rows: Any = slice(None)) -> list[str]:
        """The cells of some rows, by default all."""
        spans = zip(self.starts[rows].tolist(), self.ends[rows].tolist(), strict=True)
        return [self.data[start:end].decode() for start, end in spans]

    def coded(self, most: int) -> tuple[list[str], list[int], Array]:
        r"""The different cells, the row in which each first stands, and each row's place in them.

        It is a `ValueError` if there are more than `most`, or if one is long.

        >>> Cells.columns("dead\nalive\ndead\n", ",", 1)[0].coded(2)
        (['dead', 'alive'], [0, 1], array([0, 1, 0], dtype=uint8))
        """
        lengths = self.ends - self.starts
        keys = [lengths, *(word for _, word in self._words())]
        rows: list[int] = []
        codes, is_new = np.zeros(len(lengths), np.uint8), np.ones(len(lengths), bool)
        while is_new[row := int(is_new.argmax())]:
            if len(rows) == most or lengths[row] > _LONGEST:
                raise ValueError("The cells are no codes.")
            rows.append(row)
            is_new &= np.any([key != key[row] for key in keys], axis=0)
            codes += is_new
        return self.texts(rows), rows, codes

    def _digits(self, mark: str) -> tuple[Array, Array, Array, Array]:
        """The digits as a whole number, and how many follow the mark; the number of marks; and
        whether a cell is anything but digits that fit in 64 bits, with at most one mark.
        """
        lengths, code = self.ends - self.starts, ord(mark) ^ ord("0")
        whole = np.zeros(len(lengths), np.uint64)
        decimals, marks = np.zeros((2, len(lengths)), np.uint8)
        odd = lengths > _LONGEST
        for distance, word in self._words(_ZEROS):
            characters = word.astype("<u8", copy=False).view(np.uint8)
            is_mark = characters == code
            odd |= ((characters > 9) ^ is_mark).view("<u8") != 0
            point = is_mark.view("<u8")
            count = np.bitwise_count(point)
            before = point - count  # the bits below the mark's byte, if there is one
            word = word - point * code + (word & before) * 255  # those digits move up to its place
            if distance == _WORD:
                odd |= whole >= 2**64 // 10**_WORD
            whole = whole * (10**_WORD - count * np.uint64(9 * 10 ** (_WORD - 1)))
            whole += _value_of_digits(word)
            decimals += count * np.uint8(distance - 1) - (np.bitwise_count(before) >> 3)
            marks += count
        return whole, decimals.astype(int), marks, odd | (marks > 1) | (lengths == marks)

    def _unsigned(self) -> tuple[Cells, Array]:
        """The cells without a leading sign, and that sign as 1 or -1."""
        first = np.frombuffer(self.data, np.uint8).take(self.starts)
        minus, plus = first == ord("-"), first == ord("+")
        return Cells(self.data, self.starts + (minus | plus), self.ends), 1 - 2 * minus

    def _scientific(self, mark: str) -> tuple[Array, Array, Array]:
        """The values, signs and exponents allowed; the marks; and which values are unsure."""
        characters = np.frombuffer(self.data, np.uint8)
        letters = np.flatnonzero((characters == ord("e")) | (characters == ord("E")))
        following = np.append(letters, len(characters))[np.searchsorted(letters, self.starts)]
        cuts = np.minimum(following, self.ends)
        mantissa, sign = Cells(self.data, self.starts, cuts)._unsigned()
        exponent, way = Cells(self.data, np.minimum(cuts + 1, self.ends), self.ends)._unsigned()
        whole, decimals, marks, odd = mantissa._digits(mark)
        power, _, stray, odd_power = exponent._digits(mark)
        odd |= (cuts < self.ends) & (odd_power | (stray > 0) | (power > 2 * len(_POWERS)))
        values, unsure = _quotients(whole, decimals - way * power.astype(int))
        return sign * values, marks, odd | unsure

    def _decimal(self, mark: str) -> tuple[Array, Array, Array]:
        """The same, and sooner if few cells have a sign or an exponent."""
        whole, decimals, marks, odd = self._digits(mark)
        values, unsure = _quotients(whole, decimals * ~odd)
        if (rows := np.flatnonzero(odd)).size:
            others = Cells(self.data, self.starts[rows], self.ends[rows])
            values[rows], marks[rows], unsure[rows] = others._scientific(mark)
        return values, marks, unsure

    def numbers(self, mark: str) -> tuple[Array, Array]:
        r"""What `float` makes of each cell, but sooner, and whether the cell has the decimal mark.

        It is a `ValueError` if a cell is more than digits, that mark, signs and an exponent.

        >>> Cells.columns("12,5\n3\n-1e-3\n", ";", 1)[0].numbers(",")[0].tolist()
        [12.5, 3.0, -0.001]
        """
        is_scientific = "e" in self.texts([0])[0].lower()  # then all are likely to be
        values, marks, unsure = (self._scientific if is_scientific else self._decimal)(mark)
        rows = np.flatnonzero(unsure)
        cells = self.texts(rows)
        if "".join(cells).strip(f"0123456789eE+-{mark}"):
            raise ValueError("A cell is no plain number.")
        values[rows] = [float(cell.replace(",", ".")) for cell in cells]
        marks[rows] = [mark in cell for cell in cells]
        return values, marks > 0
