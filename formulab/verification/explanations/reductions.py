"""The argument for a reduction: N is invertible, and the marked block of N⁻¹ is the formula.

Let E be the identity in the marked block column and zero elsewhere. The solution Y of N Y = E is that block
column of N⁻¹, so the argument shows that there is just one Y, and that its marked block is the formula.
A proof by elimination solves for Y row by row. Otherwise two derivations are shown: that N x = 0 forces
x = 0, and that N Y = E gives the formula. A proof by rewriting first replaces the formula by an equal one.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias, assert_never

from formulab.constructions import BlockSystem
from formulab.formulas import Formula, desugar, eye, nodes, symbol, zeros
from formulab.formulas.block_arithmetic import combination, times
from formulab.formulas.dimensions import Size
from formulab.verification.checker.ledger import Invalid
from formulab.verification.checker.proofs import (
    DerivationProof,
    EliminationProof,
    EntriesProof,
    ExpansionProof,
    GradientProof,
    LemmasProof,
    NetworksProof,
    RewritingProof,
    SubspacesProof,
)
from formulab.verification.checker.steps import (
    Derivation,
)
from formulab.verification.explanations import computations
from formulab.verification.explanations.argument import (
    EquationChain,
    Item,
    Note,
    PhrasePart,
    comma_list,
    equation,
    pruned,
    substitute,
)
from formulab.verification.explanations.identities import ProofExplainer

_LinearForm: TypeAlias = dict[int, Formula]
"""Σ coefficient × Yⱼ, by j. The term without an unknown has the key `_CONSTANT_TERM`."""
_CONSTANT_TERM = -1


class ReductionLetters(NamedTuple):
    """The letters in N Y = E and N x = 0, or others where inputs have those."""

    matrix: str
    solution: str
    source: str
    kernel: str


def reduction_letters(inputs: Collection[str]) -> ReductionLetters:
    """Choose letters that no input has."""

    def first_free(choices: str) -> str:
        repeated = (choices[0] * count for count in itertools.count(2))
        return next(name for name in itertools.chain(choices, repeated) if name not in inputs)

    return ReductionLetters(first_free("NML"), first_free("YZW"), first_free("EFG"), first_free("xzw"))


def _sum(terms: Iterable[Formula], shape: nodes.Shape) -> Formula:
    """Add formulas up, leaving out zeros and writing A + (-B) as A - B."""
    return combination([(1, term) for term in terms], shape)


def _replace_unknown(form: _LinearForm, unknown: int, solution: _LinearForm) -> None:
    """Put in place of an unknown what it has been solved for."""
    factor = form.pop(unknown)
    for j, coefficient in solution.items():
        term = times(factor, coefficient)
        form[j] = _sum([form[j], term], term.shape) if j in form else term


class _EliminationArgument:
    """Gaussian elimination on N Y = E, in an order for which the checker has found every pivot invertible.

    Attributes:
        items: The equations so far.
        inverted: The pivots so far that are not ±I. The claim itself inverts each of them.
    """

    def __init__(self, system: BlockSystem, order: Sequence[int], y: Sequence[Formula]) -> None:
        self.items: list[Item] = []
        self.inverted: list[Formula] = []
        self._system = system
        self._order = order
        self._y = y
        self._solutions: dict[int, _LinearForm] = {}  # Each block of Y, in terms of later ones.
        self._chains: dict[int, EquationChain] = {}  # Where each solution was last stated.

    def _state(self, i: int, *reason: PhrasePart) -> None:
        """Add the equation Yᵢ = its current solution."""
        terms = [
            coefficient if j == _CONSTANT_TERM else times(coefficient, self._y[j])
            for j, coefficient in sorted(self._solutions[i].items())
        ]
        self._chains[i] = equation(self._y[i], _sum(terms, self._y[i].shape), *reason)
        self.items.append(self._chains[i])

    def eliminate(self) -> None:
        """Solve each block row i for Yᵢ, after putting in the blocks that are solved for already."""
        system = self._system
        turn = {i: position for position, i in enumerate(self._order)}
        rows: dict[int, _LinearForm] = {i: {} for i in self._order}  # Of N Y - E.
        rows[system.column][_CONSTANT_TERM] = -eye(system.heights[system.column])
        for (i, j), entry in system.entries.items():
            rows[i][j] = entry
        for i in self._order:
            row = rows[i]
            cited = []
            while solved := [j for j in row if j in self._solutions]:
                earliest = min(solved, key=turn.__getitem__)
                _replace_unknown(row, earliest, self._solutions[earliest])
                cited.append(self._chains[earliest])
            factor = self._negative_inverse(row.pop(i))
            self._solutions[i] = {j: times(factor, coefficient) for j, coefficient in row.items()}
            if cited:
                self._state(i, f"block row {i}, with ", *comma_list(cited))
            else:
                self._state(i, f"block row {i}")

    def _negative_inverse(self, pivot: Formula) -> Formula:
        """Return -pivot⁻¹, with a minus sign kept outside the inverse, and note what is inverted."""
        pivot = _sum([pivot], pivot.shape)  # Takes the number of a multiple to the front.
        sign = -1
        if isinstance(pivot, nodes.Scaled) and pivot.factor == -1:
            sign = 1
            pivot = pivot.operand
        if isinstance(pivot, nodes.Identity):
            return sign * pivot
        self.inverted.append(pivot)
        return sign * pivot.inv()

    def substitute_back(self) -> EquationChain:
        """Express the blocks that the marked one needs without unknowns. Return the marked one's equation."""
        needed = {self._system.row}
        for i in self._order:
            if i in needed:
                needed.update(self._solutions[i])
        for i in reversed(self._order):
            unknowns = [j for j in self._solutions[i] if j != _CONSTANT_TERM]
            if i not in needed or not unknowns:
                continue
            for j in unknowns:
                _replace_unknown(self._solutions[i], j, self._solutions[j])
            self._state(i, self._chains[i], " with ", *comma_list(self._chains[j] for j in unknowns))
        return self._chains[self._system.row]


