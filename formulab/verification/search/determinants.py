"""Lemmas for claims about determinants.

To a derivation, det(M) is a scalar of which nothing is known. So each M is taken apart first, by the laws
for products, transposes, blocks (Schur's formula) and I + P Q (Sylvester's identity). Those laws apply only
to matrices that are written in the right form, so the way there is guessed: A + U V = A (I + A⁻¹ U V), for
example. Equal matrices have equal determinants, and the guesses that get used are proved as lemmas.

Such proofs are the shortest for a textbook's claims. Where they fail, `gradient_search.py` decides products
of determinants without assumptions. For the claims that are left, the matrices that could not be taken apart
are compared at a random point, for further equations F = P G Q between them.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

from formulab.formulas import Formula, desugar, eye, nodes
from formulab.formulas.value_cache import ValueCache
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.checker.laws.determinants import (
    DetBlockLaw,
    DetEqualLaw,
    DetIdentityLaw,
    DetProductLaw,
    DetScalarLaw,
    DetSylvesterLaw,
    DetTransposeLaw,
    schur_complement,
)
from formulab.verification.checker.laws.law import Law
from formulab.verification.checker.ledger import Invalid
from formulab.verification.search.lemma_chain import LemmaChain
from formulab.verification.search.terms import Summand, factorisations, summands

_MAX_MATRICES = 80  # Each brings a scalar and some laws into the derivation.
_MAX_OUTER_FACTORS = 10  # The choices for P and for Q in F = P G Q, of which all pairs are tried.
_MAX_GRID_FOR_ALL_PIVOTS = 3  # A larger block matrix has too many orders of elimination, and gets one.


def _shifted(scalar: Formula, product: Formula) -> Formula:
    """Return scalar · I + product, written as the checker's law of Sylvester writes it."""
    identity = eye(product.shape[0])
    return (identity if scalar == eye(1) else scalar * identity) + product


