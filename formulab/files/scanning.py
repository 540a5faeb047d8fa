"""Reading the plain numbers among many words at once.

A plain number is an integer, a decimal with an exponent of up to three digits or none, or a fraction.
Its form is told from the characters that are not digits. The runs of digits between those are read by
NumPy's parser for `uint64`, which passes through no float and is exact up to 19 digits, as
10¹⁹ < 2⁶⁴. Longer ones are read by `int`. Any other word is only marked, for `numbers.Numbers`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formulab import capacity
from formulab.fields.storage.base import Array
from formulab.files.entries import Block, distinct, integer_array, product
from formulab.files.numbers import exponent_bits

END = "\0"
"""What follows each word. No text that is read holds it."""
CHUNK = 2**17
"""About this many characters are scanned at once, so that the arrays stay in the cache."""
PLAIN, POINT, COMMA, EMPTY, OTHER = range(5)
"""The kinds of word: a plain number with no decimal mark, with either mark, nothing, anything else."""

_FEW = 200  # Fewer characters than this are quicker to read word by word.
_EXACT, _LONGEST, _EXPONENT = 19, 600, 3  # In digits. `int` may be set to refuse more than 640.
_DIGITS_ONLY = bytes(c if c in b"0123456789" else ord(" ") for c in range(256))
_SPACED = bytes.maketrans(END.encode(), b" ")
_TENS = np.array([10**k for k in range(_EXACT + 1)], np.uint64)


class Scan(NamedTuple):
    """Words as numbers, with 0 for those that are not plain.

    Attributes:
        block: The numbers.
        kinds: The kind of each word.
        bits: What the exponents add when they are written out.
    """

    block: Block
    kinds: Array
    bits: int = 0


def pays(characters: int) -> bool:
    """Tell whether to scan. It checks no limit on digits, so no plain number may be able to reach that."""
    return characters >= _FEW and capacity.current.digits >= _LONGEST + 10**_EXPONENT


def unread(count: int) -> Scan:
    """Return a scan that leaves every word to the caller."""
    return Scan(Block.whole(np.zeros(count, np.int64)), np.full(count, OTHER, np.uint8))


def _is_sign(characters: Array) -> Array:
    return np.asarray((characters == ord("-")) | (characters == ord("+")))


class Words:
    """Words in ASCII, each followed by `END`. A mark is a character that is not a digit."""

    def __init__(self, data: bytes) -> None:
        self._data, characters = data, np.frombuffer(data, np.uint8)
        self._where = np.flatnonzero(characters - ord("0") > 9)
        self._marks = characters[self._where]
        self._lengths = np.diff(self._where, prepend=-1) - 1  # Of the run of digits before each mark.
        runs = np.flatnonzero(self._lengths > 0)
        self._runs = np.zeros(len(self._where), np.uint64)
        if len(runs):
            self._runs[runs] = np.fromstring(data.translate(_DIGITS_ONLY), np.uint64, sep=" ")
        self._last = np.flatnonzero(self._marks == 0)  # Each word's last mark, and its first.
        self._first = np.concatenate([[0], self._last[:-1] + 1])

    def ends(self) -> Array:
        """Return the position of each word's `END`."""
        return self._where[self._last]

    def naturals(self, chosen: slice) -> Array | None:
        """Return some words as `int64`, if each is up to 18 digits and nothing else."""
        last = self._last[chosen]
        lengths = self._lengths[last]
        if (last != self._first[chosen]).any() or lengths.min() < 1 or lengths.max() >= _EXACT:
            return None
        return self._runs[last].astype(np.int64)

    def _integers(self, values: Array, long: Array, first: Array, last: Array) -> Array:
        """Finish unsigned integers. Where `long`, read the digits before the marks `first` to `last`."""
        if not (long := np.flatnonzero(long | (values >= 2**63))).size:
            return values.view(np.int64)
        starts, stops = (self._where[first[long]] - self._lengths[first[long]]), self._where[last[long]]
        spans, data = zip(starts.tolist(), stops.tolist(), strict=True), self._data
        found = values.astype(object)
        found[long] = np.array([int(data[a:b].translate(None, b".,")) for a, b in spans], object)
        return found

    def numbers(self, chosen: slice = slice(None)) -> Scan:
        """Read some words. `whole`, `part` and `power` are the marks that end those runs of digits."""
        marks, lengths, runs = self._marks, self._lengths, self._runs
        first, last = self._first[chosen], self._last[chosen]
        opening = marks[first]
        whole = first + (signed := _is_sign(opening) & (lengths[first] == 0))
        negative, digits, tops = signed & (opening == ord("-")), lengths[whole], runs[whole]
        kinds, empty = np.zeros(len(first), np.uint8), (first == last) & (digits == 0)
        if only_integers := bool((whole == last).all()):
            part, plain = whole, (digits > 0) & (digits <= _LONGEST)
        else:
            mark = marks[whole]
            point, comma, slash = mark == ord("."), mark == ord(","), mark == ord("/")
            part = whole + (point | comma | slash)
            decimals = lengths[part] * (point | comma)
            letter = marks[part] | 32  # In lower case.
            raised = ((letter == ord("e")) | (letter == ord("d"))) & ~slash
            sign = marks[part + raised]
            power = part + raised + (raised & _is_sign(sign) & (lengths[part + raised] == 0))
            plain = (power == last) & (digits + decimals > 0) & (digits + lengths[part] <= _LONGEST)
            plain &= ~raised | ((lengths[power] > 0) & (lengths[power] <= _EXPONENT))
            digits = digits * ((tops > 0) | (digits > _EXACT) | slash) + decimals  # Without a leading 0.
            tops = tops * _TENS[np.minimum(decimals, _EXACT)] + runs[part] * (decimals > 0)
            kinds += point * np.uint8(POINT) + comma * np.uint8(COMMA)
            if (slash := slash & plain).any():
                bottoms = self._integers(runs[part] * slash, slash & (lengths[part] > _EXACT), part, part)
                plain &= ~slash | ((digits > 0) & (bottoms != 0))
                slash &= plain
            part = part - slash
        if not plain.all():
            kinds[~plain], tops = OTHER, tops * plain
            kinds[empty] = EMPTY
        tops = self._integers(tops, plain & (digits > _EXACT), whole, part)
        if tops.dtype == object:
            np.negative(tops, out=tops, where=negative)
        elif negative.any():
            tops *= 1 - 2 * negative.view(np.int8)
        if only_integers:
            return Scan(Block.whole(tops), kinds)
        nonzero = tops != 0
        exponents = runs[power].view(np.int64) * (raised & nonzero)
        block = _scaled(tops, np.where(sign == ord("-"), -exponents, exponents) - decimals * nonzero)
        if slash.any():
            bottoms = np.where(slash, bottoms, integer_array(block.bottoms)[block.which])
            block = Block(block.tops, *distinct(bottoms))
        return Scan(block, kinds, int(exponent_bits(exponents).sum()))


