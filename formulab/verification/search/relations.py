"""The relations that a search starts from: each is a law of the checker, with its arguments."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from formulab.errors import FormulabError
from formulab.fields import GF, Field, Matrix, bulk, primitives
from formulab.formulas import Formula, analysis, evaluate, nodes
from formulab.formulas.dimensions import Size, coefficients, constant, never_negative
from formulab.verification.checking.claim import Equation
from formulab.verification.checking.laws import is_diagonal
from formulab.verification.search.algebra import Algebra, Polynomial

Relation: TypeAlias = tuple[Any, ...]
_Cuts: TypeAlias = tuple[Size, ...]
"""Where the parts of a dimension begin, and last the dimension itself."""
_MAX_PARTITIONS = 64


def of_nodes(every: Iterable[Formula]) -> Iterator[Relation]:
    """Yield the laws that single nodes bring with them."""
    for node in every:
        match node:
            case nodes.Inverse():
                yield from (("inverse", node, side) for side in (True, False)[: 1 + (node.shape != (1, 1))])
            case nodes.PseudoInverse():
                yield from (("penrose", node, k) for k in range(4))
            case nodes.Symbol() if node.orthogonal:
                yield from (("orthogonal input", node, side) for side in (True, False))
            case nodes.Diag():
                yield "diagonal", node
            case nodes.Ones():
                yield from (("count", size) for size in dict.fromkeys(node.shape) if size != 1)
            case nodes.Determinant(operand) if operand.shape == (1, 1):
                yield "det scalar", operand, 1


def squares(step: Relation, given: Sequence[Equation]) -> list[tuple[Formula, ...]]:
    """Return the X, each first in turn, if this step says that a sum of XᵀX or of their traces is 0."""
    if step[0] != "given" or not isinstance(given[step[1]][1], nodes.Zero):
        return []
    parts, waiting = [], [given[step[1]][0]]
    while waiting:
        match waiting.pop():
            case nodes.Sum(left, right):
                waiting += [left, right]
            case nodes.Trace(operand):
                waiting.append(operand)
            case nodes.Product(left, right) if left == right.T:
                parts.append(right)
            case _:
                return []
    return [(*parts[k:], *parts[:k]) for k in range(len(parts))]


def factored(step: tuple[Any, ...], given: Sequence[Equation]) -> tuple[Formula, Formula, Any] | None:
    """Return square P and Q and a number c, if this step says that P Q = c I in so many words."""
    if step[0] == "inverse" and step[2] and isinstance(g := step[1].operand, nodes.Product):
        p, q, number = step[1] @ g.left, g.right, 1
    elif step[0] == "given" and isinstance(product := given[step[1]][0], nodes.Product):
        one, (p, q) = given[step[1]][1], product.operands
        one, number = (one.operand, one.factor) if isinstance(one, nodes.Scaled) else (one, 1)
        if not isinstance(one, nodes.Identity):
            return None
    else:
        return None
    return (p, q, number) if p.shape == q.shape and p.shape[0] == p.shape[1] else None


def _parts(cuts: _Cuts) -> list[tuple[Size, Size]]:
    return [(start, stop - start) for start, stop in itertools.pairwise(cuts)]


def merged_cuts(a: _Cuts, b: _Cuts) -> _Cuts | None:
    """Return the cuts of both in order, if that order is the same at every size."""
    # Whatever order holds at every size holds with each name set to 1.
    cuts = tuple(sorted(dict.fromkeys(a + b), key=lambda x: constant(x) + sum(coefficients(x).values())))
    return cuts if all(never_negative(size) for _, size in _parts(cuts)) else None


def _partition(total: Size, cuts: _Cuts) -> Relation:
    return "partition", total, cuts[0], tuple(size for _, size in _parts(cuts))


def parts_of(node: Formula) -> list[Sequence[Size]]:
    """Return the sizes of the parts into which a node cuts each of two dimensions."""
    if isinstance(node, nodes.Slice):
        spans = zip((node.top, node.left), node.shape, node.operand.shape, strict=True)
        return [(start, size, whole - start - size) for start, size, whole in spans]
    return [node.heights, node.widths] if isinstance(node, nodes.Block) else []


def blocks(every: Sequence[Formula]) -> Iterator[Relation]:
    """The parts of a dimension are orthogonal and fill it, and finer parts fill coarser ones."""
    found = [
        tuple(dict.fromkeys(itertools.accumulate(sizes, initial=0))) for x in every for sizes in parts_of(x)
    ]
    summed = {size for x in every if isinstance(x, nodes.Ones) for size in x.shape}
    partitions = [cuts for cuts in dict.fromkeys(found) if len(cuts) > 2]
    for position, cuts in enumerate(partitions):  # The list grows as refinements are found.
        total = cuts[-1]
        yield _partition(total, cuts)
        yield from (("orthogonal", total, a, b) for a, b in itertools.product(_parts(cuts), repeat=2))
        yield from (("ones", total, *part) for part in _parts(cuts) if total in summed)
        for other in partitions[: min(position, _MAX_PARTITIONS)]:
            if other[-1] == total and (fine := merged_cuts(cuts, other)):
                new = [fine]
                for start, stop in [*itertools.pairwise(cuts), *itertools.pairwise(other)]:
                    if len(inside := fine[fine.index(start) : fine.index(stop) + 1]) > 2:
                        yield _partition(total, inside)
                        new.append(tuple(cut - start for cut in inside))
                partitions += [each for each in dict.fromkeys(new) if each not in partitions]


def _is_diagonal_grid(x: Formula) -> bool:
    if not isinstance(x, nodes.Block) or x.heights != x.widths:
        return False
    cells = [cell for top, left, cell in x.placed() if top == left]
    simple = all(isinstance(cell, nodes.Identity) or analysis.is_diagonal_input(cell) for cell in cells)
    return simple and len(cells) == len(x.placed())


def diagonals(atoms: Iterable[Formula], every: Iterable[Formula]) -> Iterator[Relation]:
    """Diagonal matrices are symmetric, and commute with each other and with block selections."""
    found, selections = [], [x for x in every if _is_diagonal_grid(x)]
    for x in atoms:
        if not isinstance(x, nodes.Block) and x.shape != (1, 1) and is_diagonal(x):
            found.append(x)
        elif isinstance(x, nodes.Block):
            selections.append(x @ x.T)
    for i, x in enumerate(found):
        yield "symmetric", x
        for y in found[:i] + selections:
            if x.shape == y.shape:
                yield "commute", x, y


def longest_constant_run(algebra: Algebra, polynomials: Iterable[Polynomial]) -> int:
    """Return the most letters in a row that depend on no input, in words and inside scalars."""
    fixed = {letter for letter, atom in algebra.atoms.items() if not atom.symbols}
    words = [word for polynomial in polynomials for _, word in polynomial] + [
        word for _, word in algebra.fresh
    ]
    runs = (len(list(run)) for w in words for key, run in itertools.groupby(w, fixed.__contains__) if key)
    return max(runs, default=0)


def _coordinates(value: Matrix) -> Matrix:
    """Write a matrix as one column over the prime field."""
    field, entries = value.field, primitives.elements_of(value).ravel().astype(object)
    if field.degree == 1:
        return primitives.wrap(field, entries[:, None])
    p = field.characteristic
    return primitives.wrap(GF(p), np.concatenate([entries // p**i % p for i in range(field.degree)])[:, None])


def constants(algebra: Algebra, field: Field, longest: int) -> Iterator[Relation]:
    """Find the linear relations among products of constant letters, the shortest words first."""
    values: dict[str, Matrix] = {}
    for letter, atom in algebra.atoms.items():
        try:
            values[letter] = evaluate(atom, {}, field)
        except FormulabError:  # It depends on an input or on a symbolic size.
            continue
    bases: dict[tuple[int, int], dict[str, Matrix]] = {}
    for size in sorted({size for value in values.values() for size in value.shape if size}):
        bases[size, size] = {"": _coordinates(field.identity(size))}
    level = {letter: value for letter, value in values.items() if 0 not in value.shape}
    letters, normal = dict(level), {""}
    for _ in range(longest):
        independent = {}
        for word in sorted(level, reverse=True):
            value = level[word]
            basis, column = bases.setdefault(value.shape, {}), _coordinates(value)
            algebra.budget.spend(500 + column.shape[0] * (len(basis) + 1))
            both = bulk.hstack([*basis.values(), column])
            if both.rank() > len(basis):
                basis[word], independent[word] = column, value
                continue
            rows, relation = primitives.pivots(both[:, :-1])[0], algebra.word(word)
            weights = both[rows, :-1].solve(column[rows, :]).tolist()
            for other, (weight,) in zip(basis, weights, strict=True):
                relation -= weight * algebra.word(other, value.shape[0])
            yield "constant", relation
        normal |= independent.keys()
        level = {
            word + letter: value @ factor
            for word, value in independent.items()
            for letter, factor in letters.items()
            if value.shape[1] == factor.shape[0] and word[1:] + letter in normal
        }