class _Decomposition:
    """The matrices whose determinants matter, the laws among those, and the equations that the laws need.

    Attributes:
        defined: The inverses that the claim takes to exist. No other may be used.
        indivisible: The matrices to which no law of products applies: inputs, sums, blocks and the like.
        laws: The laws that relate the determinants.
        equations: Guessed equations between matrices, from each of which one between determinants follows.
    """

    def __init__(self, defined: set[Formula]) -> None:
        self.defined = defined
        self.indivisible: list[Formula] = []
        self.laws: list[Law] = []
        self.equations: list[Equation] = []
        self._seen: set[Formula] = set()

    def add_equation(self, lhs: Formula, rhs: Formula) -> None:
        """Note that two matrices are equal, and take both apart. Opening their sums would not end."""
        if lhs != rhs:
            self.equations.append((lhs, rhs))
        self.add_matrix(lhs, open_sums=False)
        self.add_matrix(rhs, open_sums=False)

    def add_matrix(self, matrix: Formula, *, open_sums: bool = True) -> None:
        """Take a square matrix apart. A kind of node for which there is no law is indivisible."""
        if matrix in self._seen or len(self._seen) >= _MAX_MATRICES:
            return
        self._seen.add(matrix)
        size = matrix.shape[0]
        identity = eye(size)
        match matrix:
            case _ if size == 1:
                self.laws.append(DetScalarLaw(matrix, 1))
            case nodes.Identity():
                self.laws.append(DetIdentityLaw(size))
            case nodes.Product(left, right) if left.shape == matrix.shape:
                self.laws.append(DetProductLaw(matrix))
                self.add_matrix(left, open_sums=open_sums)
                self.add_matrix(right, open_sums=open_sums)
            case nodes.Product() if rebracketed := _as_product_of_squares(matrix):
                self.add_matrix(rebracketed, open_sums=open_sums)
                self.add_equation(matrix, rebracketed)
            case nodes.Transpose(operand):
                self.laws.append(DetTransposeLaw(matrix))
                self.add_matrix(operand, open_sums=open_sums)
            case nodes.Inverse(operand):
                self.add_matrix(operand, open_sums=open_sums)
                self.add_equation(matrix @ operand, identity)
            case nodes.Power(base, exponent):
                self.add_matrix(base, open_sums=open_sums)
                half = exponent // 2
                self.add_equation(matrix, base**half @ base ** (exponent - half) if exponent else identity)
            case nodes.Scaled(scalar, operand) | nodes.Multiple(scalar, operand) if operand != identity:
                self.add_matrix(operand, open_sums=open_sums)
                self.add_equation(matrix, (scalar * identity) @ operand)
            case nodes.Scaled(number) if isinstance(size, int):
                self._add_scalar_matrix(matrix, number * eye(1), size)
            case nodes.Multiple(scalar) if isinstance(size, int):
                self._add_scalar_matrix(matrix, scalar, size)
            case _:
                self.indivisible.append(matrix)
                if isinstance(matrix, nodes.Block):
                    self._add_schur_complements(matrix)
                elif open_sums and isinstance(matrix, nodes.Sum | nodes.Difference):
                    self._add_sum(matrix)

    def _add_scalar_matrix(self, matrix: Formula, scalar: Formula, size: int) -> None:
        """Use det(s I) = sⁿ, which is a polynomial only for a fixed size n."""
        self.laws.append(DetScalarLaw(scalar, size))
        if matrix != scalar * eye(size):
            self.equations.append((matrix, scalar * eye(size)))

    def _add_schur_complements(self, matrix: nodes.Block) -> None:
        """Use Schur's formula at the diagonal blocks that can be eliminated."""
        for pivot in range(len(matrix.cells)):
            try:
                complement = schur_complement(matrix, pivot, self.defined)
            except Invalid:
                continue
            self.laws.append(DetBlockLaw(matrix, pivot))
            self.add_matrix(complement)
            self.add_matrix(matrix.cells[pivot][pivot])
            if len(matrix.cells) > _MAX_GRID_FOR_ALL_PIVOTS:
                return

    def _known_inverse(self, matrix: Formula) -> Formula | None:
        """Return the inverse of a matrix, if the claim takes it to exist."""
        match matrix:
            case nodes.Identity():
                return matrix
            case nodes.Inverse(operand):
                return operand
            case nodes.Multiple(scalar, operand) if scalar.inv() in self.defined:
                if inverse := self._known_inverse(operand):
                    return inverse / scalar
        return matrix.inv() if matrix.inv() in self.defined else None

    def _add_sum(self, matrix: Formula) -> None:
        """Factor out each term that has an inverse, and look for a use of Sylvester's identity."""
        inverted = [
            node.operand for node in self.defined if isinstance(node, nodes.Inverse | nodes.PseudoInverse)
        ]
        terms = summands(matrix, whole=inverted)
        identity = eye(matrix.shape[0])
        for k, term in enumerate(terms):
            others = terms[:k] + terms[k + 1 :]
            if inverse := self._known_inverse(term.formula):
                self._factor_out(matrix, term, inverse, others)
            elif len(others) == 1 and isinstance(term.formula, nodes.Multiple):
                if term.formula.operand != identity:
                    continue
                # s I + P Q, where s may be zero. Sylvester's identity then needs P and Q to be square.
                shift = term.number * term.formula.scalar
                for p, q in factorisations(others[0].formula):
                    if p.shape == q.shape == matrix.shape:
                        self._add_sylvester(matrix, others[0].number * p, q, shift)

    def _factor_out(
        self, matrix: Formula, term: Summand, inverse: Formula, others: Sequence[Summand]
    ) -> None:
        """Write c T + R as c T (I + T⁻¹ R / c), and apply Sylvester's identity there if R is a product."""
        size = matrix.shape[0]
        identity = eye(size)
        quotients = [other.number / term.number * other.formula for other in others]
        bracket = identity + desugar.product([inverse, sum(quotients[1:], quotients[0])], size)
        factor = term.number * term.formula
        self.add_matrix(term.formula)
        self.add_equation(matrix, bracket if factor == identity else factor @ bracket)
        if len(others) == 1:
            ratio = others[0].number / term.number
            for p, q in factorisations(others[0].formula):
                self._add_sylvester(bracket, ratio * desugar.product([inverse, p], 1), q, eye(1))

    def _add_sylvester(self, matrix: Formula, p: Formula, q: Formula, shift: Formula) -> None:
        """Note that a matrix is s I + P Q, which has the determinant of s I + Q P."""
        self.add_equation(matrix, _shifted(shift, p @ q))
        self.laws.append(DetSylvesterLaw(p, q, shift))
        self.add_matrix(_shifted(shift, q @ p), open_sums=False)

    def hints(self, given: Sequence[Equation]) -> list[Law]:
        """Return the laws, and det(F) = det(G) for each of our equations F = G among the given."""
        return self.laws + [DetEqualLaw(k) for k, pair in enumerate(given) if pair in self.equations]


