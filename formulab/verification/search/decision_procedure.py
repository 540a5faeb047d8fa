"""The decision procedure for claims in +, −, @, inverse, transpose and blocks. It needs no budget.

The difference of the sides is written as a *pencil* c N⁻¹ b, with a block matrix N that is linear in the
inputs, and N is cut down as far as it goes (`pencil_cuts.py`). The claim is true if b or c is then zero,
and the cuts are its proof. This follows the normal form of Cohn and Reutenauer.

Cuts are found at numerical sizes but must hold at all sizes, so this file's job is to choose sizes that
are generic: at which two sums of dimensions are equal only if the claim forces them to be.
"""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from formulab.constructions import BlockSystem
from formulab.errors import LimitError
from formulab.formulas.dimensions import Size, constant, number_at, terms_of
from formulab.verification.checker import subspaces
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.pencils import Pencil, side_by_side
from formulab.verification.checker.proofs import (
    SubspacesProof,
)
from formulab.verification.search import partitions
from formulab.verification.search.closure import SingularPencilError
from formulab.verification.search.pencil_cuts import PencilCutter, UnevenPairError

# So many choices of sizes are tried. Each is a multiple of the witness's, which goes up by one every few
# choices, plus a random number below `_JITTER`, and is then corrected so many times at most.
_SIZE_CHOICES = 8
_CHOICES_PER_MULTIPLE = 3
_JITTER = 3
_MAX_CORRECTIONS = 50
_LARGE_FIXED_SIZE = 6  # A fixed size above this is replaced by a little more than this, to save time.


class Decision(NamedTuple):
    """What the procedure found: a proof, or sizes at whose multiples the claim is false, or neither.

    Attributes:
        proof: The proof by subspaces.
        pencil: The formula's smallest pencil, or the part of it that b reaches.
        sizes: Proportions at which that was found.
    """

    proof: SubspacesProof | None = None
    pencil: Pencil | None = None
    sizes: Mapping[str, int] | None = None


def _block_sizes(sizes: Mapping[str, int], *, shrink_fixed: bool) -> Callable[[Size], int]:
    """Return the function that gives a block its numerical size, for these values of the dimensions."""
    # Blocks of size 1 would make `closure.py` slow, and only proportions matter.
    all_tiny = min(sizes.values(), default=1) == 1 and max(sizes.values(), default=1) <= 2
    scale = 2 if all_tiny else 1

    def block_size(size: Size) -> int:
        fixed = constant(size)
        if shrink_fixed and fixed > _LARGE_FIXED_SIZE:
            fixed = _LARGE_FIXED_SIZE + fixed.bit_length() // 4  # Sizes that are far apart stay in order.
        return scale * (fixed + number_at(size, sizes) - constant(size))

    return block_size


