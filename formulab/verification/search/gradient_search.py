"""Deciding a claim between products of determinants, or between sums of traces, through its gradient.

`checker/gradients` has the argument. This file finds what its proof lists: the points (`sample_points.py`),
and for each input a proof that the gradient is zero. That comes from the decision procedure, which needs no
budget. It does not know that scalars commute with everything, so where that matters a derivation is tried.

A part that the argument does not cover, such as a pseudo-inverse or a constant, is replaced by a new input.
The more general claim is then a lemma, and the claim is an instance of it.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from formulab.errors import LimitError
from formulab.formulas import Formula, analysis, nodes, symbol, zeros
from formulab.formulas.dimensions import is_linear, names_of, number_at
from formulab.verification.checker import gradients
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.checker.gradients.derivatives import gradient_claims
from formulab.verification.checker.gradients.discrepancy import Discrepancy, UncoveredPart, discrepancy_of
from formulab.verification.checker.ledger import Invalid, Ledger, require
from formulab.verification.checker.proofs import (
    BoundStep,
    GradientProof,
    Lemma,
    LemmasProof,
    MatrixProof,
    Proof,
)
from formulab.verification.search import interleavings
from formulab.verification.search.closure import SingularPencilError
from formulab.verification.search.direct import FIRST_STEPS, DirectProver, FalseSizes
from formulab.verification.search.pencil_cuts import PencilCutter
from formulab.verification.search.sample_points import Dimensions, SampleFinder, combination

_MAX_NEW_INPUTS = 40
# The proof reaches all sizes from those of its *base* point, by adding those of its *step* points. These are
# not the steps of a budget. A point this many steps beyond the base exposes most false claims.
_STEPS_TO_GENERIC_SIZES = 2


@dataclass
class GradientSearch:
    """One attempt on one claim. It uses no assumption, except that an input is symmetric.

    Attributes:
        claim: An identity. Unless it is 1×1, nothing is found.
        known_sizes: Sizes at which it is defined.
        steps: The budget of each derivation, should one be needed.
        false_at: If no proof was found: sizes at a multiple of which the claim fails in characteristic 0.
        out_of_steps: Whether a derivation stopped for lack of steps.
    """

    claim: Claim
    known_sizes: Mapping[str, int]
    steps: int
    false_at: list[FalseSizes] = field(default_factory=list)
    out_of_steps: bool = False

    def run(self) -> Proof | None:
        """Return a proof by gradients, or one lemma that has such a proof, if either is found."""
        if not isinstance(self.claim.rhs, Formula) or self.claim.lhs.shape != (1, 1):
            return None
        sides = [self.claim.lhs, self.claim.rhs]
        traces_first = not analysis.has(nodes.Determinant, sides)
        for of_traces in (traces_first, not traces_first):
            try:
                proof = self._proof_of_reading(of_traces)
            except (Invalid, LimitError):
                continue
            if proof is not None:
                return proof
        return None

    def _proof_of_reading(self, of_traces: bool) -> Proof | None:
        """Read the claim as one about traces, or else determinants. Replace uncovered parts, and prove it."""
        general, discrepancy, new_inputs = _covered(self.claim, of_traces)
        # If the claim that is tested says more than the user's, its failures say nothing.
        is_exact = not new_inputs and not discrepancy.ones and symmetry_assumptions(general) == general.assume
        proof = self._points(general, discrepancy, is_exact)
        if proof is None:
            return None
        gradient_proofs: dict[Formula, MatrixProof] = {}
        for variable, claim in gradient_claims(discrepancy, Ledger(0)).items():
            gradient_proof = self._gradient_proof(claim, proof.base.sizes, is_exact)
            if gradient_proof is None:
                return None
            gradient_proofs[variable] = gradient_proof
        # This comes last, so that a claim whose points fall short can still be refuted by a gradient.
        gradients.check_points(general, proof, Ledger(0))
        proof = replace(proof, gradients=gradient_proofs)
        if not new_inputs:
            return proof
        assert isinstance(general.rhs, Formula)
        values = tuple((new, old) for old, new in new_inputs.items())
        return LemmasProof((Lemma((general.lhs, general.rhs), general.assume, proof, values),))

    def _points(self, claim: Claim, discrepancy: Discrepancy, is_exact: bool) -> GradientProof | None:
        """Return all of a proof but its gradients, unless a few random points show the claim to be false."""
        finder = SampleFinder(discrepancy)
        step_sizes = finder.step_sizes(self.known_sizes)
        base_sizes = finder.base_sizes(self.known_sizes, step_sizes)
        if base_sizes is None:
            return None
        for sizes in _sizes_that_expose_errors(base_sizes, step_sizes):
            if finder.fails_at(sizes):
                if is_exact:
                    self._suspect(FalseSizes(sizes, blocks=1))
                return None
        bounds: tuple[BoundStep, ...] = ()
        if not finder.generate_everything(step_sizes):
            bounds = _tying_bounds(claim, self.known_sizes, discrepancy.dimensions())
        base = finder.exact_point(base_sizes, is_step=False)
        steps = tuple(finder.exact_point(sizes, is_step=True) for sizes in step_sizes)
        return GradientProof(
            discrepancy.of_traces, interleavings.layouts(discrepancy), bounds, base, steps, {}
        )

    def _gradient_proof(self, claim: Claim, sizes: Mapping[str, int], is_exact: bool) -> MatrixProof | None:
        """Prove that one gradient is zero, given sizes at which it is defined."""
        direct = DirectProver(claim, modulus=0)
        proof = direct.by_expansion_or_elimination(steps=0) or direct.by_subspaces(sizes)
        if proof is None and not (direct.false_at and claim.is_general()):
            proof = (
                direct.by_derivation(FIRST_STEPS, ordered=False)
                or direct.by_entries(self.steps)
                or direct.by_derivation(self.steps, ordered=False)
            )
        if proof is None:
            self.out_of_steps |= direct.out_of_steps
            if direct.false_at and is_exact and claim.is_general():
                self._suspect(direct.false_at)
        assert isinstance(proof, MatrixProof | None)
        return proof

    def _suspect(self, found: FalseSizes) -> None:
        """Note sizes for a counterexample. Dimensions that have cancelled out keep those of the witness."""
        self.false_at.append(found._replace(sizes={**self.known_sizes, **found.sizes}))


class _CoveredClaim(NamedTuple):
    """A claim that the method covers, its discrepancy, and the new input for each part that was replaced."""

    claim: Claim
    discrepancy: Discrepancy
    new_inputs: dict[Formula, Formula]


def _covered(claim: Claim, of_traces: bool) -> _CoveredClaim:
    """Put new inputs in place of the parts that the checker refuses, one by one, or raise `Invalid`."""
    new_inputs: dict[Formula, Formula] = {}
    names = (f"X{k}" for k in itertools.count(1) if f"X{k}" not in claim.symbols())
    general = claim
    for name in itertools.islice(names, _MAX_NEW_INPUTS):
        try:
            return _CoveredClaim(general, discrepancy_of(general, Ledger(0), of_traces=of_traces), new_inputs)
        except UncoveredPart as uncovered:
            restored = {new: old for old, new in new_inputs.items()}
            part = analysis.substitutions([uncovered.part], restored)[uncovered.part]
        require(part not in new_inputs and all(map(is_linear, part.shape)))
        new_inputs[part] = symbol(name, *part.shape)
        kept = replace(claim, assume=symmetry_assumptions(claim))
        general = kept.changed(analysis.substitutions(kept.formulas(), new_inputs))
    raise Invalid


def symmetry_assumptions(claim: Claim) -> tuple[Equation, ...]:
    """Return the assumptions which say that an input is symmetric."""
    symmetries = [{x.T, x} for x in claim.symbols().values()]
    return tuple(pair for pair in claim.assume if set(pair) in symmetries)


def _tying_bounds(claim: Claim, sizes: Mapping[str, int], names: set[str]) -> tuple[BoundStep, ...]:
    """Return bounds on some dimensions that the claim's inverses force to be equations."""
    claim_nodes = nodes.walk(claim.formulas())
    inverses = [node for node in claim_nodes if isinstance(node, nodes.Inverse)]
    # A cutter looks at all inverses in the difference of a claim's sides, outside determinants and traces.
    all_inverses = sum((zeros(1, x.shape[0]) @ x @ zeros(x.shape[0], 1) for x in inverses), zeros(1, 1))
    holder = replace(claim, lhs=all_inverses, rhs=zeros(1, 1))
    cutter = PencilCutter(
        holder, layouts=None, modulus=0, block_size=lambda size: number_at(size, sizes), generic=False
    )
    try:
        cutter.find_bounds()
    except SingularPencilError:
        return ()
    found = []
    for place, excess in enumerate(cutter.bounds):
        justification = cutter.justification(excess)
        if justification is not None and names_of(excess) <= names:
            found += [place] * justification.times + list(justification.bounds)
    steps = [step for step in cutter.steps if isinstance(step, BoundStep)]
    return tuple(steps[place] for place in found)


def _sizes_that_expose_errors(base: Dimensions, steps: Sequence[Dimensions]) -> list[Dimensions]:
    """List the sizes at which a wrong constant or sign shows, and some at which a gradient is likely to.

    A sign is −1 to a quadratic polynomial in the numbers of steps, so two steps are enough to expose it.
    """
    far = [(_STEPS_TO_GENERIC_SIZES, step) for step in steps]
    found = [base, combination((1, base), *far)]
    for count in (1, 2):
        for taken in itertools.combinations_with_replacement(steps, count):
            found.append(combination((1, base), *((1, step) for step in taken)))
    return found
