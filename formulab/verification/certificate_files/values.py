"""The codecs for sizes, fields and matrices in a certificate's file.

A short description can ask for a large prime or for a matrix of long numbers, so each is paid for on the
reader's meter before it is built.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from gmpy2 import lcm, mpq, mpz

from formulab.errors import FieldError
from formulab.fields import GF, QQ, Field, Matrix, primitives
from formulab.formulas import Dim
from formulab.formulas.dimensions import Size, coefficients, constant, is_linear, never_negative, terms_of
from formulab.verification.certificate_files.codecs import (
    INDEX,
    INTEGER,
    NAME,
    NATURAL,
    NUMBER,
    Codec,
    FieldDescription,
    FileContext,
    Json,
    expect,
    keyed,
    many,
    named,
    optional,
    read_at,
    record,
    row,
    versioned,
)
from formulab.verification.checker.meter import STEPS_TO_BUILD, WorkMeter, weight_of_bits

_SUM_OF_NAMES = row(named(INDEX), INTEGER)
_SUM_OF_PRODUCTS = row(keyed(many(NAME), INTEGER), INTEGER)
_MOST_FACTORS = 64  # With more, a product of dimensions could not be a shape unless most of them are 1.
_FIELD_PARTS = record(characteristic=NATURAL, polynomial=optional(many(NATURAL)))


def _write_size(size: Size, context: FileContext) -> Json:
    if not is_linear(size):
        return _SUM_OF_PRODUCTS.write((terms_of(size), constant(size)), context)
    if isinstance(size, Dim):
        return _SUM_OF_NAMES.write((coefficients(size), constant(size)), context)
    return INDEX.write(size, context)


def _read_size(value: Json, context: FileContext) -> Size:
    if not isinstance(value, list):
        return int(INDEX.read(value, context))
    # Sizes are compared as they are written, so each has only one spelling.
    if value and isinstance(value[0], list):
        size = _read_polynomial(value, context)
    else:
        counts, number = _SUM_OF_NAMES.read(value, context)
        expect(counts and all(counts.values()), "at least one name, and each at least once")
        size = Dim(counts, number)
    expect(never_negative(size), "a size that is not negative when each name is 1")
    return size


def _read_polynomial(value: Json, context: FileContext) -> Dim:
    """Read a size with a product of dimensions, and pay for testing its sign."""
    counts, number = _SUM_OF_PRODUCTS.read(value, context)
    for names, count in counts.items():
        expect(count and names and list(names) == sorted(names), "sorted names, and a factor that is not 0")
    size = Dim(counts, number)
    expect(not is_linear(size), "a product of at least two names")
    expect_short_products(size)
    context.meter.spend_on_sizes([size])
    return size


def expect_short_products(size: Size) -> None:
    """Refuse a size with a product of too many dimensions."""
    is_short = all(len(names) <= _MOST_FACTORS for names in terms_of(size))
    expect(is_short, f"a product of at most {_MOST_FACTORS} dimensions")


def version_for_sizes(sizes: Iterable[Size]) -> int:
    """Return the version that has these sizes. Version 1 has neither n·m nor n − 1."""
    for size in sizes:
        if not is_linear(size) or (constant(size) < 0 and never_negative(size)):
            return 2
    return 1


SIZE = versioned(
    Codec(_write_size, _read_size), lambda size, _: version_for_sizes([size]), "a size such as n - 1 or n*m"
)
"""A count, or `[{"n": 2}, 5]` for 2n + 5, or `[[[["m", "n"], 2]], 5]` for 2mn + 5."""


def _write_field(field: Field, context: FileContext) -> Json:
    return _FIELD_PARTS.write((field.characteristic, field.modulus), context)


def _read_field(value: Json, context: FileContext) -> Field:
    description: FieldDescription = _FIELD_PARTS.read(value, context)
    if description not in context.fields:
        p, polynomial = description
        degree = 1 if polynomial is None else len(polynomial) - 1
        _spend_on_field(p.bit_length(), degree, context.field_meter)
        context.fields[description] = _field(p, polynomial)
    return context.fields[description]


def _spend_on_field(bits: int, degree: int, meter: WorkMeter) -> None:
    """Pay for making a field of this degree over a prime of this length."""
    meter.spend(bits**2 * math.isqrt(bits) // 2500)  # Some dozens of powers modulo the prime, to test it.
    if degree > 1:
        # A table of degree³ numbers, and a test of about `degree` polynomials to find the default one.
        words = 1 + bits // 64
        meter.spend(degree**2 * (degree + bits) * words**2 // 8)


def _field(p: int, polynomial: tuple[int, ...] | None) -> Field:
    """Return the field that is described. `GF` checks that the polynomial is monic and irreducible."""
    prime_field = GF(p) if p else QQ
    expect(prime_field.degree == 1, "a characteristic that is 0 or a prime")
    if polynomial is None:
        return prime_field
    degree = len(polynomial) - 1
    expect(p and degree >= 2 and max(polynomial) < p, "a polynomial of degree 2 or more over GF(p)")
    return GF(p**degree, polynomial)


FIELD = Codec(_write_field, _read_field)
"""A characteristic, and for an extension its polynomial with the highest power first."""


def _read_entries(value: Json, context: FileContext) -> list[mpq]:
    """Read a list of numbers. A large matrix repeats most of its entries, so each is read only once."""
    expect(isinstance(value, list), "a list")
    context.meter.spend(len(value) // 4)
    known: dict[str, mpq] = {}
    for place, text in enumerate(value):
        if type(text) is not str or text not in known:
            number = read_at(NUMBER, value, place, context)
            known[text] = number
    return [known[text] for text in value]


_MATRIX_PARTS = record(rows=INDEX, columns=INDEX, entries=Codec(many(NUMBER).write, _read_entries))


def _write_matrix(matrix: Matrix, context: FileContext) -> Json:
    if matrix.field is not context.field:
        raise FieldError(f"a matrix over {matrix.field} stands where the field is {context.field}")
    return _MATRIX_PARTS.write((*matrix.shape, primitives.listed(matrix)), context)


def _read_matrix(value: Json, context: FileContext) -> Matrix:
    rows, columns, entries = _MATRIX_PARTS.read(value, context)
    field = context.field
    expect(len(entries) == rows * columns, f"{rows}×{columns} entries")
    if not entries:
        return field.zeros(rows, columns)
    _spend_on_entries(entries, field, context.meter)
    if order := field.order:
        expect(all(x.denominator == 1 and 0 <= x < order for x in entries), "elements, numbered from 0")
    return field.matrix([list(entries[i : i + columns]) for i in range(0, len(entries), columns)])


def _spend_on_entries(entries: Sequence[mpq], field: Field, meter: WorkMeter) -> None:
    """Pay for storing entries. Over Q they share a denominator, so unrelated ones make them all long."""
    common = mpz(1)
    for denominator in {entry.denominator for entry in entries}:
        meter.spend(weight_of_bits(common.bit_length() + denominator.bit_length()))
        common = lcm(common, denominator)
    bits = max(common.bit_length(), (field.order or 0).bit_length())
    meter.spend(2 * STEPS_TO_BUILD + len(entries) * (weight_of_bits(bits) + field.degree // 8))


MATRIX = Codec(_write_matrix, _read_matrix)
"""A shape and the entries, row by row, over the context's field."""