class _DecisionProcedure:
    """The passes over one claim, and what each has taught about the sizes to choose for the next."""

    def __init__(self, claim: Claim, witness_sizes: Mapping[str, int], modulus: int, smallest: bool) -> None:
        self._claim = claim
        self._witness_sizes = witness_sizes
        self._modulus = modulus
        self._smallest = smallest
        self._layouts = None if smallest else partitions.layouts(subspaces.subject(claim))
        self._wanted_positive: list[Size] = []  # Differences of sizes that were 0 by accident before.

    def at_generic_sizes(self) -> Decision | None:
        """Decide at sizes near the witness's, or return `None` if none turn out to be generic."""
        for sizes in self._size_choices():
            block_size = _block_sizes(sizes, shrink_fixed=True)
            cutter = PencilCutter(self._claim, self._layouts, self._modulus, block_size, generic=True)
            try:
                cutter.cut_inner_parts()
                return self._conclude(cutter, sizes)
            except UnevenPairError as uneven:
                self._wanted_positive.append(uneven.excess)
            except SingularPencilError:
                continue
        return None

    def at_constrained_sizes(self) -> Decision | None:
        """Decide a claim whose inverses force inequalities between the dimensions, such as d ≤ n.

        They are found at the witness's sizes, or twice those, where the claim is known to be defined.
        """
        for scale in (1, 2):
            sizes = {name: scale * size for name, size in self._witness_sizes.items()}
            block_size = _block_sizes(sizes, shrink_fixed=False)
            cutter = PencilCutter(self._claim, self._layouts, self._modulus, block_size, generic=False)
            try:
                cutter.cut_inner_parts()
                cutter.find_bounds()
                decision = self._conclude(cutter, sizes)
            except SingularPencilError:
                continue
            if decision.proof or (decision.sizes and not self._smallest):
                return decision
            # Try once more, at sizes that meet strictly each inequality that is not forced to be an equation.
            self._wanted_positive = [bound for bound in cutter.bounds if not cutter.justification(bound)]
            return self.at_generic_sizes() or decision
        return None

    def _size_choices(self) -> Iterator[dict[str, int]]:
        """Yield sizes near the witness's at which the wanted sums are positive, as long as there are any."""
        source = random.Random(0)
        for choice in range(_SIZE_CHOICES):
            multiple = 1 + choice // _CHOICES_PER_MULTIPLE
            near = {
                name: multiple * size + source.randrange(_JITTER)
                for name, size in self._witness_sizes.items()
            }
            sizes = self._corrected(near)
            if sizes is None:
                return
            yield sizes

    def _corrected(self, sizes: dict[str, int]) -> dict[str, int] | None:
        """Make the wanted sums positive by the perceptron's rule: step towards one that is not.

        Return `None` if some are still not positive after `_MAX_CORRECTIONS` steps.
        """
        for _ in range(_MAX_CORRECTIONS):
            value = _block_sizes(sizes, shrink_fixed=False)
            unmet = [wanted for wanted in self._wanted_positive if value(wanted) <= 0]
            if not unmet:
                return sizes
            step: Counter[str] = Counter()
            for names, count in terms_of(unmet[0]).items():
                step.update(dict.fromkeys(names, count))
            sizes = {name: max(1, size + step[name]) for name, size in sizes.items()}
        return None

    def _conclude(self, cutter: PencilCutter, sizes: Mapping[str, int]) -> Decision:
        """Cut the pencil of the whole formula, and read the answer off."""
        reached = cutter.cut(cutter.root, mirrored=False)
        if self._smallest:
            cutter.cut(cutter.root, mirrored=True)
        pencil = cutter.pencil(cutter.root)
        embedding = None
        if isinstance(self._claim.rhs, BlockSystem) and pencil.source:
            system = subspaces.of_system(self._claim.rhs, cutter.ledger)
            difference = side_by_side([(1, system, 0, 0), (-1, pencil, 0, 0)])
            embedding, _ = cutter.smallest_pair(difference, mirrored=False)
        elif pencil.target and pencil.source:
            # If c is zero on what b reaches, the claim holds at these sizes, but that cut was not justified.
            false_at = sizes if reached.target else None
            return Decision(pencil=pencil if self._smallest else reached, sizes=false_at)
        return Decision(SubspacesProof(self._layouts, tuple(cutter.steps), embedding), pencil, sizes)


def decide(
    claim: Claim, witness_sizes: Mapping[str, int], modulus: int, *, smallest: bool = False
) -> Decision:
    """Decide a claim. Assumptions other than on transposes are dropped.

    Args:
        claim: An identity or a reduction. A node that pencils do not take apart is an unknown matrix.
        witness_sizes: Sizes at which the claim is defined.
        modulus: The characteristic in which to decide.
        smallest: Leave block matrices whole, and find the smallest pencil. A reduction implies this.
    """
    procedure = _DecisionProcedure(
        claim, witness_sizes, modulus, smallest or isinstance(claim.rhs, BlockSystem)
    )
    try:
        return procedure.at_generic_sizes() or procedure.at_constrained_sizes() or Decision()
    except LimitError:
        return Decision()
