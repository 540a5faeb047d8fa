"""Reading thousands of numbers at once with NumPy, exactly.

The input is ASCII text in which each word is followed by `END`. A word is *plain* if it is an integer, a
fraction, or a decimal with an exponent of up to three digits or none. The scan gives the value of each plain
word, and only flags the others, which the caller then reads with `parser.NumberParser`.

A *mark* is a character that is not a digit, and its *run* is the digits just before it, perhaps none:

    word     -12.50e3
    marks    -    .    e    END
    runs     none 12   50   3

A run has the same index as its mark, so `first_run` and the like are indices into the arrays of marks.

The marks show a word's form, and the runs give its value. All runs are read by one call of NumPy's parser
for `uint64`, which passes through no float and is exact up to 19 digits, as 10¹⁹ < 2⁶⁴. Longer numbers are
read again by `int`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formulab import capacity
from formulab.fields.storage.base import Array
from formulab.files.numerals.batch import INT64_BOUND, FractionBatch, distinct, integer_array, times_factors
from formulab.files.numerals.parser import exponent_bits

END = "\0"
"""The character after each word. `common.text` refuses a file that holds it, so it is never in a word."""
CHUNK_SIZE = 2**17
"""About this many characters are scanned at once, so that the arrays stay in the processor's cache."""

# The kinds of word.
NO_DECIMAL_MARK = 0  # Plain, as 12, 1e3 or 2/7.
DECIMAL_POINT = 1  # Plain, as 1.5.
DECIMAL_COMMA = 2  # Plain, as 1,5.
EMPTY = 3
UNREAD = 4  # Anything else.

_FEWEST_CHARACTERS = 200  # Fewer than this are quicker to read word by word.
_UINT64_DIGITS = 19  # A run of up to so many digits fits a `uint64`, and a shorter one an `int64`.
_MOST_DIGITS = 600  # In a plain word. `int` may be set to refuse more than 640.
_MOST_EXPONENT_DIGITS = 3
_LOWER_CASE_BIT = 0x20  # Setting it turns an ASCII capital into its small letter.
_MARKS_TO_SPACES = bytes(c if c in b"0123456789" else ord(" ") for c in range(256))
_ENDS_TO_SPACES = bytes.maketrans(END.encode(), b" ")
_POWERS_OF_TEN = np.array([10**k for k in range(_UINT64_DIGITS + 1)], np.uint64)


class ScanResult(NamedTuple):
    """What a scan found.

    Attributes:
        values: The value of each word, with 0 for those that are not plain.
        kinds: The kind of each word.
        exponent_bits: What the exponents add to the size of the numbers.
    """

    values: FractionBatch
    kinds: Array
    exponent_bits: int = 0


class _WordForms(NamedTuple):
    """The parts of some words. Each field has an entry for each word, and means little unless it is plain.

    Attributes:
        is_plain: Whether the word is plain, leaving aside that a denominator may be 0.
        has_point: Whether a point follows the first digits.
        has_comma: Whether a comma does.
        has_slash: Whether a slash does.
        second_run: The index of the mark whose run is the decimals or the denominator, or else the first
            digits again.
        decimal_places: How many digits follow the point or comma.
        has_exponent: Whether it has one.
        exponent_run: The index of the mark whose run is the exponent.
        exponent_is_negative: Whether a minus sign stands before that.
    """

    is_plain: Array
    has_point: Array
    has_comma: Array
    has_slash: Array
    second_run: Array
    decimal_places: Array
    has_exponent: Array
    exponent_run: Array
    exponent_is_negative: Array


def is_worthwhile(characters: int) -> bool:
    """Tell whether to scan a text of this length.

    A scan does not check the limit on a number's digits, so it is used only if no plain word can reach it.
    """
    longest_plain_number = _MOST_DIGITS + 10**_MOST_EXPONENT_DIGITS
    return characters >= _FEWEST_CHARACTERS and capacity.current.digits >= longest_plain_number


