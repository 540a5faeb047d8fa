"""The parts from which the format is put together. Each knows how to write a value and how to read it."""

from __future__ import annotations

import contextlib
import dataclasses
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from gmpy2 import mpq, mpz

from formulab import capacity
from formulab.errors import ParseError
from formulab.fields import QQ, Field
from formulab.formulas import Formula
from formulab.verification.checking.meter import WorkMeter, bit_length, weight_of_bits

LARGEST = 2**53 - 1
"""The largest JSON integer that every language reads exactly. Numbers that can be longer are text."""
_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(/[1-9][0-9]*)?")


@dataclasses.dataclass
class Context:
    """What one file's values refer to.

    Attributes:
        field: The field of the matrices that come next.
        formulas: When reading, the table so far.
        places: When writing, the place of each formula in the table.
        evaluated: The formulas of `constant` steps, which a check will evaluate.
        path: The keys that lead to the value at hand.
        fields: The fields that have been read, by their characteristic and polynomial.
        meter: The work that reading has done.
        long_numbers: The long numbers that have been read, by their hash.
    """

    field: Field = QQ
    formulas: list[Formula] = dataclasses.field(default_factory=list)
    places: dict[Formula, int] = dataclasses.field(default_factory=dict)
    evaluated: list[Formula] = dataclasses.field(default_factory=list)
    path: list[str | int] = dataclasses.field(default_factory=list)
    fields: dict[tuple[Any, ...], Field] = dataclasses.field(default_factory=dict)
    meter: WorkMeter = dataclasses.field(default_factory=lambda: WorkMeter("reading this certificate"))
    long_numbers: dict[int, set[str]] = dataclasses.field(default_factory=dict)

    @contextlib.contextmanager
    def inside(self, key: str | int) -> Iterator[None]:
        """Go one key down. After an error the path stays, to say where it was."""
        self.path.append(key)
        yield
        self.path.pop()


class Codec(NamedTuple):
    """From a value to JSON, and back."""

    write: Callable[[Any, Context], Any]
    read: Callable[[Any, Context], Any]


def expect(condition: object, what: str) -> None:
    """Refuse the value at hand unless the condition holds."""
    if not condition:
        raise ParseError(f"expected {what}")


def read_at(codec: Codec, value: Any, key: str | int, context: Context) -> Any:
    """Read one member of a list or an object."""
    context.path.append(key)  # As `inside` does, which is too slow for every value of a file.
    member = codec.read(value[key], context)
    context.path.pop()
    return member


def _plain(kind: type, what: str, fits: Callable[[Any], object]) -> Codec:
    def read(value: Any, context: Context) -> Any:
        expect(type(value) is kind and fits(value), what)
        return value

    return Codec(lambda value, context: read(kind(value), context), read)


FLAG = _plain(bool, "true or false", lambda value: True)
INDEX = _plain(int, "an integer from 0 to 2^53 - 1", lambda value: 0 <= value <= LARGEST)
_TEXT = _plain(str, "a name", bool)


