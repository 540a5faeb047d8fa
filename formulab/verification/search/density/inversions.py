"""Finding the inversions of a proof by density: for a matrix G, *targets* are inputs at which G = I.

`checker/density.py` has the argument. The targets are found by solving G = I from the outside in. A sum
needs one term to be I and the other 0, a block matrix needs each block to be that of I, and so on. These are
only guesses, since an input may occur twice. The checker's obligations then tell which of them are right.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TypeAlias

from gmpy2 import mpq

from formulab.formulas import Formula, analysis, block_arithmetic, eye, nodes, zeros
from formulab.formulas.constructors import injection
from formulab.formulas.dimensions import never_negative
from formulab.verification.checker import density
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.laws.determinants import DetExchangeLaw, DetIdentityLaw
from formulab.verification.checker.ledger import Invalid, Ledger
from formulab.verification.checker.proofs import DenseInversion, DirectProof
from formulab.verification.search.density.submatrices import ranges_of, submatrix
from formulab.verification.search.direct import FIRST_STEPS, DirectProver

Targets: TypeAlias = dict[Formula, Formula]
"""The value for each of some inputs, or slices of inputs."""

_MAX_GUESSES = 6  # Each costs a few short proofs.
_MAX_SOLVER_STEPS = 2000  # The solver backtracks, which could take exponential time.
_MAX_INVERSE_GUESSES = 8


def _is_multiple_of_identity(formula: Formula) -> bool:
    return isinstance(formula.operand if isinstance(formula, nodes.Scaled) else formula, nodes.Identity)


def _transposed(target: Formula) -> Formula:
    if isinstance(target, nodes.Zero):
        return zeros(target.columns, target.rows)
    if isinstance(target, nodes.Transpose):
        return target.operand
    return target if _is_multiple_of_identity(target) else target.T


def _solutions(matrix: Formula, value: Formula) -> Iterator[Targets]:
    """Yield guesses at inputs that give a matrix this value, up to a factor that is a number."""
    # Each entry holds the formulas that still need their values, and the targets that are chosen so far.
    stack: list[tuple[list[tuple[Formula, Formula]], Targets]] = [([(matrix, value)], {})]
    for _ in range(_MAX_SOLVER_STEPS):
        if not stack:
            return
        wanted, chosen = stack.pop()
        if not wanted:
            yield chosen
            continue
        (formula, target), *rest = wanted
        whole = formula.operand if isinstance(formula, nodes.Slice) else formula
        if not isinstance(whole, nodes.Symbol):
            ways = list(_ways_to_reach(formula, target))
            stack += [([*subgoals, *rest], chosen) for subgoals in reversed(ways)]
        elif not whole.orthogonal and chosen.get(formula, target) == target:
            stack.append((rest, chosen | {formula: target}))


def _ways_to_reach(formula: Formula, value: Formula) -> Iterator[list[tuple[Formula, Formula]]]:
    """Yield lists of values for a node's operands, each of which gives the node this value."""
    zero = zeros(*formula.shape)
    match formula:
        case nodes.Zero() if value == zero:
            yield []
        case nodes.Identity() if _is_multiple_of_identity(value):
            yield []
        case nodes.Sum(left, right) | nodes.Difference(left, right):
            yield [(left, value), (right, zero)]
            yield [(right, value), (left, zero)]
            sign = 1 if isinstance(formula, nodes.Sum) else -1
            yield [(left, value - sign * right)]
            yield [(right, sign * (value - left))]
        case nodes.Scaled(_, operand):
            yield [(operand, value)]
        case nodes.Transpose(operand):
            yield [(operand, _transposed(value))]
        case nodes.Product(left, right) | nodes.Multiple(left, right) if value == zero:
            yield [(left, zeros(*left.shape))]
            yield [(right, zeros(*right.shape))]
        case nodes.Multiple(scalar, operand):
            yield [(scalar, eye(1)), (operand, value)]
        case nodes.Product(left, right):
            inner, columns = right.shape
            if never_negative(inner - columns):
                first_columns = injection(inner, 0, columns)
                left_value = block_arithmetic.times(value, _transposed(first_columns))
                yield [(left, left_value), (right, first_columns)]
            if left.shape[0] == inner:
                yield [(left, eye(inner)), (right, value)]
        case (
            nodes.Power(operand)
            | nodes.Inverse(operand)
            | nodes.Adjugate(operand)
            | nodes.Determinant(operand)
        ):
            if _is_multiple_of_identity(value):
                yield [(operand, eye(operand.shape[0]))]
        case nodes.Slice(operand, top, height, left_edge, width):
            rows, columns = operand.shape
            if value == zero or (rows == columns and top == left_edge and height == width):
                yield [(operand, zeros(rows, columns) if value == zero else eye(rows))]
        case nodes.Block():
            yield [
                (cell, submatrix(value, rows, columns))
                for rows, cells in zip(ranges_of(formula.heights), formula.cells, strict=True)
                for columns, cell in zip(ranges_of(formula.widths), cells, strict=True)
            ]


def _target_of(matrix: Formula) -> Formula:
    """Return the permutation matrix Π that G is to become. It is I, unless a corner of G is a zero block."""
    size = matrix.shape[0]
    if isinstance(matrix, nodes.Block) and matrix.heights == matrix.widths:
        for corner in (matrix.cells[0][0], matrix.cells[-1][-1]):
            if isinstance(corner, nodes.Zero):
                return DetExchangeLaw(0, size - corner.rows, corner.rows).matrix()
    return eye(size)