def _only_short_integers(data: bytes) -> bool:
    """Tell whether each word is a minus sign or none, then digits, in at most 18 characters."""
    characters = np.frombuffer(data, np.uint8)
    digit, minus, end = characters - ord("0") <= 9, characters == ord("-"), characters == 0
    if end[0] or not (digit | minus | end).all() or ((end[1:] > digit[:-1]) | (minus[1:] > end[:-1])).any():
        return False
    inside = ~end
    for step in (1, 2, 4, 8, 3):  # In the end, each marks the start of 19 characters of one word.
        inside = inside[step:] & inside[:-step]
    return not inside.any()


def scan(data: bytes) -> Scan:
    """Read all the words. Where they are short integers, NumPy's parser for `int64` needs no help."""
    if not _only_short_integers(data):
        return Words(data).numbers()
    tops = np.fromstring(data.translate(_SPACED), np.int64, sep=" ")
    return Scan(Block.whole(tops), np.full(len(tops), PLAIN, np.uint8))


def _scaled(tops: Array, shifts: Array) -> Block:
    """Return `tops` times those powers of ten."""
    if (highest := int(shifts.max())) > 0:
        tops = product(tops, [10**k for k in range(highest + 1)], np.maximum(shifts, 0))
    places = np.maximum(-shifts, 0)
    used = np.bincount(places) > 0
    which = (np.cumsum(used, dtype=np.int32) - 1)[places]
    return Block(tops, [10**k for k in np.flatnonzero(used).tolist()], which)
