"""Arguments for the proofs that are computations, and have no steps to tell.

A proof by entries is shown as the entries of each term, if they are short. A proof by subspaces consists
of bases that are too long to print, so it gets an outline that says so.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

from gmpy2 import mpq

from formulab.formulas import Formula, block, eye, nodes
from formulab.verification.checker import entries, subspaces
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.ledger import Ledger
from formulab.verification.checker.polynomials import IntegerPolynomial
from formulab.verification.checker.proofs import (
    SubspacesProof,
)
from formulab.verification.explanations.argument import Item, Note, comma_list, equation, product_of, sum_of
from formulab.verification.search.terms import summands

_MAX_MONOMIALS = 48  # In all entries of one matrix. Nobody would compare more by eye.


def _polynomial_formula(polynomial: IntegerPolynomial, variables: Sequence[Formula]) -> Formula:
    """Write one of FLINT's polynomials as a 1×1 formula in these variables."""
    terms = []
    for exponents, coefficient in polynomial.terms():
        powers = [x ** int(k) for x, k in zip(variables, exponents, strict=False) if k]
        terms.append((mpq(int(coefficient)), product_of(powers, (1, 1))))
    return sum_of(terms, (1, 1))


def _matrix_formula(part: Formula, value: entries.RationalFunctions, variables: Sequence[Formula]) -> Formula:
    """Write the value of a part as a grid of polynomials, over their common denominator."""
    numerators, denominator = value
    rows, columns = cast("tuple[int, int]", part.shape)
    cells = [[_polynomial_formula(numerators[i, j], variables) for j in range(columns)] for i in range(rows)]
    grid = cells[0][0] if part.shape == (1, 1) else block(cells)
    divisor = _polynomial_formula(denominator, variables)
    return grid if divisor == eye(1) else divisor.inv() * grid


def _entry_name(matrix: nodes.Symbol, row: int, column: int) -> str:
    """Return a name such as a12, or v1 in a column vector."""
    subscript = f"{row + 1}" if matrix.columns == 1 else f"{row + 1}{column + 1}"
    return matrix.name.lower() + subscript


def by_entries(claim: Claim, modulus: int, preferred_names: dict[Formula, str]) -> list[Item]:
    """Write out the entries of the inputs and of each term, and name the inputs' in `preferred_names`."""
    rhs = cast("Formula", claim.rhs)
    values = entries.check(claim, Ledger(modulus))
    inputs = [node for node in values if isinstance(node, nodes.Symbol)]
    places = [(matrix, row, column) for matrix in inputs for row, column in values[matrix].top]
    terms = [term.formula for term in summands(claim.lhs) + summands(rhs)]
    shown: list[Formula] = [matrix for matrix in inputs if matrix.shape != (1, 1)]
    shown += [term for term in dict.fromkeys(terms) if nodes.kind(term).operands]

    def can_be_shown(part: Formula) -> bool:
        numerators, denominator = values[part]
        return 0 not in part.shape and len(denominator) + sum(map(len, numerators.values())) <= _MAX_MONOMIALS

    if not shown or not all(map(can_be_shown, shown)):
        reason = f"by machine: the same fractions in the {len(places)} entries of the inputs"
        return [equation(claim.lhs, rhs, reason)]
    variables = []
    for matrix, row, column in places:
        variables.append(matrix[row, column])
        if matrix.shape != (1, 1):
            preferred_names[matrix[row, column]] = _entry_name(matrix, row, column)
    chains = []
    for part in shown:
        reason = "name its entries" if part in inputs else "compute each entry"
        chains.append(equation(part, _matrix_formula(part, values[part], variables), reason))
    return [*chains, equation(claim.lhs, rhs, "compare entries in ", *comma_list(chains))]


def by_subspaces(claim: Claim, proof: SubspacesProof, modulus: int) -> list[Item]:
    """Outline a proof by subspaces, with the sizes of its cuts. For a reduction, the caller concludes."""
    subject = "the difference of the sides" if isinstance(claim.rhs, Formula) else "the formula"
    outline = (
        "No short derivation was found, so this is the outline of a computation, which check() repeats. "
        f"The paper's gadgets write {subject} as c R⁻¹ b, where b and c hold numbers and the block "
        "matrix R is linear in the inputs and invertible. If R maps a subspace of its block columns "
        "into one of its block rows that holds b and is no larger, R can be cut down to these; "
        "and likewise for c."
    )
    if cuts := subspaces.check(claim, proof, Ledger(modulus)):
        sizes = ", ".join(f"{before} to {after}" for before, after in cuts)
        outline += f" Part by part, the cuts go from {sizes} blocks."
    items: list[Item] = [Note((outline,))]
    if isinstance(claim.rhs, Formula):
        items.append(equation(claim.lhs, claim.rhs, "after the cuts, b or c is zero"))
    return items
