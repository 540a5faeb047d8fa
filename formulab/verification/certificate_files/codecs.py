"""Codecs: the parts from which the format of a certificate's file is put together.

A `Codec` turns one kind of value into JSON and back. Small ones, such as `INDEX` and `NUMBER`, are combined
by `many`, `row`, `record` and the like, so the format is stated once, and writing and reading cannot drift
apart. For example, `many(row(INDEX, NUMBER))` is a list such as `[[0, "1/2"], [3, "-1"]]`.

Reading trusts nothing: each codec checks the type and the range of what it is given, or raises `ParseError`.
"""

from __future__ import annotations

import contextlib
import dataclasses
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias, TypeVar

from gmpy2 import mpq, mpz

from formulab import capacity
from formulab.errors import ParseError
from formulab.fields import QQ, Field
from formulab.formulas import Formula
from formulab.verification.checker.meter import WorkMeter, bit_length, weight_of_bits

Json: TypeAlias = Any
"""What `json.loads` returns: a value from outside, whose type is not known until it has been checked."""
FieldDescription: TypeAlias = tuple[int, tuple[int, ...] | None]
"""A characteristic, and the coefficients of an extension's polynomial."""

LARGEST = 2**53 - 1
"""The largest JSON integer that every language reads exactly. Numbers that can be longer are text."""
_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(/[1-9][0-9]*)?")
_HASH_BITS = 61  # Python hashes numbers modulo 2⁶¹ − 1.
# A field takes a few bytes to name however dear it is, so the size of a file says nothing of this work.
# Three times the limit, some ten seconds, admits every GF(2ᵏ) that `GF` itself makes within the limit.
_SCALE_FOR_FIELDS = 3

_Key = TypeVar("_Key")
_Item = TypeVar("_Item")


@dataclasses.dataclass
class FileContext:
    """What the codecs share while one file is read or written.

    Attributes:
        field: The field of the matrices that come next.
        version: When reading, the file's version. When writing, the least that has all that was written.
        formulas: When reading, the table of formulas so far.
        places: When writing, the place of each formula in that table.
        evaluated: The formulas of `"constant"` steps, which a check will evaluate.
        path: The keys that lead to the value at hand, for the message of an error.
        meter: The work that reading has done.
        field_meter: The work of making fields, which has an allowance of its own.
        fields: The fields that have been read, so that each is paid for once.
        long_numbers: The long numbers that have been read, by their hash.
    """

    field: Field = QQ
    version: int = 1
    formulas: list[Formula] = dataclasses.field(default_factory=list)
    places: dict[Formula, int] = dataclasses.field(default_factory=dict)
    evaluated: list[Formula] = dataclasses.field(default_factory=list)
    path: list[str | int] = dataclasses.field(default_factory=list)
    meter: WorkMeter = dataclasses.field(default_factory=lambda: WorkMeter("this file", metered=False))
    field_meter: WorkMeter = dataclasses.field(
        default_factory=lambda: WorkMeter("making the fields of this certificate", scale=_SCALE_FOR_FIELDS)
    )
    fields: dict[FieldDescription, Field] = dataclasses.field(default_factory=dict)
    long_numbers: dict[int, set[str]] = dataclasses.field(default_factory=dict)

    @contextlib.contextmanager
    def inside(self, key: str | int) -> Iterator[None]:
        """Go one key down. After an error the path stays, to say where it was."""
        self.path.append(key)
        yield
        self.path.pop()

    def write_in(self, version: int) -> None:
        """Note that what is being written needs at least this version of the format."""
        self.version = max(self.version, version)

    def expect_version(self, version: int, what: str) -> None:
        """Refuse something that is being read, if the file says a version from before it existed."""
        if version > self.version:
            raise ParseError(
                f"{what} needs version {version} of the format, but the file says {self.version}"
            )


class Codec(NamedTuple):
    """From a value to JSON, and back."""

    write: Callable[[Any, FileContext], Json]
    read: Callable[[Json, FileContext], Any]


def expect(condition: object, what: str) -> None:
    """Refuse the value at hand unless the condition holds. `what` completes "expected …"."""
    if not condition:
        raise ParseError(f"expected {what}")


def expect_keys(value: Json, *keys: str) -> None:
    """Refuse anything but an object with exactly these keys."""
    has_keys = isinstance(value, dict) and value.keys() == set(keys)
    expect(has_keys, f"an object with the keys {', '.join(keys)}")


def read_at(codec: Codec, value: Json, key: str | int, context: FileContext) -> Any:
    """Read one member of a list or an object."""
    context.path.append(key)  # As `inside` does, which is too slow for every value of a file.
    member = codec.read(value[key], context)
    context.path.pop()
    return member


def unique(pairs: Collection[tuple[_Key, _Item]]) -> dict[_Key, _Item]:
    """Return pairs as a dictionary, or refuse them if a key comes twice."""
    found = dict(pairs)
    expect(len(found) == len(pairs), "each key once")
    return found


def _primitive(kind: type, what: str, fits: Callable[[Any], object]) -> Codec:
    """Return the codec for one of JSON's own types. It must be exactly `kind`, so `true` is no integer."""

    def read(value: Json, context: FileContext) -> Any:
        expect(type(value) is kind and fits(value), what)
        return value

    def write(value: Any, context: FileContext) -> Json:
        return read(kind(value), context)  # What could not be read back is not written.

    return Codec(write, read)


FLAG = _primitive(bool, "true or false", lambda value: True)
INDEX = _primitive(int, "an integer from 0 to 2^53 - 1", lambda value: 0 <= value <= LARGEST)
INTEGER = _primitive(int, "an integer from -(2^53 - 1) to 2^53 - 1", lambda value: abs(value) <= LARGEST)
_TEXT = _primitive(str, "a name", lambda value: value != "")


