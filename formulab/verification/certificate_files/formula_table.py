"""The table of formulas in a certificate's file.

Each node is one row, such as `["product", 3, 5]`: the word of its kind, and then its fields. An operand is
the place of an earlier row, so a part that is used twice is written once, and there can be no cycle.
Everywhere else in the file, a formula is its place in this table. In this file a *field* is an attribute of a
node, and a *word* is the name of a kind of node.
"""

from __future__ import annotations

from typing import Any, TypeAlias

from formulab.errors import UsageError
from formulab.formulas import Formula, nodes
from formulab.formulas.dimensions import constant, terms_of
from formulab.verification.certificate_files.codecs import (
    INDEX,
    LARGEST,
    NAME,
    NATURAL,
    NUMBER,
    Codec,
    FileContext,
    Json,
    converted,
    expect,
    many,
    tagged,
)
from formulab.verification.certificate_files.values import (
    MATRIX,
    SIZE,
    expect_short_products,
    version_for_sizes,
)
from formulab.verification.checker.meter import STEPS_TO_BUILD, WorkMeter

_Grid: TypeAlias = tuple[tuple[Formula, ...], ...]


def _write_formula(formula: Formula, context: FileContext) -> int:
    """Return a formula's place, after giving one to each of its nodes that has none."""
    for node in nodes.walk([formula], context.places.__contains__):
        if node.word not in KINDS:
            raise UsageError(f"this certificate cannot be saved: the format has no {node.word!r} formulas")
        context.places.setdefault(node, len(context.places))
    return context.places[formula]


def _read_formula(value: Json, context: FileContext) -> Formula:
    expect(INDEX.read(value, context) < len(context.formulas), "the place of an earlier formula")
    return context.formulas[value]


FORMULA = Codec(_write_formula, _read_formula)
"""The place of a formula in the table."""

_PROMISES = {str(promise): promise for promise in nodes.Promises}


def _promises(words: tuple[str, ...]) -> nodes.Promises:
    expect(_PROMISES.keys() >= set(words), f"promises among: {', '.join(_PROMISES)}")
    return nodes.Promises(sum(_PROMISES[word].value for word in set(words)))


def _grid(cells: _Grid) -> _Grid:
    expect(cells and all(cells), "at least one row, and a block in each")
    return cells


_CODEC_FOR_TYPE = {
    "Formula": FORMULA,
    "Size": SIZE,
    "str": NAME,
    "int": NATURAL,
    "mpq": NUMBER,
    "Matrix": MATRIX,
    "Promises": converted(many(NAME), lambda promises: str(promises).split(), _promises),
    "tuple[tuple[Formula, ...], ...]": converted(many(many(FORMULA)), tuple, _grid),
}
"""How a field of a node is written, by the type with which its class declares it."""
_NOT_SAVED = "origin"  # The SymPy object that an input came from. An input that is read has none.

_KINDS_BY_VERSION: dict[int, tuple[type[nodes.Node], ...]] = {
    1: (
        *(nodes.Symbol, nodes.Constant, nodes.Identity, nodes.Zero, nodes.Ones),
        *(nodes.Sum, nodes.Difference, nodes.Product, nodes.Scaled, nodes.Multiple, nodes.Power),
        *(nodes.Inverse, nodes.Transpose, nodes.PseudoInverse, nodes.Trace, nodes.Determinant),
        *(nodes.Diag, nodes.Slice, nodes.Block),
    ),
    2: (nodes.Kronecker, nodes.Hadamard, nodes.Reshape, nodes.Adjugate),
}
"""The kinds that each version adds. Their words, and the order of their fields, are part of the format."""
_VERSION_OF_KIND = {kind: version for version, kinds in _KINDS_BY_VERSION.items() for kind in kinds}


def _version_of(node: nodes.Node) -> int:
    """Return the version that a node needs, apart from what its fields need."""
    if isinstance(node, nodes.Slice):  # The first of n rows leaves n − 1, which no field shows.
        rows, columns = node.operand.shape
        return version_for_sizes([rows - node.top - node.height, columns - node.left - node.width])
    return _VERSION_OF_KIND[type(node)]


def _saved_fields(kind: type[nodes.Node]) -> dict[str, Codec]:
    """Return the codec for each field of a kind of node, by name and in order."""
    types = {name: kind.__annotations__[name] for name in kind.__match_args__ if name != _NOT_SAVED}
    return {name: _CODEC_FOR_TYPE[declared] for name, declared in types.items()}


KINDS: dict[str, tuple[type[nodes.Node], dict[str, Codec]]] = {
    kind.word: (kind, _saved_fields(kind)) for kind in _VERSION_OF_KIND
}
"""Each kind of formula by its word in a file, with the fields that are saved."""
_ROW = tagged({word: tuple(fields.values()) for word, (_, fields) in KINDS.items()})


def write_table(context: FileContext) -> list[Json]:
    """Write every formula that has been referred to, each after its operands."""
    rows = []
    for node in map(nodes.kind, list(context.places)):
        _, fields = KINDS[node.word]
        context.write_in(_version_of(node))
        rows.append(_ROW.write((node.word, *(getattr(node, name) for name in fields)), context))
    return rows


def read_table(value: Json, context: FileContext) -> None:
    """Build the formulas into the context, which derives and checks their shapes."""
    expect(isinstance(value, list), "a list")
    for place, row in enumerate(value):
        with context.inside(place):
            word, *fields = _ROW.read(row, context)
            node = _built(word, fields, context.meter)
            context.expect_version(_version_of(node), f"this {word!r} formula")
            context.formulas.append(node)


def _built(word: str, fields: list[Any], meter: WorkMeter) -> nodes.Node:
    """Return the node for one row."""
    kind, _ = KINDS[word]
    meter.spend(STEPS_TO_BUILD)
    if kind is nodes.Block:
        _spend_on_grid(fields[0], meter)
    meter.spend_on_products_of_sizes(kind, fields)
    node = kind(*fields, None) if _NOT_SAVED in kind.__match_args__ else kind(*fields)  # `None`: no origin.
    # With each row of the table, a block matrix can double a size, and a Kronecker product square it.
    for size in node.shape:
        expect(max([abs(constant(size)), *terms_of(size).values()]) <= LARGEST, "a shape below 2^53")
        expect_short_products(size)
    meter.spend_on_shape(node)
    return node


def _spend_on_grid(cells: _Grid, meter: WorkMeter) -> None:
    """Pay for a block matrix. Multiplying it out adds each block of a line to all those before it."""
    meter.spend((len(cells) ** 2 + len(cells[0]) ** 2) // 8)
    meter.spend_on_sizes([line[0].shape[0] for line in cells])
    meter.spend_on_sizes([cell.shape[1] for cell in cells[0]])
