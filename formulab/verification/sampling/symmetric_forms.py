"""Symmetric matrices over GF(p) with a given Jordan form.

A real symmetric matrix is diagonalisable, but one over a finite field need not be: [[0, 1], [1, 0]] over
GF(2) has the minimal polynomial (x + 1)². Counterexamples to claims about symmetric inputs are often of
this kind, and no change of basis makes them from a diagonal matrix.

A companion matrix C multiplies by x modulo its polynomial. For any linear functional λ, that map is
self-adjoint for the bilinear form ⟨f, g⟩ = λ(f g). So C is symmetric in an orthonormal basis of the form.
The form of one block may have no such basis although that of a direct sum has, so the sum is taken first.
"""

from __future__ import annotations

import random
from collections.abc import Sequence

from formulab.fields import Matrix, bulk
from formulab.verification.sampling import polynomials

_FUNCTIONALS = 8  # Over GF(2), half of all functionals give a degenerate form.
_FORMS = 4  # About half of the other forms have an orthonormal basis.
_SPARE_VECTORS = 8  # About half of all vectors have a length that is a square.


def symmetrised(companions: Sequence[Matrix], source: random.Random) -> Matrix | None:
    """Look for a symmetric matrix that is similar to the direct sum of some companion matrices."""
    for _ in range(_FORMS):
        form = polynomials.direct_sum([_invariant_form(companion, source) for companion in companions])
        basis = _orthonormal_basis(form, source)
        if basis is not None:
            return basis.inv() @ polynomials.direct_sum(companions) @ basis
    return None


def _invariant_form(companion: Matrix, source: random.Random) -> Matrix:
    """Return the Hankel matrix of λ(xⁱ⁺ʲ) for a random λ, and draw again if it is degenerate."""
    for _ in range(_FUNCTIONALS):
        form = _hankel(companion, source)
        if form.rank() == form.shape[0]:
            break
    return form


def _hankel(companion: Matrix, source: random.Random) -> Matrix:
    size = companion.shape[0]
    rows = [companion.field.random(1, size, seed=source.getrandbits(32))]
    while len(rows) < size:
        rows.append(rows[-1] @ companion)
    return bulk.vstack(rows)


def _orthonormal_basis(form: Matrix, source: random.Random) -> Matrix | None:
    """Return P with Pᵀ·form·P = I, by Gram–Schmidt on random vectors, or `None` if those run out."""
    field, size = form.field, form.shape[0]
    basis = field.zeros(size, 0)
    for _ in range(2 * size + _SPARE_VECTORS):
        vector = field.random(size, 1, seed=source.getrandbits(32))
        vector -= basis @ (basis.T @ form @ vector)
        length = polynomials.square_root(int((vector.T @ form @ vector)[0, 0]), field.characteristic)
        if length:
            basis = bulk.hstack([basis, vector / length])
        if basis.shape[1] == size:
            return basis
    return None