def all_unread(count: int) -> ScanResult:
    """Return a result that leaves every word to the caller."""
    return ScanResult(FractionBatch.of_integers(np.zeros(count, np.int64)), np.full(count, UNREAD, np.uint8))


def _is_digit(characters: Array) -> Array:
    return np.asarray(characters - ord("0") <= 9)  # A `uint8` below "0" wraps round to a large one.


def _zero_unless(condition: Array, values: Array | np.integer) -> Array:
    """Return `np.where(condition, values, 0)`. A product has no branch to mispredict, and so is quicker."""
    return np.asarray(values * condition)


def _next_if(condition: Array, indices: Array) -> Array:
    """Return `indices + 1` where the condition holds, and `indices` elsewhere."""
    return np.asarray(indices + condition)


def _negate(values: Array, is_negative: Array) -> None:
    """Negate some entries in place. Machine integers are multiplied by 1 or -1, which needs no branch."""
    if values.dtype == object:
        np.negative(values, out=values, where=is_negative)
    elif is_negative.any():
        values *= 1 - _zero_unless(is_negative, np.int8(2))


def _times_powers_of_ten(numerators: Array, exponents: Array) -> FractionBatch:
    """Return the numbers `numerators * 10**exponents`, where an exponent may be negative."""
    highest = int(exponents.max())
    if highest > 0:
        numerators = times_factors(numerators, [10**k for k in range(highest + 1)], np.maximum(exponents, 0))
    places = np.maximum(-exponents, 0)
    # This does what `distinct(places)` would, by counting instead of sorting.
    is_used = np.bincount(places) > 0
    index_among_used = np.cumsum(is_used, dtype=np.int32) - 1
    denominators = [10**k for k in np.flatnonzero(is_used).tolist()]
    return FractionBatch(numerators, denominators, index_among_used[places])


