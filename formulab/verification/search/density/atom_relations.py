"""Relations between the determinants that no rule takes apart, the atoms.

Each comes from an equation between matrices, whose sides then have one determinant. Some of those equations
are assumptions, as P P = P is. The others are guessed from the values at one point that meets the
assumptions, as A D − C B = A (D − C A⁻¹ B) is where A and C commute.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

from formulab.fields import Matrix
from formulab.formulas import Formula, block, desugar, eye, nodes, zeros
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.search.density.block_rules import BlockRules
from formulab.verification.search.density.rewriter import AtomRewriter
from formulab.verification.search.density.rule_book import RuleBook
from formulab.verification.search.terms import factorisations

Evaluation: TypeAlias = Callable[[Formula], Matrix | None]
"""Gives a formula's value at the point, if it has one."""

_MAX_ATOMS = 16  # Of one size. All pairs are compared, between all pairs of outer factors.
_MAX_OUTER_FACTORS = 10


def relations(
    book: RuleBook, blocks: BlockRules, rewriter: AtomRewriter, value_of: Evaluation
) -> list[Equation]:
    """Return guesses that relate the atoms so far. Each kind may bring new atoms for the next."""
    assumed = [(lhs, rhs) for lhs, rhs in book.chain.claim.assume if lhs != rhs]
    found = [rewriter.determinants_of(pair) for pair in assumed if pair[0].shape[0] == pair[0].shape[1] != 1]
    found += map(rewriter.determinants_of, list(_triangular_products(rewriter.atoms[:_MAX_ATOMS], value_of)))
    corners = blocks.corners_of_inverses()
    found += [*corners, *(rewriter.determinants_of(pair) for pair in corners if pair[0].shape != (1, 1))]
    found += _changes_of_size(blocks, rewriter)
    products = list(_products_of_atoms(rewriter.atoms, book.inverter.claim, value_of))
    found += map(rewriter.determinants_of, products)
    for equation in book.equal_matrices:  # The list grows with each new atom.
        found.append(rewriter.determinants_of(equation))
    return found


def _triangular_products(atoms: Sequence[Formula], value_of: Evaluation) -> Iterator[Equation]:
    """For atoms P Y and Q Z with P Z = 0, yield that [P; Q] [Y Z] is block triangular, if both are square.

    This is a change of basis, as to the columns of K and X where KᵀX = 0.
    """
    products = [atom for atom in atoms if isinstance(atom, nodes.Product)]
    products.sort(key=lambda atom: str(atom.shape[0]))  # So that all the bases list their parts in one order.
    for first, second in itertools.combinations(products, 2):
        total = first.shape[0] + second.shape[0]
        for (p, y), (q, z) in itertools.product(factorisations(first), factorisations(second)):
            if not p.shape[1] == q.shape[1] == total:
                continue
            corners = [_zero_or_same(p @ z, value_of), _zero_or_same(q @ y, value_of)]
            if any(isinstance(corner, nodes.Zero) for corner in corners):
                yield block([[p], [q]]) @ block([[y, z]]), block([[first, corners[0]], [corners[1], second]])


def _zero_or_same(formula: Formula, value_of: Evaluation) -> Formula:
    value = value_of(formula)
    return zeros(*formula.shape) if value is not None and value.is_zero() else formula


def _changes_of_size(blocks: BlockRules, rewriter: AtomRewriter) -> Iterator[Equation]:
    """Apply the determinant lemma to each atom C + U V in which V U has the size of another atom."""
    sizes = list(dict.fromkeys(atom.shape[0] for atom in rewriter.atoms))
    for atom in itertools.islice(rewriter.atoms, _MAX_ATOMS):  # The list grows, as by I + C⁻¹ U V.
        if atom.shape[0] in sizes and isinstance(atom, nodes.Sum | nodes.Difference):
            other_sizes = set(sizes) - {atom.shape[0]}
            value = blocks.of_update(atom, other_sizes.__contains__)
            if value is not None:
                yield rewriter.in_atoms((atom.det(), value))


def _products_of_atoms(atoms: Sequence[Formula], claim: Claim, value_of: Evaluation) -> Iterator[Equation]:
    """Yield equations F = P G Q between the atoms of each size."""
    defined = claim.undefinable_parts()
    for size in dict.fromkeys(atom.shape[0] for atom in atoms):
        matrices = [atom for atom in atoms if atom.shape[0] == size][:_MAX_ATOMS]
        inputs = [x for x in claim.symbols().values() if x.shape == (size, size)]
        outer = [eye(size), -eye(size)]
        for part in [*matrices, *inputs]:
            outer += [part, part.inv()] if part.inv() in defined else [part]
        middles = [*matrices, *(x.T for x in matrices), *(x.inv() for x in matrices if x.inv() in defined)]
        factors = _with_values(outer, value_of)[:_MAX_OUTER_FACTORS]
        results = _with_values([*matrices, eye(size), zeros(size, size)], value_of)
        yield from _matching_products(factors, _with_values(middles, value_of), results)


def _with_values(formulas: Sequence[Formula], value_of: Evaluation) -> list[tuple[Formula, Matrix]]:
    pairs = [(formula, value_of(formula)) for formula in dict.fromkeys(formulas)]
    return [(formula, value) for formula, value in pairs if value is not None]


def _matching_products(
    outer: Sequence[tuple[Formula, Matrix]],
    middles: Sequence[tuple[Formula, Matrix]],
    results: Sequence[tuple[Formula, Matrix]],
) -> Iterator[Equation]:
    """Yield the equations F = P G Q that hold at the point, the shortest first.

    Left out are those that only rearrange an earlier one, and those such as A = A B⁻¹ B, which say nothing.
    """
    by_value = {value: formula for formula, value in reversed(results)}
    seen: list[set[Formula]] = []
    pairs = itertools.product(outer, repeat=2)
    for (p, p_value), (q, q_value) in sorted(pairs, key=lambda pair: len(_related(pair[0][0], pair[1][0]))):
        for g, g_value in middles:
            f = by_value.get(p_value @ g_value @ q_value)
            if f is None or _related(f) & _related(p, g, q):
                continue
            related = _related(f, p, g, q)
            is_trivial = isinstance(f, nodes.Identity) and len(related) == 1
            if not is_trivial and not any(earlier <= related for earlier in seen):
                seen.append(related)
                yield f, desugar.product([p, g, q], f.shape[0])


def _related(*factors: Formula) -> set[Formula]:
    """Return the matrices whose determinants some factors bring into a relation."""
    plain = [x.operand if isinstance(x, nodes.Transpose | nodes.Inverse) else x for x in factors]
    return {x for x in plain if not isinstance(x, nodes.Identity | nodes.Zero)}
