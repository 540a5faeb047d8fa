"""Sizes, fields, matrices and the table of formulas in a certificate's file."""

from __future__ import annotations

from typing import Any

from gmpy2 import lcm, mpq, mpz

from formulab.errors import FieldError
from formulab.fields import GF, QQ, Field, Matrix, primitives
from formulab.formulas import Dim, Formula, nodes
from formulab.formulas.dimensions import Size, coefficients, constant
from formulab.verification.checking.meter import STEPS_TO_BUILD, WorkMeter, weight_of_bits
from formulab.verification.storing.codecs import (
    INDEX,
    LARGEST,
    NAME,
    NATURAL,
    NUMBER,
    Codec,
    Context,
    converted,
    expect,
    many,
    named,
    optional,
    record,
    row,
    tagged,
)

_SUM_OF_NAMES = row(named(INDEX), INDEX)
_PROMISES = {str(promise): promise for promise in nodes.Promises}


def _write_size(size: Size, context: Context) -> Any:
    if isinstance(size, Dim):
        return _SUM_OF_NAMES.write((coefficients(size), constant(size)), context)
    return INDEX.write(size, context)


def _read_size(value: Any, context: Context) -> Size:
    if not isinstance(value, list):
        return int(INDEX.read(value, context))
    counts, rest = _SUM_OF_NAMES.read(value, context)
    expect(counts and all(counts.values()), "at least one name, and each at least once")
    return Dim(counts, rest)


_FIELD_PARTS = record(characteristic=NATURAL, polynomial=optional(many(NATURAL)))


def _read_field(value: Any, context: Context) -> Field:
    description = _FIELD_PARTS.read(value, context)
    if description not in context.fields:
        p, modulus = description
        _spend_on_field(p.bit_length(), 1 if modulus is None else len(modulus) - 1, context.meter)
        context.fields[description] = _field(description)
    return context.fields[description]


