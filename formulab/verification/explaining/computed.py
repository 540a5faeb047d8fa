"""Proofs that are computations: by entries, which are shown if they are short, and by subspaces."""

from __future__ import annotations

from typing import Any, cast

from gmpy2 import mpq

from formulab.formulas import Formula, block, eye, nodes
from formulab.verification.checking import entries, subspaces
from formulab.verification.checking.claim import Claim
from formulab.verification.checking.ledger import Ledger
from formulab.verification.explaining.argument import Chain, Item, Note, listed, product, stated, total
from formulab.verification.search.terms import summands

_MOST_TERMS = 48


def _polynomial(value: Any, variables: list[Formula]) -> Formula:
    terms = [
        (mpq(int(c)), product([x ** int(k) for x, k in zip(variables, powers, strict=False) if k], (1, 1)))
        for powers, c in value.terms()
    ]
    return total(terms, (1, 1))


def by_entries(claim: Claim, modulus: int, names: dict[Formula, str]) -> list[Item]:
    """Write out the entries of the inputs and of each term, and wish for names for the former."""
    rhs, values = cast("Formula", claim.rhs), entries.check(claim, Ledger(modulus))
    inputs = [x for x in values if isinstance(x, nodes.Symbol)]
    places = [(x, i, j) for x in inputs for i, j in values[x].top]
    terms = [term for side in (claim.lhs, rhs) for _, term in summands(side)]
    shown: list[Formula] = [x for x in inputs if x.shape != (1, 1)]
    shown += [x for x in dict.fromkeys(terms) if nodes.kind(x).operands]
    sizes = [len(values[x].bottom) + sum(map(len, values[x].top.values())) for x in shown]
    if not shown or max(sizes) > _MOST_TERMS or any(0 in x.shape for x in shown):
        count = len(places)
        return [
            stated(claim.lhs, rhs, f"by machine: the same fractions in the {count} entries of the inputs")
        ]
    variables = [x[i, j] for x, i, j in places]
    for (x, i, j), entry in zip(places, variables, strict=True):
        if entry != x:
            names[entry] = f"{x.name.lower()}{i + 1}" + f"{j + 1}" * (x.columns != 1)
    chains: list[Chain] = []
    for part in shown:
        (top, bottom), (rows, columns) = values[part], cast("tuple[int, int]", part.shape)
        cells = [[_polynomial(top[i, j], variables) for j in range(columns)] for i in range(rows)]
        grid, divisor = cells[0][0] if part.shape == (1, 1) else block(cells), _polynomial(bottom, variables)
        grid = grid if divisor == eye(1) else divisor.inv() * grid
        chains.append(stated(part, grid, "name its entries" if part in inputs else "compute each entry"))
    return [*chains, stated(claim.lhs, rhs, "compare entries in ", *listed(chains))]


def by_subspaces(claim: Claim, proof: Any, modulus: int) -> list[Item]:
    """Outline a proof by subspaces, whose bases are too long to print."""
    cuts = subspaces.check(claim, proof, Ledger(modulus))
    subject = "the difference of the sides" if isinstance(claim.rhs, Formula) else "the formula"
    sizes = ", ".join(f"{before} to {after}" for before, after in cuts)
    items: list[Item] = [
        Note((
            "No short derivation was found, so this is the outline of a computation, which check() repeats. "
            f"The paper's gadgets write {subject} as c R⁻¹ b, where b and c hold numbers and the block "
            "matrix R is linear in the inputs and invertible. If R maps a subspace of its block columns "
            "into one of its block rows that holds b and is no larger, R can be cut down to these; "
            "and likewise for c." + f" Part by part, the cuts go from {sizes} blocks." * bool(cuts),
        ))
    ]  # fmt: skip
    if isinstance(claim.rhs, Formula):
        items.append(stated(claim.lhs, claim.rhs, "after the cuts, b or c is zero"))
    return items
