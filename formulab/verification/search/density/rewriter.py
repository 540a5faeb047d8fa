"""Rewriting each determinant and adjugate of a claim, until only *atoms* are left.

An atom is a determinant that no rule takes apart, such as det A or (−1)ⁿ. The rules for determinants are in
`factor_rules.py` and `block_rules.py`. An adjugate adj G becomes det G · G⁻¹, if G may be inverted.
"""

from __future__ import annotations

from collections.abc import Iterable

from formulab.formulas import Formula, eye, nodes
from formulab.verification.checker.claim import Equation
from formulab.verification.checker.laws.determinants import (
    DetEqualLaw,
    DetScalarLaw,
)
from formulab.verification.checker.proofs import Lemma, SubstitutionProof
from formulab.verification.checker.substitution import is_closed, substituted
from formulab.verification.search.density.block_rules import BlockRules
from formulab.verification.search.density.factor_rules import FactorRules
from formulab.verification.search.density.rule_book import RuleBook, proof_by_laws

_MAX_VISITED = 150  # Determinants and adjugates beyond this many stay as they are.


def rewritable_parts(formulas: Iterable[Formula]) -> list[Formula]:
    """List the determinants and adjugates that a substitution reaches."""
    return [x for x in nodes.walk(formulas, is_closed) if isinstance(x, nodes.Determinant | nodes.Adjugate)]


class AtomRewriter:
    """Finds the rules for the formulas that it is given, and applies them.

    Attributes:
        atoms: The matrices whose determinants are atoms.
    """

    def __init__(self, book: RuleBook, blocks: BlockRules) -> None:
        self.atoms: list[Formula] = []
        self._book = book
        self._blocks = blocks
        self._factors = FactorRules(book)
        # Each rule comes after the rules for the parts of its right side.
        self._rules: dict[Formula, Formula] = {}
        self._visited: set[Formula] = set()

    def rewritten(self, equation: Equation) -> tuple[Equation, list[Equation]]:
        """Return an equation in atoms alone, and the rules that give it, in the order of their use."""
        for part in rewritable_parts(equation):
            self._visit(part)
        reached = set(rewritable_parts(equation))
        used = []
        for part, value in reversed(self._rules.items()):
            if part in reached:
                used.append((part, value))
                reached.update(rewritable_parts([value]))
        lhs, rhs = (substituted(side, used) for side in equation)
        return (lhs, rhs), used

    def value_of(self, formula: Formula) -> Equation:
        """Return the guess that a formula equals its rewritten form."""
        (value, _), used = self.rewritten((formula, formula))
        return self._book.guess(Lemma((formula, value), (*used, (value, value)), SubstitutionProof()))

    def in_atoms(self, guess: Equation) -> Equation:
        """Return the guess, in atoms alone, that follows from another."""
        result, used = self.rewritten(guess)
        return self._book.guess(Lemma(result, (*used, guess), SubstitutionProof())) if used else guess

    def determinants_of(self, equal: Equation) -> Equation:
        """Return the guess, in atoms, that two equal matrices have the same determinant."""
        lhs, rhs = self._book.guess_equal(*equal)
        return self.in_atoms(
            self._book.guess(Lemma((lhs.det(), rhs.det()), (equal,), proof_by_laws(DetEqualLaw(0))))
        )

    def _visit(self, part: Formula) -> None:
        """Find the rule for a determinant or an adjugate, and those for what it becomes."""
        if part in self._visited or len(self._visited) >= _MAX_VISITED:
            return
        self._visited.add(part)
        (matrix,) = nodes.kind(part).operands
        if isinstance(part, nodes.Adjugate):
            value = self._adjugate(matrix)
        else:
            value = self._determinant(matrix)
            if value is None:
                self.atoms.append(matrix)
        if value is not None:
            for inner in rewritable_parts([value]):
                self._visit(inner)
            self._rules[part] = value

    def _adjugate(self, matrix: Formula) -> Formula | None:
        if not self._book.inverter.invert(matrix):
            return None
        equation = matrix.adjugate(), matrix.det() * matrix.inv()
        self._book.chain.guess(equation, lambda: self._book.chain.prove(equation, (), hidden=[matrix]))
        return equation[1]

    def _determinant(self, matrix: Formula) -> Formula | None:
        """Apply the first rule that fits, once the determinants inside the matrix are rewritten."""
        size = matrix.shape[0]
        if size == 1:
            return self._book.by_law(matrix, matrix, DetScalarLaw(matrix, 1))
        _, simpler = self.value_of(matrix)
        if simpler != matrix:
            return self._book.by_law(matrix, simpler, law=None)
        blocks = self._blocks
        for rule in (self._factors.of_factors, blocks.of_small_matrix, blocks.of_blocks, blocks.of_update):
            value = rule(matrix)
            if value is not None:
                return value
        if isinstance(matrix, nodes.Inverse):
            self._book.equal_matrices.append((matrix @ matrix.operand, eye(size)))
        elif isinstance(matrix, nodes.Symbol) and matrix.orthogonal:
            self._book.equal_matrices.append((matrix.T @ matrix, eye(size)))
        return None
