"""The argument for a reduction: N Y = E has one solution, and its marked block is the formula."""

from __future__ import annotations

from typing import Any

from formulab.constructions import BlockSystem
from formulab.formulas import Formula, desugar, eye, nodes, symbol, zeros
from formulab.formulas.dimensions import Size
from formulab.verification.checking.claim import Claim
from formulab.verification.explaining import computed
from formulab.verification.explaining.argument import (
    Chain,
    Item,
    Note,
    Side,
    listed,
    pruned,
    stated,
    substitute,
    whole,
)
from formulab.verification.explaining.goals import added, times
from formulab.verification.explaining.identities import Teller
from formulab.verification.explaining.naming import letters

_SOURCE = -1  # The key of the right-hand side in a row.


def _unknowns(teller: Teller, claim: Claim, system: BlockSystem, letter: str, columns: Size) -> list[Formula]:
    """Return the blocks of an unknown, under names that no input has, and wish for short ones."""
    theirs = claim.unknowns(system, columns)
    found = [symbol(f"{letter}{x}", *x.shape) for x in theirs]
    teller.names |= {x: f"{letter}{j}" for j, x in enumerate(found)}
    return found


def _opening(claim: Claim, system: BlockSystem) -> Note:
    n, y, e, _ = letters(claim.symbols())
    where = f"{e} is I in block {system.column} and 0 elsewhere"
    return Note((f"Solve {n} {y} = {e} for block column {system.column} of {n}⁻¹: {where}.",))


def _row(system: BlockSystem, i: int, y: list[Formula], source: int | None) -> Chain:
    shape = system.heights[i], y[0].shape[1]
    terms = [
        (1, times(x, y[j])) for (k, j), x in sorted(system.entries.items(), key=lambda e: e[0]) if k == i
    ]
    right = eye(shape[0]) if i == source else zeros(*shape)
    return stated(added([(1, zeros(*shape)), *terms]), right, f"block row {i}")


def _side(row: dict[int, Formula], y: list[Formula], shape: Any) -> Side:
    terms = [x if j == _SOURCE else times(x, y[j]) for j, x in sorted(row.items())]
    return whole(added([(1, zeros(*shape)), *((1, x) for x in terms)]))


def _put(row: dict[int, Formula], j: int, solved: dict[int, Formula]) -> None:
    """Replace an unknown by what it has been solved for."""
    factor = row.pop(j)
    for k, x in solved.items():
        row[k] = added([(1, row[k]), (1, times(factor, x))]) if k in row else times(factor, x)


def _by_elimination(claim: Claim, system: BlockSystem, order: Any, y: list[Formula]) -> list[Item]:
    """Follow the checked elimination. It has shown that each pivot is ±I or inverted by the claim."""
    rows: dict[int, dict[int, Formula]] = {i: {} for i in order}
    rows[system.column][_SOURCE] = -eye(system.heights[system.column])
    for (i, j), entry in system.entries.items():
        rows[i][j] = entry
    turn, chains = {i: t for t, i in enumerate(order)}, dict[int, Chain]()
    items, inverted = list[Item]([_opening(claim, system)]), list[Formula]()
    for i in order:
        row, used = rows[i], []
        while earlier := [j for j in row if j in chains]:
            _put(row, j := min(earlier, key=turn.__getitem__), rows[j])
            used.append(chains[j])
        pivot = added([(1, row.pop(i))])
        sign, pivot = (
            (-1, pivot.operand) if isinstance(pivot, nodes.Scaled) and pivot.factor == -1 else (1, pivot)
        )
        inverse = pivot if isinstance(pivot, nodes.Identity) else pivot.inv()
        inverted += [pivot] * (inverse != pivot)
        rows[i] = {j: times(-sign * inverse, x) for j, x in row.items()}
        reason = (f"block row {i}", ", with " * bool(used), *listed(used))
        chains[i] = Chain([whole(y[i]), _side(rows[i], y, y[i].shape)], [reason])
        items.append(chains[i])
    names = letters(claim.symbols())
    what = (
        (" inverting only ", *listed(inverted), ", as the claim does")
        if inverted
        else (" inverting nothing",)
    )
    items.append(
        Note(
            (
                f"Each row gave one more block of {names.solution},",
                *what,
                f". So {names.matrix} is invertible.",
            )
        )
    )
    needed = {system.row}
    for i in order:
        needed |= rows[i].keys() if i in needed else set()
    for i in reversed(order):
        if i in needed and (later := [j for j in rows[i] if j != _SOURCE]):
            for j in later:
                _put(rows[i], j, rows[j])
            reason = (chains[i], " with ", *listed(chains[j] for j in later))
            chains[i] = Chain([whole(y[i]), _side(rows[i], y, y[i].shape)], [reason])
            items.append(chains[i])
    last = chains[system.row]
    if desugar.factors(last.sides[-1].formula()) != desugar.factors(claim.lhs):
        items.append(stated(y[system.row], claim.lhs, last, ", multiplied out"))
    return items


def reduction(teller: Teller, system: BlockSystem, given: list[Chain]) -> list[Item]:
    """Return the argument for the teller's reduction."""
    evidence, claim = teller.evidence, teller.evidence.claim
    names = letters(claim.symbols())
    y = _unknowns(teller, claim, system, names.solution, claim.lhs.shape[1])
    if evidence.method == "elimination":
        return _by_elimination(claim, system, evidence.proof[0], y)
    statements, proofs = claim.statements(), evidence.proof
    if evidence.method == "subspaces":
        proofs = [next(teller.searched(claim, statement), None) for statement in statements]
        if not all(proofs):
            ending = (
                f"{names.matrix} maps one to one into R"
                if evidence.proof[2]
                else "b or c is zero; elimination does the rest"
            )
            return [
                *computed.by_subspaces(claim, evidence.proof, evidence.modulus),
                _opening(claim, system),
                stated(y[system.row], claim.lhs, f"after the cuts, {ending}"),
            ]
    x = _unknowns(teller, claim, system, names.kernel, 1)
    n, kernel = names.matrix, f"{names.matrix} {names.kernel} = 0"
    notes = (
        Note((f"{n} is square, so it is invertible if {kernel} forces {names.kernel} = 0. Let {kernel}.",)),
        _opening(claim, system),
    )
    items: list[Item] = []
    for statement, proof, note, unknown in zip(statements, proofs, notes, (x, y), strict=True):
        source = system.column if unknown is y else None
        rows = [_row(system, i, unknown, source) for i in range(len(system.heights))]
        part, ends = teller.retold(claim, statement, proof, [*given, *rows])
        substitute(part, dict(zip(claim.unknowns(system, unknown[0].shape[1]), unknown, strict=True)))
        items += pruned([note, *rows, *part], ends)
    return items
