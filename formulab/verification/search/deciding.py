"""The decision procedure: cut each shared part of a formula down to its smallest pencil."""

from __future__ import annotations

import itertools
import random
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from formulab.constructions import BlockSystem
from formulab.errors import LimitError
from formulab.formulas import Formula, analysis, nodes
from formulab.formulas.dimensions import Size, coefficients, constant, never_negative
from formulab.verification.checking import subspaces
from formulab.verification.checking.claim import Claim
from formulab.verification.checking.ledger import Invalid, Ledger
from formulab.verification.checking.pencils import Layouts, Pencil, Pencils, side_by_side
from formulab.verification.checking.subspaces import Pair
from formulab.verification.search import relations
from formulab.verification.search.closure import MAX_BLOCKS, Closure, Singular

# A shared part is cut from this many blocks on, and any other part from this many.
_SHARED, _ALONE = 9, 120
_MAX_BITS, _PLANS, _LARGE = 2**13, 8, 6
# A cut of b blocks takes about b³ operations, and one pass gives up after this many.
_WORK = 2 * 10**8


class Decision(NamedTuple):
    """What the procedure found: a proof, or sizes at whose multiples the claim is false, or neither.

    Attributes:
        proof: The proof by subspaces.
        pencil: The formula's smallest pencil, or the part of it that b reaches.
        sizes: Proportions at which that was found.
    """

    proof: Any = None
    pencil: Pencil | None = None
    sizes: Mapping[str, int] | None = None


class _Uneven(Exception):
    """V is as large as U at these sizes, but not at all sizes."""

    def __init__(self, excess: Size) -> None:
        self.excess = excess


def layouts(root: Formula) -> dict[Size, tuple[Size, ...]]:
    """Cut each dimension where the formula's blocks do, as far as those cuts have one order."""
    cuts: dict[Size, tuple[Size, ...]] = {}
    found = [sizes for x in nodes.walk([root], analysis.is_opaque) for sizes in relations.parts_of(x)]

    def refine(total: Size, points: Sequence[Size]) -> bool:
        old = cuts.get(total, (0, total))
        cuts[total] = relations.merged_cuts(old, tuple(points)) or old
        return cuts[total] != old

    for _ in range(8):  # The cuts of a part are cuts of the whole, and the other way round.
        changed = False
        for sizes in found:
            total, starts = sum(sizes), list(itertools.accumulate(sizes, initial=0))
            changed |= refine(total, starts)
            for start, size in zip(starts, sizes, strict=False):
                if size != 0 and {start, start + size} <= set(whole := cuts[total]):
                    changed |= refine(
                        size, [x - start for x in whole[whole.index(start) : whole.index(start + size) + 1]]
                    )
                    changed |= refine(total, [start + x for x in cuts[size]])
        if not changed:
            break
    return {size: tuple(b - a for a, b in itertools.pairwise(x)) for size, x in cuts.items() if len(x) > 2}


class _Run:
    """One pass over a formula, at one choice of sizes."""

    def __init__(self, claim: Claim, parts: Layouts, modulus: int, size: Callable[[Size], int]) -> None:
        self.root, self.ledger = subspaces.subject(claim), Ledger(modulus, 16 * MAX_BLOCKS)
        self.pencils = Pencils(claim.transposes(), parts, self.ledger)
        self.closure = Closure(size, modulus, len(claim.partial()))
        self.steps: list[tuple[Any, ...]] = []
        self.bounds: list[Size] = []
        self.work = 0
        self.smallest: dict[Formula, int] = {}  # The most blocks that a cut has left under each node.

    def pair(self, pencil: Pencil, mirrored: bool) -> tuple[Pair, Pencil]:
        """Return the smallest pair and the pencil on it, with a longer prime if the numbers need one."""
        self.work += len(pencil.heights) ** 3
        if self.work > _WORK:
            raise LimitError("the pencil is too large")
        while self.closure.bits <= _MAX_BITS:
            try:
                pair = self.closure.pair(pencil, mirrored)
                return pair, subspaces.restricted(pencil, pair, self.ledger)
            except (Invalid, ZeroDivisionError, ValueError):
                self.closure.bits *= 3
        raise LimitError("the numbers are too long")

    def cut(self, key: tuple[Formula, bool], mirrored: bool, strict: bool) -> Pencil:
        """Cut one side of a node's pencil. Return the part, even if no cut can be justified."""
        pencil = self.pencils.of(*key)
        pair, part = self.pair(pencil, mirrored)
        excess = (sum(part.heights) - sum(part.widths)) * (-1 if mirrored else 1)
        if excess != 0 and strict:
            raise _Uneven(excess)
        if len(part.widths) < len(pencil.widths) and (reason := self.reason(excess)):
            self.steps.append(("cut", *key, pair, *reason))
            self.pencils.known[key] = part
        return part

    def reason(self, excess: Size) -> tuple[int, tuple[int, ...]] | None:
        """Return a multiple of the excess, and bounds that add up to at most its negative."""
        for count in range(min(len(self.bounds), 4) + 2 if self.bounds else 1):
            for chosen in itertools.islice(
                itertools.combinations_with_replacement(range(len(self.bounds)), count), 5000
            ):
                for times in (1, 2, 3):
                    if never_negative(-times * excess - sum(self.bounds[k] for k in chosen)):
                        return times, chosen
        return None

    def keys(self) -> list[tuple[Formula, bool]]:
        """List the nodes with their transposes as the pencil uses them, operands first."""
        order, flips = nodes.walk([self.root], self.pencils.is_letter), {self.root: {False}}
        for node in reversed(order):
            for operand in () if self.pencils.is_letter(node) else node.operands:
                flips.setdefault(operand, set()).update(
                    f != isinstance(node, nodes.Transpose) for f in flips[node]
                )
        return [(node, flip) for node in order for flip in sorted(flips[node])]

    def cut_parts(self, strict: bool) -> None:
        """Cut the parts that would otherwise make the pencil grow."""
        keys = self.keys()
        uses = Counter(
            x for node, _ in keys if not self.pencils.is_letter(node) for x in nodes.kind(node).operands
        )
        for key in keys[:-1]:
            shared = uses[key[0]] > 1 or isinstance(key[0], nodes.Power)
            if len(self.pencils.of(*key).heights) >= (_SHARED if shared else _ALONE) and self._is_worth_a_cut(
                key
            ):
                self.cut(key, False, strict)
                self.cut(key, True, strict)
                self.smallest[key[0]] = len(self.pencils.of(*key).heights)
            self.smallest.setdefault(
                key[0], max((self.smallest.get(x, 0) for x in nodes.kind(key[0]).operands), default=0)
            )

    def _is_worth_a_cut(self, key: tuple[Formula, bool]) -> bool:
        """A pencil is cut again only once it has grown well past the last one that was cut inside it."""
        inside = max((self.smallest.get(x, 0) for x in nodes.kind(key[0]).operands), default=0)
        return 2 * len(self.pencils.of(*key).heights) >= 3 * inside

    def find_bounds(self) -> None:
        """Collect what the inverses say about the sizes, such as n ≥ m from (XᵀX)⁻¹."""
        for key in self.keys():
            pencil = self.pencils.of(*key)
            for mirrored in (False, True) if isinstance(key[0], nodes.Inverse) else ():
                for index in range(len(pencil.widths if mirrored else pencil.heights)):
                    seed = {(index, 0): self.ledger.number(1)}
                    pair, _ = self.pair(pencil._replace(source=seed, target=seed), mirrored)
                    excess = subspaces.excess(pencil, pair, self.ledger)
                    if not never_negative(excess) and excess not in self.bounds:
                        self.steps.append(("bound", *key, pair))
                        self.bounds.append(excess)


