"""Sizes, fields, matrices and the table of formulas in a certificate's file."""

from __future__ import annotations

from typing import Any

from formulab import capacity
from formulab.errors import FieldError
from formulab.fields import GF, QQ, Field, Matrix, primitives
from formulab.formulas import Dim, Formula, nodes
from formulab.formulas.dimensions import Size, coefficients, constant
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


def _field(description: tuple[int, tuple[int, ...] | None]) -> Field:
    p, modulus = description
    expect((prime := GF(p) if p else QQ).degree == 1, "a characteristic that is 0 or a prime")
    if modulus is None:
        return prime
    expect(p and len(modulus) > 2 and max(modulus) < p, "a polynomial of degree 2 or more over GF(p)")
    if (len(modulus) - 1) ** 3 > capacity.current.entries:
        raise capacity.exceeded("the multiplication table of this field", "entries")
    return GF(p ** (len(modulus) - 1), modulus)


_ENTRIES = record(rows=INDEX, columns=INDEX, entries=many(NUMBER))


def _write_matrix(matrix: Matrix, context: Context) -> Any:
    if matrix.field is not context.field:
        raise FieldError(f"a matrix over {matrix.field} stands where the field is {context.field}")
    return _ENTRIES.write((*matrix.shape, primitives.listed(matrix)), context)


def _read_matrix(value: Any, context: Context) -> Matrix:
    (rows, columns, entries), field = _ENTRIES.read(value, context), context.field
    expect(len(entries) == rows * columns, f"{rows}×{columns} entries")
    if not entries:
        return field.zeros(rows, columns)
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
FIELD = converted(
    record(characteristic=NATURAL, polynomial=optional(many(NATURAL))),
    lambda field: (field.characteristic, field.modulus),
    _field,
)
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


def read_table(value: Any, context: Context) -> None:
    """Build the formulas, which derives and checks their shapes."""
    expect(isinstance(value, list), "a list")
    names = 0
    for k, line in enumerate(value):
        with context.inside(k):
            word, *fields = _NODE.read(line, context)
            node = KINDS[word][0](*fields, *[None] * (word == "input"))
            counts = [x for size in node.shape for x in (constant(size), *coefficients(size).values())]
            expect(max(counts) <= LARGEST, "a shape below 2^53")
            names += len(counts) * max(1, len(node.operands))
            if 5 * names > capacity.current.entries:
                raise capacity.exceeded("the table of formulas, at 5 entries a term of a size,", "entries")
            context.formulas.append(node)