class WordScanner:
    """The marks and runs of a text, from which any slice of its words can be read, such as every third."""

    def __init__(self, data: bytes) -> None:
        characters = np.frombuffer(data, np.uint8)
        self._data = data
        # One entry for each mark.
        self._offsets = np.flatnonzero(~_is_digit(characters))
        self._marks = characters[self._offsets]
        self._run_lengths = np.diff(self._offsets, prepend=-1) - 1
        self._run_values = np.zeros(len(self._offsets), np.uint64)
        with_digits = np.flatnonzero(self._run_lengths > 0)
        if len(with_digits):
            spaced = data.translate(_MARKS_TO_SPACES)
            self._run_values[with_digits] = np.fromstring(spaced, np.uint64, sep=" ")
        # One entry for each word: the index of a mark.
        self._last_marks = np.flatnonzero(self._marks == ord(END))
        self._first_marks = np.concatenate([[0], self._last_marks[:-1] + 1])

    def end_offsets(self) -> Array:
        """Return where each word's `END` is in the text."""
        return self._offsets[self._last_marks]

    def naturals(self, words: slice) -> Array | None:
        """Return some words as `int64`, or `None` unless each is up to 18 digits and nothing else."""
        last = self._last_marks[words]
        lengths = self._run_lengths[last]
        if (last != self._first_marks[words]).any() or lengths.min() < 1 or lengths.max() >= _UINT64_DIGITS:
            return None
        return self._run_values[last].astype(np.int64)

    def numbers(self, words: slice = slice(None)) -> ScanResult:
        """Read some words, by default all."""
        first = self._first_marks[words]
        last = self._last_marks[words]
        opening = self._marks[first]
        is_signed = self._is_leading_sign(opening, first)
        is_negative = is_signed & (opening == ord("-"))
        first_run = _next_if(is_signed, first)  # The mark that ends the first digits.
        if (first_run == last).all():
            result, is_plain = self._read_integers(first_run, is_negative)
        else:
            result, is_plain = self._read_any_forms(first_run, last, is_negative)
        if not is_plain.all():
            result.kinds[~is_plain] = UNREAD
            result.kinds[(first == last) & (self._run_lengths[last] == 0)] = EMPTY
        return result

    def _is_leading_sign(self, marks: Array, indices: Array) -> Array:
        """Tell which of some marks, given with their indices, are a sign with no digits before it."""
        return np.asarray(((marks == ord("-")) | (marks == ord("+"))) & (self._run_lengths[indices] == 0))

    def _exact_integers(self, values: Array, overflowed: Array, first_run: Array, last_run: Array) -> Array:
        """Return `uint64` values as `int64`, or as objects if some do not fit.

        Those that do not fit, or `overflowed` on the way, are read again from the text: their digits are
        the runs from `first_run` to `last_run`.
        """
        long = np.flatnonzero(overflowed | (values >= INT64_BOUND))
        if not long.size:
            return values.view(np.int64)
        starts = self._offsets[first_run[long]] - self._run_lengths[first_run[long]]
        stops = self._offsets[last_run[long]]
        spans = zip(starts.tolist(), stops.tolist(), strict=True)
        data = self._data
        exact = values.astype(object)
        exact[long] = np.array(
            [int(data[start:stop].translate(None, b".,")) for start, stop in spans], object
        )
        return exact

    def _read_integers(self, run: Array, is_negative: Array) -> tuple[ScanResult, Array]:
        """Read words that have no mark but a sign. Also tell which of them are plain."""
        digits = self._run_lengths[run]
        is_plain = (digits > 0) & (digits <= _MOST_DIGITS)
        values = self._run_values[run]
        values[~is_plain] = 0
        values = self._exact_integers(values, is_plain & (digits > _UINT64_DIGITS), run, run)
        _negate(values, is_negative)
        kinds = np.full(len(run), NO_DECIMAL_MARK, np.uint8)
        return ScanResult(FractionBatch.of_integers(values), kinds), is_plain

    def _forms(self, first_run: Array, last: Array) -> _WordForms:
        """Follow each word's marks: a point, comma or slash, then an exponent's letter, then its sign.

        Each may be absent. The word is plain if the mark that is reached in this way is its last.
        """
        marks, lengths = self._marks, self._run_lengths
        separator = marks[first_run]
        has_point = separator == ord(".")
        has_comma = separator == ord(",")
        has_slash = separator == ord("/")
        second_run = _next_if(has_point | has_comma | has_slash, first_run)
        first_digits = lengths[first_run]
        second_digits = lengths[second_run]
        decimal_places = _zero_unless(has_point | has_comma, second_digits)

        letter = marks[second_run] | _LOWER_CASE_BIT
        has_exponent = ((letter == ord("e")) | (letter == ord("d"))) & ~has_slash
        after_letter = _next_if(has_exponent, second_run)
        sign = marks[after_letter]
        exponent_run = _next_if(has_exponent & self._is_leading_sign(sign, after_letter), after_letter)
        exponent_digits = lengths[exponent_run]

        is_plain = exponent_run == last
        is_plain &= (first_digits + decimal_places > 0) & (first_digits + second_digits <= _MOST_DIGITS)
        is_plain &= ~has_exponent | ((exponent_digits > 0) & (exponent_digits <= _MOST_EXPONENT_DIGITS))
        return _WordForms(
            is_plain,
            has_point,
            has_comma,
            has_slash,
            second_run,
            decimal_places,
            has_exponent,
            exponent_run,
            exponent_is_negative=sign == ord("-"),
        )

    def _significands(self, first_run: Array, forms: _WordForms, is_plain: Array) -> Array:
        """Return the digits without their point or comma, as 1250 for 12.50, or a fraction's numerator."""
        whole = self._run_values[first_run]
        places = forms.decimal_places
        decimals = _zero_unless(places > 0, self._run_values[forms.second_run])
        values = whole * _POWERS_OF_TEN[np.minimum(places, _UINT64_DIGITS)] + decimals
        values[~is_plain] = 0
        # The 0 of 0.123 is not counted, so that 19 decimals after it still fit.
        whole_digits = self._run_lengths[first_run]
        digits = _zero_unless((whole > 0) | (whole_digits > _UINT64_DIGITS), whole_digits) + places
        last_run = _next_if(forms.has_point | forms.has_comma, first_run)
        return self._exact_integers(values, is_plain & (digits > _UINT64_DIGITS), first_run, last_run)

    def _denominators(self, run: Array, is_fraction: Array) -> Array:
        """Return the denominator of each word that is a fraction, and 0 for the others."""
        values = _zero_unless(is_fraction, self._run_values[run])
        overflowed = is_fraction & (self._run_lengths[run] > _UINT64_DIGITS)
        return self._exact_integers(values, overflowed, run, run)

    def _read_any_forms(self, first_run: Array, last: Array, is_negative: Array) -> tuple[ScanResult, Array]:
        """Read integers, decimals and fractions. Also tell which of the words are plain."""
        forms = self._forms(first_run, last)
        is_plain = forms.is_plain
        is_fraction = forms.has_slash & is_plain
        if is_fraction.any():
            denominators = self._denominators(forms.second_run, is_fraction)
            is_plain = is_plain & (~is_fraction | (denominators != 0))
            is_fraction &= is_plain

        numerators = self._significands(first_run, forms, is_plain)
        _negate(numerators, is_negative)
        is_nonzero = numerators != 0  # 0e999 is just 0, and so is every word that is not plain.
        exponent_sizes = self._run_values[forms.exponent_run].view(np.int64)
        exponent_sizes = _zero_unless(forms.has_exponent & is_nonzero, exponent_sizes)
        exponents = np.where(forms.exponent_is_negative, -exponent_sizes, exponent_sizes)
        values = _times_powers_of_ten(numerators, exponents - _zero_unless(is_nonzero, forms.decimal_places))
        if is_fraction.any():
            powers_of_ten = integer_array(values.denominators)[values.denominator_index]
            merged = np.where(is_fraction, denominators, powers_of_ten)
            values = FractionBatch(values.numerators, *distinct(merged))

        kinds = _zero_unless(forms.has_point, np.uint8(DECIMAL_POINT))
        kinds += _zero_unless(forms.has_comma, np.uint8(DECIMAL_COMMA))
        return ScanResult(values, kinds, int(exponent_bits(exponent_sizes).sum())), is_plain