def _sizer(sizes: Mapping[str, int], shrunk: bool) -> Callable[[Size], int]:
    """Return the size of each block at a point. Blocks of size 1 would make the closure slow."""
    scale = 2 if min(sizes.values(), default=1) == 1 and max(sizes.values(), default=1) <= 2 else 1

    def size(block: Size) -> int:
        fixed = constant(block)
        fixed = _LARGE + fixed.bit_length() // 4 if shrunk and fixed > _LARGE else fixed
        return scale * (fixed + sum(count * sizes[name] for name, count in coefficients(block).items()))

    return size


def _plans(known: Mapping[str, int], signs: Sequence[Size]) -> Iterator[dict[str, int]]:
    """Yield proportions near those of a witness, at which none of `signs` is zero if that can be."""
    source = random.Random(0)
    for attempt in range(_PLANS):
        sizes = {name: size * (1 + attempt // 3) + source.randrange(3) for name, size in known.items()}
        for _ in range(50):  # A perceptron: step towards each inequality that does not hold strictly.
            if not (unmet := [x for x in signs if _sizer(sizes, False)(x) <= 0]):
                break
            sizes = {name: max(1, size + coefficients(unmet[0]).get(name, 0)) for name, size in sizes.items()}
        else:
            return
        yield sizes


def decide(claim: Claim, known: Mapping[str, int], modulus: int, *, smallest: bool = False) -> Decision:
    """Decide a claim, given sizes at which it is defined. Assumptions other than on transposes are dropped.

    With `smallest`, or for a reduction, blocks stay whole and the left side gets its smallest pencil.
    """
    smallest = smallest or isinstance(claim.rhs, BlockSystem)
    parts = None if smallest else layouts(subspaces.subject(claim))
    signs: list[Size] = []

    def finish(run: _Run, sizes: Mapping[str, int], strict: bool) -> Decision:
        key = run.root, False
        part = run.cut(key, False, strict)
        if smallest:
            run.cut(key, True, strict)
        pencil, embedding = run.pencils.of(*key), None
        if isinstance(claim.rhs, BlockSystem) and pencil.source:
            both = side_by_side([(1, subspaces.of_system(claim.rhs, run.ledger), 0, 0), (-1, pencil, 0, 0)])
            embedding = run.pair(both, False)[0]
        elif pencil.target and pencil.source:
            return Decision(None, pencil if smallest else part, sizes if part.target else None)
        return Decision(
            (None if parts is None else tuple(parts.items()), tuple(run.steps), embedding), pencil, sizes
        )

    def attempts() -> Decision | None:
        for sizes in _plans(known, signs):
            run = _Run(claim, parts, modulus, _sizer(sizes, True))
            try:
                run.cut_parts(True)
                return finish(run, sizes, True)
            except _Uneven as uneven:
                signs.append(uneven.excess)
            except Singular:
                continue
        return None

    try:
        if found := attempts():
            return found
        for scale in (1, 2):  # The sizes are hemmed in: learn how, at the witness's own.
            sizes = {name: scale * size for name, size in known.items()}
            run = _Run(claim, parts, modulus, _sizer(sizes, False))
            try:
                run.cut_parts(False)
                run.find_bounds()
                found = finish(run, sizes, False)
            except Singular:
                continue
            signs[:] = [x for x in run.bounds if not run.reason(x)]
            return found if found.proof or (found.sizes and not smallest) else attempts() or found
    except LimitError:
        pass
    return Decision()
