"""Moving matrices and formulas to the field in which a trial runs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

from formulab.fields import QQ, Field, Matrix
from formulab.formulas import Formula, nodes
from formulab.formulas.binding import Point


@cache
def _root(small: Field, large: Field) -> int:
    """Return the element of an extension to which the smaller field's x goes."""
    import flint

    assert small.modulus is not None
    assert large.modulus is not None
    p = small.characteristic
    context = flint.fq_default_ctx(modulus=flint.fmpz_mod_poly_ctx(p)(list(large.modulus[::-1])))
    roots = flint.fq_default_poly_ctx(context)(list(small.modulus[::-1])).roots()
    return min(sum(int(c) * p**i for i, c in enumerate(root.to_list())) for root, _ in roots)


def moved(matrix: Matrix, field: Field) -> Matrix:
    """Reduce a rational matrix modulo a prime, or embed a finite one in an extension."""
    source = matrix.field
    if source is field or 0 in matrix.shape:
        return matrix if source is field else field.zeros(*matrix.shape)
    if source.degree == 1:
        return field.matrix(matrix._elements())
    p, numbers, result = source.characteristic, matrix._elements().astype(object), field.zeros(*matrix.shape)
    for i in reversed(range(source.degree)):
        result = result.scale(_root(source, field)) + field.matrix(numbers // p**i % p)
    return result


def lifted(point: Point) -> Point:
    """Return the integer point nearest to 0 with these residues, which keeps any symmetry."""
    p = point.field.characteristic
    values = {name: (m._elements().astype(object) + p // 2) % p - p // 2 for name, m in point.items()}
    return Point({name: QQ._wrap(value) for name, value in values.items()}, QQ, point.sizes)


def with_constants(
    formulas: Sequence[Formula], convert: Callable[[Matrix], Matrix]
) -> dict[Formula, Formula]:
    """Rebuild every node under some formulas with its constants converted."""
    new: dict[Formula, Formula] = {}
    for node in nodes.walk(formulas):
        label = convert(node._label) if isinstance(node, nodes.Constant) else node._label
        new[node] = type(node)._make(node.shape, (new[x] for x in node._operands), label)
    return new
