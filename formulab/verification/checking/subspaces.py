"""The checker for a proof by subspaces.

Let U be a subspace of a pencil's unknowns and V one of its equations, with every letter's numbers
mapping U into V. An invertible N then maps U into V one to one, so V is at least as large. If it is no
larger and holds b, then N⁻¹b lies in U, and the pencil can be *cut* down to U and V: the smaller N is
invertible wherever the larger one is, and gives the same value. If c ends up zero, so is the formula.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from formulab.constructions import BlockSystem
from formulab.formulas import Formula, nodes, zeros
from formulab.formulas.dimensions import Size, never_negative
from formulab.verification.checking import pivots
from formulab.verification.checking.claim import Claim
from formulab.verification.checking.desugaring import Desugarer
from formulab.verification.checking.ledger import Invalid, Ledger, require
from formulab.verification.checking.meter import STEPS_TO_PLACE, WorkMeter
from formulab.verification.checking.pencils import Pencil, Pencils, side_by_side

Vector: TypeAlias = Mapping[int, Any]


class Pair(NamedTuple):
    """U and V, as bases in reduced echelon form. If `mirrored`, U has equations and V unknowns."""

    mirrored: bool
    first: Sequence[Vector]
    second: Sequence[Vector]


class _Basis:
    def __init__(self, vectors: Sequence[Vector], sizes: Sequence[Size], ledger: Ledger) -> None:
        self.ledger = ledger
        self.vectors = [ledger.collect((i, ledger.number(c)) for i, c in v.items()) for v in vectors]
        # An entry that is listed but zero would pass for a pivot with those who read the raw vectors.
        require(all(len(kept) == len(given) for kept, given in zip(self.vectors, vectors, strict=True)))
        self.pivots = {min(vector): t for t, vector in enumerate(self.vectors)}
        self.sizes = tuple(sizes[pivot] for pivot in self.pivots)
        require(len(self.pivots) == len(vectors) and min(self.pivots, default=0) >= 0)
        for pivot, vector in zip(self.pivots, self.vectors, strict=True):
            require(vector[pivot] == 1 and all(sizes[i] == sizes[pivot] for i in vector))
            require(not any(i in self.pivots for i in vector if i != pivot))

    def coordinates(self, vectors: Mapping[tuple[Any, int], Any]) -> dict[tuple[Any, int], Any]:
        """Write vectors, given as numbers by (key, index), in this basis. They must lie in its span."""
        found = {(key, self.pivots[i]): c for (key, i), c in vectors.items() if i in self.pivots}
        rebuilt = (((key, i), c * d) for (key, t), c in found.items() for i, d in self.vectors[t].items())
        require(self.ledger.collect(rebuilt) == vectors)
        return found


def restricted(pencil: Pencil, pair: Pair, ledger: Ledger) -> Pencil:
    """Return the pencil on U and V, which need not be square."""
    if pair.mirrored:
        ledger.spend(pencil.length() // 4)
        return restricted(pencil.mirrored(), pair._replace(mirrored=False), ledger).mirrored()
    u, v = _Basis(pair.first, pencil.widths, ledger), _Basis(pair.second, pencil.heights, ledger)
    ledger.spend(STEPS_TO_PLACE + pencil.length() // 2 + len(pencil.widths))
    ledger.spend_on_sizes(u.sizes + v.sizes)
    users: list[list[tuple[int, Any]]] = [[] for _ in pencil.widths]
    for t, vector in enumerate(u.vectors):
        for j, c in vector.items():
            users[j].append((t, c))
    images = ledger.collect(
        (((x, t), i), c * d) for (x, i, j), c in pencil.terms.items() for t, d in users[j]
    )
    terms = {(x, s, t): c for ((x, t), s), c in v.coordinates(images).items()}
    source = v.coordinates(ledger.collect(((k, i), c) for (i, k), c in pencil.source.items()))
    target = ledger.collect(((t, k), c * d) for (j, k), c in pencil.target.items() for t, d in users[j])
    return Pencil(v.sizes, u.sizes, terms, {(s, k): c for (k, s), c in source.items()}, target)


def excess(pencil: Pencil, pair: Pair, ledger: Ledger) -> Size:
    """Return by how much V is larger than U, which is not negative wherever the formula is defined."""
    part = restricted(pencil._replace(source={}, target={}), pair, ledger)
    return (sum(part.heights) - sum(part.widths)) * (-1 if pair.mirrored else 1)


def cut(pencil: Pencil, pair: Pair, ledger: Ledger, times: int = 1, spare: Size = 0) -> Pencil:
    """Cut a pencil down. V is no larger than U if `times` the excess, plus `spare` ≥ 0, is at most 0."""
    part = restricted(pencil, pair, ledger)
    larger = (sum(part.heights) - sum(part.widths)) * (-1 if pair.mirrored else 1)
    require(times > 0 and never_negative(-times * larger - spare))
    return part


def of_system(system: BlockSystem, ledger: Ledger) -> Pencil:
    """Read a reduction whose blocks are sums of letters. Anything else in them is a letter too."""
    terms: list[tuple[Any, Any]] = []
    for (i, j), entry in system.entries.items():
        waiting: list[tuple[Any, Formula]] = [(ledger.number(1), entry)]
        while waiting:
            ledger.check_size(len(waiting) + len(terms))
            ledger.spend(2 + ledger.weight(waiting[-1][0]))
            match waiting.pop():
                case number, nodes.Sum(a, b) | nodes.Difference(a, b) as node:
                    waiting += [(number, a), (number if isinstance(node, nodes.Sum) else -number, b)]
                case number, nodes.Scaled(factor, operand):
                    waiting.append((number * ledger.number(factor), operand))
                case number, letter:
                    terms.append(((None if isinstance(letter, nodes.Identity) else letter, i, j), number))
    one = ledger.number(1)
    return Pencil(
        system.heights,
        system.widths,
        ledger.collect(terms),
        {(system.column, 0): one},
        {(system.row, 0): one},
    )


def _are_independent(vectors: list[dict[int, Any]], ledger: Ledger) -> bool:
    while vectors:
        if not (first := vectors.pop()):
            return False
        ledger.spend(len(vectors) // 8)
        pivot = min(first, key=lambda i: abs(first[i]) != 1)
        scale = ledger.number(1 / first[pivot])
        vectors = [
            ledger.collect([*v.items(), *((i, -v[pivot] * scale * c) for i, c in first.items())])
            if pivot in v
            else v
            for v in vectors
        ]
    return True


def _check_embedding(system: Pencil, formula: Pencil, pair: Pair, ledger: Ledger) -> None:
    """Check that U and V are the graphs of maps T and S, with R T = S N and T one to one.

    Then a kernel of N would give one of the formula's own pencil R, so N is invertible where R is.
    """
    count = len(system.widths)
    require(not pair.mirrored and [min(u) for u in pair.first] == list(range(count)))
    require(all(min(v) < len(system.heights) for v in pair.second))
    images = [ledger.collect((j, ledger.number(c)) for j, c in u.items() if j >= count) for u in pair.first]
    require(_are_independent(images, ledger))
    require(not cut(side_by_side([(1, system, 0, 0), (-1, formula, 0, 0)]), pair, ledger).target)


def _check_zero(system: BlockSystem, zero: Formula, ledger: Ledger) -> None:
    """Check by elimination, in one direction or the other, that the marked block of N⁻¹ is zero."""
    try:
        pivots.eliminate(zero, system, system.order, ledger.allowance, ledger)
    except Invalid as first:
        try:
            pivots.eliminate(zero, system, system.order[::-1], ledger.allowance, ledger)
        except Invalid as second:
            raise first if isinstance(first, pivots.OverAllowance) else second from None


def subject(claim: Claim, meter: WorkMeter | None = None) -> Formula:
    """Return the formula whose pencil a proof works on."""
    desugarer = Desugarer(meter or WorkMeter("desugaring", metered=False))
    return desugarer.desugared(claim.lhs - claim.rhs if isinstance(claim.rhs, Formula) else claim.lhs)


def check(claim: Claim, proof: Any, ledger: Ledger) -> list[tuple[int, int]]:
    """Check the layouts, steps and embedding. Return the numbers of blocks before and after each cut."""
    (layouts, steps, embedding), root = proof, subject(claim, ledger)
    ledger.spend(STEPS_TO_PLACE * len(claim.symbols()))  # Looking for what their transposes equal.
    pencils = Pencils(claim.transposes(), None if layouts is None else dict(layouts), ledger)
    defined, spare, cuts = set(nodes.walk([root])), list[Size](), []
    for rule, node, flip, *rest in steps:
        require(node in defined)
        match rule, rest:
            case "bound", [pair]:
                spare.append(excess(pencils.of(node, flip), Pair(*pair), ledger))
            case "cut", [pair, int(times), bounds]:
                ledger.spend_on_sizes([spare[k] for k in bounds])
                whole, known = pencils.of(node, flip), sum(spare[k] for k in bounds)
                part = pencils.known[node, flip] = cut(whole, Pair(*pair), ledger, times, known)
                ledger.keep(part.length())
                cuts.append((len(whole.widths), len(part.widths)))
            case _:
                raise Invalid
    pencil = pencils.of(root, False)
    if isinstance(claim.rhs, BlockSystem) and embedding is not None:
        require(layouts is None)
        _check_embedding(of_system(claim.rhs, ledger), pencil, Pair(*embedding), ledger)
        return cuts
    require(not ledger.collect(pencil.target.items()) or not pencil.source)
    if isinstance(claim.rhs, BlockSystem):
        _check_zero(claim.rhs, zeros(*root.shape), ledger)
    return cuts
