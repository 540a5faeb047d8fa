"""Moving a matrix to another field along a homomorphism: from Q to GF(p), or from GF(q) to an extension.

The verifier uses this to evaluate a claim's constants in a larger field, where a random point is more
likely to show a difference. Operators and `Field.matrix` never move a value unasked.
"""

from __future__ import annotations

from functools import cache

from formulab.fields import primitives
from formulab.fields.matrix import Field, Matrix


def extends(large: Field, small: Field) -> bool:
    """Tell whether one field contains a copy of another."""
    return large.characteristic == small.characteristic and large.degree % small.degree == 0


@cache
def _image_of_x(small: Field, large: Field) -> int:
    """Return the number of the element of `large` to which the x of `small` = GF(p)[x] / (modulus) goes.

    Any root of the modulus would give an embedding. Saved certificates rely on its being the one with the
    least number.
    """
    import flint

    assert small.modulus is not None
    assert large.modulus is not None
    p = small.characteristic
    # FLINT lists coefficients from the lowest power up.
    context = flint.fq_default_ctx(modulus=flint.fmpz_mod_poly_ctx(p)(list(reversed(large.modulus))))
    roots = flint.fq_default_poly_ctx(context)(list(reversed(small.modulus))).roots()
    numbers = [sum(int(c) * p**i for i, c in enumerate(root.to_list())) for root, _multiplicity in roots]
    return min(numbers)


def moved(matrix: Matrix, field: Field) -> Matrix:
    """Return a matrix in another field: from Q modulo a prime, or from a finite field in an extension."""
    source = matrix.field
    if source is field:
        return matrix
    if 0 in matrix.shape:
        return field.zeros(*matrix.shape)
    if source.degree == 1:  # Q or GF(p), whose entries the new field can read as plain numbers.
        return field.matrix(primitives.elements_of(matrix))
    # Each entry is a polynomial in x. Evaluate them all at the image of x, by Horner's rule.
    p = source.characteristic
    numbers = primitives.elements_of(matrix).astype(object)
    x = _image_of_x(source, field)
    result = field.zeros(*matrix.shape)
    for power in reversed(range(source.degree)):
        coefficients = field.matrix(numbers // p**power % p)
        result = result.scale(x) + coefficients
    return result