def _as_product_of_squares(product: Formula) -> Formula | None:
    """Bracket a product so that both of its factors are square, if that can be done."""
    for left, right in factorisations(product):
        if left.shape == product.shape:
            return left @ right
    return None


def _outer_factors(decomposition: _Decomposition) -> list[Formula]:
    """List the choices for P and Q in F = P G Q: plain or inverted matrices, inverses and transposes."""
    defined = decomposition.defined
    plain = [
        matrix
        for matrix in decomposition.indivisible
        if not isinstance(matrix, nodes.Sum | nodes.Difference | nodes.Block) or matrix.inv() in defined
    ]
    inverses = [matrix.inv() for matrix in plain if matrix.inv() in defined]
    transposes = [matrix.T for matrix in plain if isinstance(matrix, nodes.Symbol)]
    return plain + inverses + transposes


def _equations_at_the_point(decomposition: _Decomposition, values: ValueCache) -> Iterator[Equation]:
    """Yield equations F = P G Q or F = P Gᵀ Q between indivisible matrices, one for each F and G."""
    matrices = decomposition.indivisible
    outer = _outer_factors(decomposition)
    for size in dict.fromkeys(matrix.shape[0] for matrix in matrices):
        identity = eye(size)
        of_this_size = [matrix for matrix in matrices if matrix.shape[0] == size]
        factors = [factor for factor in outer if factor.shape[0] == size][:_MAX_OUTER_FACTORS]
        # Of matrices with one value, the identity wins, and else the first.
        by_value = {values[matrix]: matrix for matrix in [*reversed(of_this_size), identity]}
        related: set[frozenset[Formula]] = set()
        factor_pairs = itertools.product([identity, *factors], repeat=2)
        for p, q in sorted(factor_pairs, key=lambda pair: -pair.count(identity)):  # The simplest first.
            for g, transposed in itertools.product(of_this_size, (False, True)):
                middle = values[g].T if transposed else values[g]
                f = by_value.get(values[p] @ middle @ values[q])
                if f is not None and f != g and frozenset((f, g)) not in related:
                    related.add(frozenset((f, g)))
                    yield f, desugar.product([p, g.T if transposed else g, q], size)


def _decomposed(claim: Claim) -> _Decomposition | None:
    """Take the matrices of a claim's determinants apart, if it has any."""
    determinants = [node for node in nodes.walk(claim.formulas()) if isinstance(node, nodes.Determinant)]
    if not determinants:
        return None
    decomposition = _Decomposition(claim.undefinable_parts())
    for determinant in determinants:
        decomposition.add_matrix(determinant.operand)
    return decomposition


def _prove_from(decomposition: _Decomposition, chain: LemmaChain) -> bool:
    claim = chain.claim
    # An equation x = x lets the lemma use an inverse that its own sides do not mention.
    existing = [(node, node) for node in nodes.walk(claim.formulas()) if node in decomposition.defined]
    guesses = [chain.guess(equation) for equation in decomposition.equations]
    return chain.prove(chain.goal, [*claim.assume, *existing, *guesses], hints=decomposition.hints)


def prove_by_laws(chain: LemmaChain) -> bool:
    """Prove the chain's claim by taking its determinants apart, with no look at any point."""
    decomposition = _decomposed(chain.claim)
    return decomposition is not None and _prove_from(decomposition, chain)


def prove(chain: LemmaChain, values: ValueCache) -> bool:
    """Prove the chain's claim by those laws, and if need be by equations that hold at the point."""
    decomposition = _decomposed(chain.claim)
    if decomposition is None:
        return False
    if _prove_from(decomposition, chain):
        return True
    for lhs, rhs in list(_equations_at_the_point(decomposition, values)):  # The loop adds matrices.
        decomposition.add_equation(lhs, rhs)
    return _prove_from(decomposition, chain)