def _spend_on_field(bits: int, degree: int, meter: WorkMeter) -> None:
    """Pay for making a field of this degree over a prime of this length."""
    meter.spend(bits**3 // 30_000)  # Some dozens of powers modulo the prime, to test it.
    if degree > 1:
        # A table of degree³ numbers, and a test of about `degree` polynomials to find the default one.
        words = 1 + bits // 64
        meter.spend(degree**2 * (degree + bits) * words**2 // 8)


def _field(description: tuple[int, tuple[int, ...] | None]) -> Field:
    p, modulus = description
    expect((prime := GF(p) if p else QQ).degree == 1, "a characteristic that is 0 or a prime")
    if modulus is None:
        return prime
    expect(p and len(modulus) > 2 and max(modulus) < p, "a polynomial of degree 2 or more over GF(p)")
    return GF(p ** (len(modulus) - 1), modulus)


_ENTRIES = record(rows=INDEX, columns=INDEX, entries=many(NUMBER))


def _write_matrix(matrix: Matrix, context: Context) -> Any:
    if matrix.field is not context.field:
        raise FieldError(f"a matrix over {matrix.field} stands where the field is {context.field}")
    return _ENTRIES.write((*matrix.shape, primitives.listed(matrix)), context)


def _spend_on_entries(entries: tuple[mpq, ...], field: Field, meter: WorkMeter) -> None:
    """Pay for storing entries. Over Q they share a denominator, so unrelated ones make them all long."""
    common = mpz(1)
    for denominator in {entry.denominator for entry in entries}:
        meter.spend(weight_of_bits(common.bit_length() + denominator.bit_length()))
        common = lcm(common, denominator)
    bits = max(common.bit_length(), (field.order or 0).bit_length())
    meter.spend(2 * STEPS_TO_BUILD + len(entries) * (weight_of_bits(bits) + field.degree // 8))


def _read_matrix(value: Any, context: Context) -> Matrix:
    (rows, columns, entries), field = _ENTRIES.read(value, context), context.field
    expect(len(entries) == rows * columns, f"{rows}×{columns} entries")
    if not entries:
        return field.zeros(rows, columns)
    _spend_on_entries(entries, field, context.meter)
    if order := field.order:
        expect(all(x.denominator == 1 and 0 <= x < order for x in entries), "elements, numbered from 0")
    return field.matrix([list(entries[i : i + columns]) for i in range(0, len(entries), columns)])


def _write_formula(formula: Formula, context: Context) -> int:
    for node in nodes.walk([formula], context.places.__contains__):
        context.places.setdefault(node, len(context.places))
    return context.places[formula]


def _read_formula(value: Any, context: Context) -> Formula:
    expect(INDEX.read(value, context) < len(context.formulas), "the place of an earlier formula")
    return context.formulas[value]


def _promises(words: tuple[str, ...]) -> nodes.Promises:
    expect(_PROMISES.keys() >= set(words), f"promises among: {', '.join(_PROMISES)}")
    return nodes.Promises(sum(_PROMISES[word].value for word in set(words)))


def _grid(cells: tuple[tuple[Formula, ...], ...]) -> Any:
    expect(cells and all(cells), "at least one row, and a block in each")
    return cells


SIZE = Codec(_write_size, _read_size)
FIELD = Codec(lambda x, context: _FIELD_PARTS.write((x.characteristic, x.modulus), context), _read_field)
MATRIX = Codec(_write_matrix, _read_matrix)
FORMULA = Codec(_write_formula, _read_formula)

KINDS: dict[str, tuple[type[nodes.Node], tuple[Codec, ...]]] = {
    "input": (nodes.Symbol, (NAME, SIZE, SIZE, converted(many(NAME), lambda x: str(x).split(), _promises))),
    "constant": (nodes.Constant, (MATRIX,)),
    "identity": (nodes.Identity, (SIZE,)),
    "zero": (nodes.Zero, (SIZE, SIZE)),
    "ones": (nodes.Ones, (SIZE, SIZE)),
    "sum": (nodes.Sum, (FORMULA, FORMULA)),
    "difference": (nodes.Difference, (FORMULA, FORMULA)),
    "product": (nodes.Product, (FORMULA, FORMULA)),
    "scaled": (nodes.Scaled, (NUMBER, FORMULA)),
    "multiple": (nodes.Multiple, (FORMULA, FORMULA)),
    "power": (nodes.Power, (FORMULA, NATURAL)),
    "inverse": (nodes.Inverse, (FORMULA,)),
    "transpose": (nodes.Transpose, (FORMULA,)),
    "pinv": (nodes.PseudoInverse, (FORMULA,)),
    "trace": (nodes.Trace, (FORMULA,)),
    "det": (nodes.Determinant, (FORMULA,)),
    "diag": (nodes.Diag, (FORMULA,)),
    "slice": (nodes.Slice, (FORMULA, SIZE, SIZE, SIZE, SIZE)),
    "block": (nodes.Block, (converted(many(many(FORMULA)), tuple, _grid),)),
}
"""Each kind of formula by its word in a file, with its fields in order."""
_WORDS = {kind: word for word, (kind, _) in KINDS.items()}
_NODE = tagged({word: codecs for word, (_, codecs) in KINDS.items()})


def write_table(context: Context) -> list[Any]:
    """Write every formula that has been referred to, each after its operands."""
    rows = []
    for node in map(nodes.kind, list(context.places)):
        fields = (
            node.fields()[:-1] if isinstance(node, nodes.Symbol) else node.fields()
        )  # Not its SymPy origin.
        rows.append(_NODE.write((_WORDS[type(node)], *fields), context))
    return rows


def _spend_on_grid(cells: tuple[tuple[Formula, ...], ...], meter: WorkMeter) -> None:
    """Pay for a block matrix. Multiplying it out adds each block of a line to all those before it."""
    meter.spend((len(cells) ** 2 + len(cells[0]) ** 2) // 8)
    meter.spend_on_sizes([line[0].shape[0] for line in cells])
    meter.spend_on_sizes([cell.shape[1] for cell in cells[0]])


def read_table(value: Any, context: Context) -> None:
    """Build the formulas, which derives and checks their shapes."""
    expect(isinstance(value, list), "a list")
    for k, line in enumerate(value):
        with context.inside(k):
            word, *fields = _NODE.read(line, context)
            context.meter.spend(STEPS_TO_BUILD)
            if word == "block":
                _spend_on_grid(fields[0], context.meter)
            node = KINDS[word][0](*fields, *[None] * (word == "input"))
            counts = [x for size in node.shape for x in (constant(size), *coefficients(size).values())]
            expect(max(counts) <= LARGEST, "a shape below 2^53")
            context.meter.spend_on_shape(node)
            context.formulas.append(node)
