"""Finding the inputs that a claim's assumptions force to be zero.

Inputs take their entries from a field, where t² = 0 leaves only t = 0. A user who assumes t² = 0 to check a
first-order expansion gets a proof of whatever holds at t = 0, and needs to be told. An input is reported
only with a checked proof, of one of these:

- X = 0.
- Xᵏ = 0, for a scalar or diagonal X, or a symmetric one over Q. Among those, only 0 is nilpotent.
- tᵏ·M = 0, for a scalar t and a matrix M that is invertible and not empty.
- Over Q, a column of scalars is 0. The prover gets that from a sum of their squares.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from formulab.formulas import Formula, analysis, block, nodes, zeros
from formulab.formulas.binding import Point
from formulab.formulas.dimensions import never_negative
from formulab.formulas.nodes import Symbol
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.sampling.trials import Trials
from formulab.verification.search.prover import Prover

_SAMPLING_STEPS = 100_000  # Sampling only saves the search for a proof, so it is kept brief.
_PROOF_STEPS = 50_000
_LARGEST_COMBINED_EXPONENT = 64  # The cap on the product of the assumptions' degrees, in `_exponent`.


def forced_zeros(claim: Claim, witness: Point, seed: int) -> list[Symbol]:
    """Return the inputs that are proved to be zero wherever the claim has a value, in the claim's field."""
    assumed = nodes.symbols_of([side for equation in claim.assume for side in equation])
    suspects = [x for x in assumed.values() if 0 not in x.shape and witness[x.name].is_zero()]
    if not suspects:
        return []
    trials = Trials(claim, seed, _SAMPLING_STEPS, stream="forced zeros", witness=witness)
    seen = trials.nonzero_inputs({x.name for x in suspects})
    suspects = [x for x in suspects if x.name not in seen]
    return [x for x in suspects if _is_proved_zero(x, suspects, claim, witness)]


def _is_proved_zero(x: Symbol, suspects: list[Symbol], claim: Claim, witness: Point) -> bool:
    assume = [_without_identity(equation) for equation in claim.assume]
    # An equation A⁻¹ = A⁻¹ lets the proof use an inverse that the claim takes to exist.
    assume += [(inverse, inverse) for inverse in _inverses(claim)]
    for formula in _vanishing_only_with(x, claim, suspects):
        goal = replace(claim, lhs=formula, rhs=zeros(*formula.shape), assume=tuple(assume))
        if Prover(goal, witness, _PROOF_STEPS).by_derivation() is not None:
            return True
    return False


def _inverses(claim: Claim) -> list[nodes.Inverse]:
    return [node for node in nodes.walk(claim.formulas()) if isinstance(node, nodes.Inverse)]


def _is_never_empty(square: Formula) -> bool:
    """Tell whether a square matrix has an entry when each named dimension is at least 1."""
    return never_negative(square.shape[0] - 1)


def _without_identity(equation: Equation) -> Equation:
    """Read s·I = 0 as s = 0, and leave any other assumption as it is."""
    for side, other in (equation, equation[::-1]):
        match side, other:
            case nodes.Multiple(scalar=scalar, operand=nodes.Identity()), nodes.Zero() if _is_never_empty(
                side
            ):
                return scalar, zeros(1, 1)
    return equation


def _vanishing_only_with(x: Symbol, claim: Claim, suspects: list[Symbol]) -> Iterator[Formula]:
    """Yield formulas that are zero only where x is."""
    yield x
    is_scalar = x.shape == (1, 1)
    is_real_symmetric = claim.field.characteristic == 0 and claim.transposes().get(x) == x
    if not (is_scalar or x.diagonal or is_real_symmetric):
        return
    power = x ** _exponent(claim)
    yield power
    if not is_scalar:
        return
    for inverse in _inverses(claim):
        if x.name not in inverse.symbols and _is_never_empty(inverse):
            yield power * inverse.operand
    scalars = [y for y in suspects if y.shape == (1, 1)]
    if len(scalars) > 1 and claim.field.characteristic == 0:
        yield block([scalars]).T


def _exponent(claim: Claim) -> int:
    """Guess a power at which a nilpotent input vanishes.

    Degrees multiply along a chain of assumptions: s² = t and t³ = 0 give s⁶ = 0.
    """
    degree = analysis.degrees(nodes.walk(claim.formulas()))
    degrees = [max(degree[lhs], degree[rhs], 1) for lhs, rhs in claim.assume]
    return max(2, *degrees, min(math.prod(degrees), _LARGEST_COMBINED_EXPONENT))