def _read_name(value: Json, context: FileContext) -> str:
    name: str = _TEXT.read(value, context)
    # A name is written once, but is compared and printed wherever it is used. So a long one counts more.
    context.meter.spend(len(name) ** 2 // 256)
    return name


def _write_number(value: mpq | int, context: FileContext) -> str:
    return str(mpq(int(value.numerator), int(value.denominator)))  # `str` refuses a long `int`.


def _read_number(value: Json, context: FileContext) -> mpq:
    expect(isinstance(value, str) and _NUMBER.fullmatch(value), 'a number in quotes, such as "-3/4"')
    numerator, _, denominator = value.partition("/")
    if max(len(numerator.lstrip("-")), len(denominator)) > capacity.current.digits:
        raise capacity.exceeded("a number in this certificate", "digits")
    context.meter.spend(weight_of_bits(3 * len(value) // 2))  # The bits of half of its digits.
    number = mpq(mpz(numerator), mpz(denominator or 1))
    if bit_length(number) >= _HASH_BITS:
        # Long numbers can be chosen to have one hash, and a dictionary compares all such keys.
        alike = context.long_numbers.setdefault(hash(number), set())
        alike.add(value)
        context.meter.spend(len(alike))
    return number


def _read_natural(value: Json, context: FileContext) -> int:
    number = _read_number(value, context)
    expect(value.isdigit(), "a whole number that is not negative")
    return int(number)


NAME = Codec(_TEXT.write, _read_name)
"""Text that is not empty."""
NUMBER = Codec(_write_number, _read_number)
"""A rational number of any length, as text."""
NATURAL = Codec(_write_number, _read_natural)
"""An integer of any length that is not negative, as text."""


def converted(codec: Codec, before: Callable[[Any], Any], after: Callable[[Any], Any]) -> Codec:
    """Return a codec that applies `before` to a value that it writes, and `after` to one that it reads."""
    return Codec(
        lambda value, context: codec.write(before(value), context),
        lambda value, context: after(codec.read(value, context)),
    )


def versioned(codec: Codec, version_of: Callable[[Any, WorkMeter], int], what: str) -> Codec:
    """Return a codec for values of which some need a later version of the format.

    `version_of` gives the version that a value needs, and pays the meter if finding that is long work.
    """

    def write(value: Any, context: FileContext) -> Json:
        context.write_in(version_of(value, context.meter))
        return codec.write(value, context)

    def read(value: Json, context: FileContext) -> Any:
        found = codec.read(value, context)
        context.expect_version(version_of(found, context.meter), what)
        return found

    return Codec(write, read)


def optional(codec: Codec) -> Codec:
    """Return the codec for a value or `None`, which is written as null."""
    return Codec(
        lambda value, context: None if value is None else codec.write(value, context),
        lambda value, context: None if value is None else codec.read(value, context),
    )


def many(codec: Codec) -> Codec:
    """Return the codec for a list of any length, which is read as a tuple."""

    def write(values: Any, context: FileContext) -> Json:
        return [codec.write(value, context) for value in values]

    def read(value: Json, context: FileContext) -> tuple[Any, ...]:
        expect(isinstance(value, list), "a list")
        return tuple(read_at(codec, value, place, context) for place in range(len(value)))

    return Codec(write, read)


def row(*codecs: Codec) -> Codec:
    """Return the codec for a list with one value for each of these codecs, which is read as a tuple."""

    def write(values: Any, context: FileContext) -> Json:
        return [codec.write(value, context) for codec, value in zip(codecs, values, strict=True)]

    def read(value: Json, context: FileContext) -> tuple[Any, ...]:
        expect(isinstance(value, list) and len(value) == len(codecs), f"a list of {len(codecs)} values")
        return tuple(read_at(codec, value, place, context) for place, codec in enumerate(codecs))

    return Codec(write, read)


def tagged(kinds: Mapping[str, tuple[Codec, ...]]) -> Codec:
    """Return the codec for a list such as `["sum", 3, 5]`, whose first member picks the others' codecs."""
    rows = {tag: row(NAME, *codecs) for tag, codecs in kinds.items()}
    expected = f"a list that starts with one of: {', '.join(rows)}"

    def write(value: Any, context: FileContext) -> Json:
        return rows[value[0]].write(value, context)

    def read(value: Json, context: FileContext) -> Any:
        expect(isinstance(value, list) and value and isinstance(value[0], str) and value[0] in rows, expected)
        return rows[value[0]].read(value, context)

    return Codec(write, read)


def record(**codecs: Codec) -> Codec:
    """Return the codec that writes a tuple as an object with these keys, in their order."""

    def write(values: Any, context: FileContext) -> Json:
        return {key: codecs[key].write(value, context) for key, value in zip(codecs, values, strict=True)}

    def read(value: Json, context: FileContext) -> tuple[Any, ...]:
        expect_keys(value, *codecs)
        return tuple(read_at(codec, value, key, context) for key, codec in codecs.items())

    return Codec(write, read)


def named(codec: Codec) -> Codec:
    """Return the codec that writes a dictionary whose keys are names as an object."""

    def write(values: Any, context: FileContext) -> Json:
        return {name: codec.write(value, context) for name, value in values.items()}

    def read(value: Json, context: FileContext) -> dict[str, Any]:
        expect(isinstance(value, dict) and all(value), "an object whose keys are names")
        return {NAME.read(name, context): read_at(codec, value, name, context) for name in value}

    return Codec(write, read)


def keyed(key: Codec, value: Codec) -> Codec:
    """Return the codec that writes a dictionary with any keys as a list of [key, value]."""
    return converted(many(row(key, value)), lambda found: dict(found).items(), unique)
