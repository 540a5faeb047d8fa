"""Density: a proof may take a matrix G to be invertible, if the claim's inputs can be moved until it is.

Take any inputs at which the claim is defined and its assumptions hold. Move some of them along a line,
X + t (P − X), to *targets* P at which G is invertible. For det [[A, B], [C, D]] with A C = C A, the matrix
G = A gets the target I. The argument has three parts.

1. The promises and assumptions hold all along the line. That is an obligation of the proof.
2. Every formula is a rational function of t. Those of the claim are defined at t = 0 and G⁻¹ is defined at
   t = 1, so all are defined at all but finitely many t.
3. At those t the rest of the proof shows that the sides agree. Rational functions that agree at infinitely
   many points are equal, so the sides agree at t = 0.

A finite field has too few values of t, but a claim is about its extensions too, which have the same
characteristic. An ordered field is infinite already. The argument stays on one line at one size, so it does
not need the set of admissible inputs to be irreducible. Several matrices are inverted one after another,
each on a line of its own, and each then counts as one of the claim's inverses. The record for one of them is
an *inversion*, and the small claims that it needs proved are its *obligations*.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from formulab.formulas import Formula, analysis, eye, nodes, scalar
from formulab.verification.checker import methods
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.checker.laws.diagonals import is_diagonal
from formulab.verification.checker.ledger import Ledger, require
from formulab.verification.checker.meter import STEPS_TO_BUILD, WorkMeter
from formulab.verification.checker.proofs import DenseInversion

_RATIONAL_KINDS = nodes.Power | nodes.Inverse | nodes.Determinant | nodes.Adjugate
"""The kinds that are rational functions without being linear. A pseudo-inverse is not: it jumps."""


def with_inverse(claim: Claim, matrix: Formula) -> Claim:
    """Return the claim restricted to where a matrix is invertible, by the assumption G⁻¹ = G⁻¹."""
    return replace(claim, assume=(*claim.assume, (matrix.inv(), matrix.inv())))


def restricted(claim: Claim, inversions: Sequence[DenseInversion], ledger: Ledger) -> Claim:
    """Check some inversions. Return the claim with their inverses, from which this one follows."""
    for inversion in inversions:
        require(type(inversion) is DenseInversion)
        methods.check_claim(claim, ledger)
        owed = obligations(claim, inversion, ledger)
        for obligation, proof in zip(owed, inversion.proofs, strict=True):
            methods.check(obligation, proof, ledger)
        claim = with_inverse(claim, inversion.matrix)
    return claim


def obligations(claim: Claim, inversion: DenseInversion, ledger: Ledger) -> list[Claim]:
    """List what must be proved for an inversion, or raise `Invalid` if no proof could justify it."""
    targets = dict(inversion.targets)
    _check_formulas(claim, inversion, ledger)
    _check_rational([*claim.formulas(), inversion.matrix], targets)
    equations = [
        *_kept_promises(targets),
        *_assumptions_on_the_line(claim, targets),
        *_right_inverses(claim, inversion),
    ]
    ledger.spend(STEPS_TO_BUILD * len(equations))
    # Each may use what holds at the start of the line. An equation x = x says that x exists there.
    defined = [node for node in nodes.walk(claim.formulas()) if node.can_be_undefined]
    given = (*claim.assume, *((node, node) for node in defined))
    return [Claim(lhs, rhs, given, claim.field) for lhs, rhs in equations]


def parameter(claim: Claim) -> Formula:
    """Return the scalar t of the line. Its name is the first of t, tt, ttt, … that no input has."""
    inputs = claim.symbols()
    name = "t"
    while name in inputs:
        name += "t"
    return scalar(name)


def new_inverses(claim: Claim, matrix: Formula, targets: Mapping[Formula, Formula]) -> list[Formula]:
    """List the parts of G⁻¹ at the targets that are not known to exist, from the inside out."""
    at_targets = analysis.substitutions([matrix], targets)[matrix].inv()
    defined = claim.undefinable_parts()
    return [node for node in nodes.walk([at_targets]) if node.can_be_undefined and node not in defined]


def _check_formulas(claim: Claim, inversion: DenseInversion, ledger: Ledger) -> None:
    """Check that G and the targets have a value wherever the claim has, and that only its inputs move."""
    inputs = set(claim.symbols().values())
    for variable, target in inversion.targets:
        require(variable in inputs and variable.shape == target.shape)
    defined = claim.undefinable_parts()
    named = [inversion.matrix, *(target for _, target in inversion.targets)]
    require(all(node in defined for node in nodes.walk(named) if node.can_be_undefined))

    has_constants = claim.has_constants()
    order = nodes.walk([*named, *inversion.inverses])
    _pay_for_copies(order + nodes.walk(claim.formulas()), ledger)
    for node in order:
        require(node in inputs or not isinstance(node, nodes.Symbol))
        require(has_constants or not isinstance(node, nodes.Constant))
    for formula in named:
        methods.check_claim(Claim(formula, formula, (), claim.field), ledger)


def _pay_for_copies(order: Sequence[nodes.Node], meter: WorkMeter) -> None:
    for node in order:
        meter.spend(2 * STEPS_TO_BUILD)
        meter.spend_on_shape(node)


def _check_rational(formulas: Sequence[Formula], targets: Mapping[Formula, Formula]) -> None:
    """Check that every part that moves is a rational function of its operands."""
    moving = set(targets)
    for node in nodes.walk(formulas):
        if not moving.isdisjoint(node.operands):
            require(node.linearity is not nodes.Linearity.NONLINEAR or isinstance(node, _RATIONAL_KINDS))
            moving.add(node)


def _kept_promises(targets: Mapping[Formula, Formula]) -> list[Equation]:
    """Return the equations under which each target keeps its input's promises. Then the whole line does."""
    equations = []
    for variable, target in targets.items():
        assert isinstance(variable, nodes.Symbol)
        require(not variable.orthogonal)  # A line leaves the orthogonal matrices.
        if variable.diagonal:
            require(isinstance(target, nodes.Zero) or is_diagonal(target))
        elif variable.symmetric:
            equations.append((target.T, target))
    return equations


def _assumptions_on_the_line(claim: Claim, targets: Mapping[Formula, Formula]) -> list[Equation]:
    """Return the assumptions that move, at X + t (P − X) for a new scalar t.

    Their inverses exist at t = 0, and so at all but finitely many t. The others need no proof.
    """
    t = parameter(claim)
    line = {variable: variable + t * (target - variable) for variable, target in targets.items()}
    moved = analysis.substitutions([side for pair in claim.assume for side in pair], line)
    return [
        (moved[lhs], moved[rhs])
        for lhs, rhs in claim.assume
        if lhs != rhs and (moved[lhs], moved[rhs]) != (lhs, rhs)
    ]


def _right_inverses(claim: Claim, inversion: DenseInversion) -> list[Equation]:
    """Return Y H = I for each new inverse Y⁻¹ at the targets. Each shows that the next Y has a value."""
    defined = claim.undefinable_parts()
    needed = new_inverses(claim, inversion.matrix, dict(inversion.targets))
    require(len(needed) == len(inversion.inverses))
    require(all(node in defined for node in nodes.walk(inversion.inverses) if node.can_be_undefined))
    equations = []
    for inverse, value in zip(needed, inversion.inverses, strict=True):
        require(isinstance(inverse, nodes.Inverse))
        (operand,) = nodes.kind(inverse).operands
        equations.append((operand @ value, eye(operand.shape[0])))
    return equations