def _has_only_short_integers(data: bytes) -> bool:
    """Tell whether each word is a minus sign or none, then digits, in at most 18 characters."""
    characters = np.frombuffer(data, np.uint8)
    is_digit = _is_digit(characters)
    is_minus = characters == ord("-")
    is_end = characters == ord(END)
    if is_end[0] or not (is_digit | is_minus | is_end).all():
        return False
    ends_without_digit = is_end[1:] & ~is_digit[:-1]
    minus_inside_word = is_minus[1:] & ~is_end[:-1]
    if (ends_without_digit | minus_inside_word).any():
        return False
    # `in_one_word[k]` says that the `length` characters from k on are in one word. Each pass doubles
    # `length`, up to 19, so what is left at the end marks a word that is too long.
    in_one_word = ~is_end
    length = 1
    while length < _UINT64_DIGITS:
        step = min(length, _UINT64_DIGITS - length)
        in_one_word = in_one_word[step:] & in_one_word[:-step]
        length += step
    return not in_one_word.any()


def scan(data: bytes) -> ScanResult:
    """Read all the words. If all are short integers, NumPy's parser for `int64` reads them directly."""
    if not _has_only_short_integers(data):
        return WordScanner(data).numbers()
    values = np.fromstring(data.translate(_ENDS_TO_SPACES), np.int64, sep=" ")
    return ScanResult(FractionBatch.of_integers(values), np.full(len(values), NO_DECIMAL_MARK, np.uint8))
