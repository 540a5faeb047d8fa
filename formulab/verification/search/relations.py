"""The relations that a search starts from: each is a step for the checker and a formula that is 0."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from formulab.errors import FormulabError
from formulab.fields import GF, Field, Matrix, bulk, inner
from formulab.formulas import Formula, analysis, evaluate, eye, nodes
from formulab.formulas.building import injection
from formulab.formulas.dimensions import Size, coefficients, constant, never_negative
from formulab.verification.checking.claim import Equation
from formulab.verification.search.algebra import Algebra

Relation: TypeAlias = tuple[tuple[Any, ...], Formula]
_Cuts: TypeAlias = tuple[Size, ...]
"""Where the parts of a dimension begin, and last the dimension itself."""
_MAX_PARTITIONS = 64


def inverses(every: Iterable[Formula]) -> Iterator[Relation]:
    """Each inverse cancels its argument on both sides."""
    for z in every:
        if isinstance(z, nodes.Inverse):
            g, one = z.operand, eye(z.shape[0])
            yield ("inverse", z, True), z @ g - one
            yield ("inverse", z, False), g @ z - one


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


def _merged(a: _Cuts, b: _Cuts) -> _Cuts | None:
    """Return the cuts of both in order, if that order is the same at every size."""
    # Whatever order holds at every size holds with each name set to 1.
    cuts = tuple(sorted(dict.fromkeys(a + b), key=lambda x: constant(x) + sum(coefficients(x).values())))
    return cuts if all(never_negative(size) for _, size in _parts(cuts)) else None


def _partition(total: Size, cuts: _Cuts) -> Relation:
    start, whole = cuts[0], cuts[-1] - cuts[0]
    rest = injection(total, start, whole)
    for offset, size in _parts(cuts):
        rest -= injection(total, offset, size) @ injection(whole, offset - start, size).T
    return ("partition", total, start, tuple(size for _, size in _parts(cuts))), rest


def blocks(every: Iterable[Formula]) -> Iterator[Relation]:
    """The parts of a dimension are orthogonal and fill it, and finer parts fill coarser ones."""
    found = [
        tuple(dict.fromkeys(itertools.accumulate(sizes, initial=0)))
        for node in every
        if isinstance(node, nodes.Block)
        for sizes in (node.heights, node.widths)
    ]
    partitions = [cuts for cuts in dict.fromkeys(found) if len(cuts) > 2]
    for position, cuts in enumerate(partitions):  # The list grows as refinements are found.
        total = cuts[-1]
        yield _partition(total, cuts)
        for a, b in itertools.product(_parts(cuts), repeat=2):
            product = injection(total, *a).T @ injection(total, *b)
            yield ("orthogonal", total, a, b), product - eye(a[1]) if a == b else product
        for other in partitions[: min(position, _MAX_PARTITIONS)]:
            if other[-1] == total and (fine := _merged(cuts, other)):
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
        fixed = isinstance(x, nodes.Constant) and bulk.is_diagonal(x.value)
        if (
            fixed
            or analysis.is_diagonal_input(x)
            or (x.shape == (1, 1) and not isinstance(x, nodes.Transpose))
        ):
            found.append(x)
        elif isinstance(x, nodes.Block):
            selections.append(x @ x.T)
    for i, x in enumerate(found):
        yield ("symmetric", x), x - x.T
        for y in found[:i] + selections:
            if x.shape == y.shape:
                yield ("commute", x, y), x @ y - y @ x


def scalar_words(algebra: Algebra, words: Iterable[str]) -> Iterator[str]:
    """Find the short 1×1 pieces of words. Each is its own transpose."""
    for word in words:
        shapes = [atom.shape for atom in algebra.spelled(word)]
        for start in (i for i, shape in enumerate(shapes) if shape[0] == 1):
            for stop in range(start + 1, min(start + 16, len(word))):
                if shapes[stop][1] == 1:
                    yield word[start : stop + 1]


def _coordinates(value: Matrix) -> Matrix:
    """Write a matrix as one column over the prime field."""
    field, entries = value.field, inner.elements_of(value).ravel().astype(object)
    if field.degree == 1:
        return inner.wrap(field, entries[:, None])
    p = field.characteristic
    return inner.wrap(GF(p), np.concatenate([entries // p**i % p for i in range(field.degree)])[:, None])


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
            rows, relation = inner.pivots(both[:, :-1])[0], algebra.formula(word)
            weights = both[rows, :-1].solve(column[rows, :]).tolist()
            for other, (weight,) in zip(basis, weights, strict=True):
                relation -= weight * algebra.formula(other, value.shape[0])
            yield ("constant", relation), relation
        normal |= independent.keys()
        level = {
            word + letter: value @ factor
            for word, value in independent.items()
            for letter, factor in letters.items()
            if value.shape[1] == factor.shape[0] and word[1:] + letter in normal
        }