class _ReductionExplainer:
    """The argument for one reduction, by each method that can prove one."""

    def __init__(self, explainer: ProofExplainer, system: BlockSystem) -> None:
        self._explainer = explainer
        self._claim = explainer.evidence.claim
        self._system = system
        self._letters = reduction_letters(self._claim.symbols())
        self._y = self._unknowns(self._letters.solution, self._claim.lhs.shape[1])

    def _unknowns(self, letter: str, columns: Size) -> list[Formula]:
        """Return the blocks of an unknown under names that no input has, to be shown as Y0, Y1, …."""
        blocks = [symbol(f"{letter}{x}", *x.shape) for x in self._claim.unknowns(self._system, columns)]
        for j, block in enumerate(blocks):
            self._explainer.preferred_names[block] = f"{letter}{j}"
        return blocks

    def _opening(self) -> Note:
        n, y, e, _ = self._letters
        column = self._system.column
        meaning = f"{e} is I in block {column} and 0 elsewhere"
        return Note((f"Solve {n} {y} = {e} for block column {column} of {n}⁻¹: {meaning}.",))

    def by_elimination(self, order: Sequence[int], subject: str) -> list[Item]:
        """Follow the checked elimination. `subject` names what inverts its pivots."""
        elimination = _EliminationArgument(self._system, order, self._y)
        elimination.eliminate()
        elimination.items.append(self._invertibility_note(elimination.inverted, subject))
        marked = elimination.substitute_back()
        items = [self._opening(), *elimination.items]
        formula = self._claim.lhs
        if desugar.factors(marked.sides[-1].formula()) != desugar.factors(formula):
            items.append(equation(self._y[self._system.row], formula, marked, ", multiplied out"))
        return items

    def _invertibility_note(self, inverted: Sequence[Formula], subject: str) -> Note:
        start = f"Each row gave one more block of {self._letters.solution}, inverting "
        end = f". So {self._letters.matrix} is invertible."
        if inverted:
            return Note((start, "only ", *comma_list(inverted), f", as {subject} does", end))
        return Note((start, "nothing", end))

    def by_subspaces(self, proof: SubspacesProof, given: Sequence[EquationChain]) -> list[Item]:
        """Show derivations in place of a proof by subspaces if there are short ones, and else an outline."""
        evidence = self._explainer.evidence
        kernel, solution = [
            next(self._explainer.short_derivations(self._claim, statement), None)
            for statement in self._claim.statements()
        ]
        if kernel is not None and solution is not None:
            return self.by_derivations((kernel, solution), given)
        if proof.embedding is not None:
            ending = f"{self._letters.matrix} maps one to one into R"
        else:
            ending = "b or c is zero; elimination does the rest"
        return [
            *computations.by_subspaces(self._claim, proof, evidence.modulus),
            self._opening(),
            equation(self._y[self._system.row], self._claim.lhs, f"after the cuts, {ending}"),
        ]

    def by_derivations(self, proofs: Sequence[Derivation], given: Sequence[EquationChain]) -> list[Item]:
        """Show that N has no kernel, and then that N Y = E gives the formula."""
        n, x = self._letters.matrix, self._letters.kernel
        kernel_note = Note(
            (f"{n} is square, so it is invertible if {n} {x} = 0 forces {x} = 0. Let {n} {x} = 0.",)
        )
        notes = kernel_note, self._opening()
        unknowns = self._unknowns(x, 1), self._y
        items: list[Item] = []
        for statement, proof, note, unknown in zip(
            self._claim.statements(), proofs, notes, unknowns, strict=True
        ):
            rows = [self._block_row(i, unknown) for i in range(len(self._system.heights))]
            argument = self._explainer.derivation_argument(self._claim, statement, proof, [*given, *rows])
            checkers_unknown = self._claim.unknowns(self._system, unknown[0].shape[1])
            substitute(argument.items, dict(zip(checkers_unknown, unknown, strict=True)))
            items += pruned([note, *rows, *argument.items], argument.goals)
        return items

    def _block_row(self, i: int, unknown: Sequence[Formula]) -> EquationChain:
        """State one block row of N Y = E if the unknown is Y, and otherwise of N x = 0."""
        system = self._system
        zero = zeros(system.heights[i], unknown[0].shape[1])
        columns = sorted(j for row, j in system.entries if row == i)
        lhs = _sum([times(system.entries[i, j], unknown[j]) for j in columns], zero.shape)
        has_identity = unknown is self._y and i == system.column
        return equation(lhs, eye(system.heights[i]) if has_identity else zero, f"block row {i}")