def _for_whole_inputs(targets: Targets) -> Targets:
    """Put the targets of an input's slices together, with zeros elsewhere."""
    terms: dict[Formula, list[tuple[int, Formula]]] = {}
    for part, value in targets.items():
        if isinstance(part, nodes.Slice):
            rows, columns = part.operand.shape
            placed = block_arithmetic.times(injection(rows, part.top, part.height), value)
            placed = block_arithmetic.times(placed, _transposed(injection(columns, part.left, part.width)))
            terms.setdefault(part.operand, []).append((1, placed))
        else:
            terms.setdefault(part, []).append((1, value))
    return {whole: block_arithmetic.combination(parts, whole.shape) for whole, parts in terms.items()}


class Inverter:
    """Makes more and more matrices invertible in one claim.

    Args:
        claim: The claim as it is at first.
        modulus: The prime modulo which the proofs compute, or 0 for Q.
        sizes: Sizes at which the claim is defined.

    Attributes:
        claim: The claim, with the inverses so far among its assumptions.
        inversions: Their justifications, in order.
        refused: The matrices for which none was found.
    """

    def __init__(self, claim: Claim, modulus: int, sizes: Mapping[str, int]) -> None:
        self.claim = claim
        self.inversions: list[DenseInversion] = []
        self.refused: list[Formula] = []
        self._modulus = modulus
        self._sizes = sizes

    def invert(self, matrix: Formula) -> bool:
        """Tell whether the proof may use a matrix's inverse, after adding an inversion if it needs one."""
        if matrix.inv() in self.claim.undefinable_parts():
            return True
        if matrix in self.refused:
            return False
        for guess in self._guesses(matrix):
            inversion = self._justified(guess)
            if inversion is not None:
                self.inversions.append(inversion)
                self.claim = density.with_inverse(self.claim, matrix)
                return True
        self.refused.append(matrix)
        return False

    def _guesses(self, matrix: Formula) -> Iterator[DenseInversion]:
        """Yield inversions without their proofs."""
        if matrix.det().inv() in self.claim.undefinable_parts():  # Nothing needs to move.
            yield DenseInversion(matrix, (), (matrix.adjugate() / matrix.det(),), ())
        permutation = _target_of(matrix)
        solutions = _solutions(matrix, permutation)
        for solution in itertools.islice(solutions, _MAX_GUESSES):
            targets = _for_whole_inputs(solution)
            yield from self._with_inverses(matrix, targets, permutation)
            if companions := self._companions(targets):
                yield from self._with_inverses(matrix, targets | companions, permutation)

    def _companions(self, targets: Targets) -> Targets:
        """Give the target I to the square inputs that share an assumption with an input that has a target.

        With Xᵀ = Y assumed, X cannot become I unless Y does.
        """
        found: Targets = {}
        for equation in self.claim.assume:
            inputs = nodes.symbols_of(equation).values()
            if equation[0] != equation[1] and any(x in targets for x in inputs):
                found |= {x: eye(x.rows) for x in inputs if x not in targets and x.rows == x.columns}
        return found

    def _with_inverses(
        self, matrix: Formula, targets: Targets, permutation: Formula
    ) -> Iterator[DenseInversion]:
        """Guess that each new inverse is ±I, or ±I over a number in its operand. That of G may be Πᵀ."""
        choices = []
        for inverse in density.new_inverses(self.claim, matrix, targets):
            parts = nodes.walk([inverse])
            numbers = [part.factor for part in parts if isinstance(part, nodes.Scaled)]
            numbers = [mpq(1), *filter(self._is_nonzero, numbers)]
            if any(isinstance(part, nodes.Difference) for part in parts):
                numbers += [-number for number in numbers]
            choices.append([eye(inverse.shape[0]) / number for number in dict.fromkeys(numbers)])
        if choices and not isinstance(permutation, nodes.Identity):
            choices[-1] = [permutation.T]
        for inverses in itertools.islice(itertools.product(*choices), _MAX_INVERSE_GUESSES):
            yield DenseInversion(matrix, tuple(targets.items()), inverses, ())

    def _is_nonzero(self, number: mpq) -> bool:
        p = self.claim.field.characteristic
        return bool(number.numerator % p if p else number)

    def _justified(self, guess: DenseInversion) -> DenseInversion | None:
        """Return an inversion with the proofs of its obligations, if they are found."""
        try:
            obligations = density.obligations(self.claim, guess, Ledger(self._modulus))
        except Invalid:
            return None
        proofs: list[DirectProof] = []
        for obligation in reversed(obligations):  # The last is the likeliest to fail.
            proof = self._short_proof(obligation)
            if proof is None:
                return None
            proofs.insert(0, proof)
        return replace(guess, proofs=tuple(proofs))

    def _short_proof(self, claim: Claim) -> DirectProof | None:
        parts = nodes.walk([claim.lhs])
        sizes = [x.operand.shape[0] for x in parts if isinstance(x, nodes.Determinant | nodes.Adjugate)]
        prover = DirectProver(claim, self._modulus, [DetIdentityLaw(size) for size in dict.fromkeys(sizes)])
        proof = prover.by_expansion_or_elimination(steps=0) or prover.by_derivation(
            FIRST_STEPS, ordered=False
        )
        if proof is None and prover.out_of_steps and analysis.has(nodes.Block, [claim.lhs]):
            return prover.by_subspaces(self._sizes)
        return proof
