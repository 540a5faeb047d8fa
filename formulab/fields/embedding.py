"""Moving a matrix to another field along a homomorphism. Nothing does this unasked."""

from __future__ import annotations

from functools import cache

from formulab.fields import primitives
from formulab.fields.matrix import Field, Matrix


def extends(large: Field, small: Field) -> bool:
    """Tell whether one field contains a copy of another."""
    return large.characteristic == small.characteristic and large.degree % small.degree == 0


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
        return field.matrix(primitives.elements_of(matrix))
    p, numbers, result = (
        source.characteristic,
        primitives.elements_of(matrix).astype(object),
        field.zeros(*matrix.shape),
    )
    for i in reversed(range(source.degree)):
        result = result.scale(_root(source, field)) + field.matrix(numbers // p**i % p)
    return result