def _by_rewriting(
    explainer: ProofExplainer, proof: RewritingProof, system: BlockSystem, given: Sequence[EquationChain]
) -> list[Item]:
    """Show that the formula equals another, and then the reduction of that."""
    evidence = explainer.evidence
    claim = replace(evidence.claim, lhs=proof.formula)
    inner = ProofExplainer(replace(evidence, claim=claim, method=proof.reduction.word, proof=proof.reduction))
    inner.preferred_names = explainer.preferred_names
    bridge = Note(("So it is enough to reduce ", proof.formula, ", which is defined wherever the claim is."))
    return [
        *explainer.rewriting_argument(proof, given),
        bridge,
        *reduction_argument(inner, system, given, "that formula"),
    ]


def reduction_argument(
    explainer: ProofExplainer, system: BlockSystem, given: Sequence[EquationChain], subject: str = "the claim"
) -> list[Item]:
    """Return the argument for the explainer's certificate, which is for a reduction to this system."""
    evidence = explainer.evidence
    reduction = _ReductionExplainer(explainer, system)
    match evidence.proof:
        case EliminationProof(order):
            return reduction.by_elimination(order, subject)
        case SubspacesProof() as proof:
            return reduction.by_subspaces(proof, given)
        case DerivationProof(derivations):
            return reduction.by_derivations(derivations, given)
        case RewritingProof() as proof:
            return _by_rewriting(explainer, proof, system, given)
        case ExpansionProof() | EntriesProof() | GradientProof() | NetworksProof() | LemmasProof():
            raise Invalid  # These prove only identities, so the checker has not accepted this.
        case _:
            assert_never(evidence.proof)