def _read_name(value: Any, context: Context) -> str:
    name: str = _TEXT.read(value, context)
    # A name is written once, but is compared and printed wherever it is used. So a long one counts more.
    context.meter.spend(len(name) ** 2 // 256)
    return name


NAME = Codec(_TEXT.write, _read_name)


def _read_number(value: Any, context: Context) -> Any:
    expect(isinstance(value, str) and _NUMBER.fullmatch(value), 'a number in quotes, such as "-3/4"')
    if max(map(len, value.lstrip("-").split("/"))) > capacity.current.digits:
        raise capacity.exceeded("a number in this certificate", "digits")
    context.meter.spend(weight_of_bits(3 * len(value) // 2))
    number = mpq(*map(mpz, value.split("/")))
    if bit_length(number) > 60:
        # Python hashes numbers modulo 2⁶¹ − 1, and a dictionary compares all keys that have one hash.
        alike = context.long_numbers.setdefault(hash(number), set())
        alike.add(value)
        context.meter.spend(len(alike))
    return number


def _read_natural(value: Any, context: Context) -> int:
    number = _read_number(value, context)
    expect(value.isdigit(), "a whole number that is not negative")
    return int(number)


NUMBER = Codec(lambda value, context: str(mpq(int(value.numerator), int(value.denominator))), _read_number)
NATURAL = Codec(NUMBER.write, _read_natural)


def converted(codec: Codec, before: Callable[[Any], Any], after: Callable[[Any], Any]) -> Codec:
    """Change a value before it is written, and after it is read."""
    return Codec(
        lambda value, context: codec.write(before(value), context),
        lambda value, context: after(codec.read(value, context)),
    )


def optional(codec: Codec) -> Codec:
    """A value or null."""
    return Codec(
        lambda value, context: None if value is None else codec.write(value, context),
        lambda value, context: None if value is None else codec.read(value, context),
    )


def many(codec: Codec) -> Codec:
    """A list of any length."""

    def read(value: Any, context: Context) -> tuple[Any, ...]:
        expect(isinstance(value, list), "a list")
        return tuple(read_at(codec, value, k, context) for k in range(len(value)))

    return Codec(lambda values, context: [codec.write(x, context) for x in values], read)


def row(*codecs: Codec) -> Codec:
    """A list with one value of each kind."""

    def read(value: Any, context: Context) -> tuple[Any, ...]:
        expect(isinstance(value, list) and len(value) == len(codecs), f"a list of {len(codecs)} values")
        return tuple(read_at(codec, value, k, context) for k, codec in enumerate(codecs))

    return Codec(
        lambda values, context: [c.write(x, context) for c, x in zip(codecs, values, strict=True)], read
    )


def tagged(kinds: Mapping[str, tuple[Codec, ...]]) -> Codec:
    """A list that starts with a word, which says what follows."""
    rows = {tag: row(NAME, *codecs) for tag, codecs in kinds.items()}

    def read(value: Any, context: Context) -> Any:
        known = isinstance(value, list) and value and isinstance(value[0], str) and value[0] in rows
        expect(known, f"a list that starts with one of: {', '.join(rows)}")
        return rows[value[0]].read(value, context)

    return Codec(lambda value, context: rows[value[0]].write(value, context), read)


def expect_keys(value: Any, *keys: str) -> None:
    """Refuse anything but an object with exactly these keys."""
    expect(
        isinstance(value, dict) and value.keys() == set(keys), f"an object with the keys {', '.join(keys)}"
    )


def record(**codecs: Codec) -> Codec:
    """An object with these keys, for a tuple in their order."""

    def read(value: Any, context: Context) -> tuple[Any, ...]:
        expect_keys(value, *codecs)
        return tuple(read_at(codec, value, key, context) for key, codec in codecs.items())

    def write(values: Any, context: Context) -> dict[str, Any]:
        return {key: c.write(x, context) for (key, c), x in zip(codecs.items(), values, strict=True)}

    return Codec(write, read)


def named(codec: Codec) -> Codec:
    """An object with a value for each of any names."""

    def read(value: Any, context: Context) -> dict[str, Any]:
        expect(isinstance(value, dict) and all(value), "an object whose keys are names")
        return {NAME.read(name, context): read_at(codec, value, name, context) for name in value}

    return Codec(lambda values, context: {name: codec.write(x, context) for name, x in values.items()}, read)


def unique(pairs: Any) -> dict[Any, Any]:
    """Return pairs as a dictionary, or refuse them if a key comes twice."""
    expect(len(found := dict(pairs)) == len(pairs), "each key once")
    return found


def keyed(key: Codec, value: Codec) -> Codec:
    """A list of [key, value], for a dictionary."""
    return converted(many(row(key, value)), lambda found: dict(found).items(), unique)
