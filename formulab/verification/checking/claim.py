"""What a verdict is about."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from formulab.constructions import BlockSystem
from formulab.fields import Field
from formulab.formulas import Formula, analysis, eye, nodes, symbol, zeros
from formulab.formulas.dimensions import Size, constant, never_negative

Equation: TypeAlias = tuple[Formula, Formula]


def has_true_shape(node: nodes.Kind) -> bool:
    """Tell whether a node's shape follows from its operands', and is negative at no sizes."""
    return node.shape == node.derived_shape() and all(map(never_negative, node.shape))


def has_true_shapes(formulas: Iterable[Formula]) -> bool:
    """Tell whether every node's shape follows from the inputs. A stored shape is never trusted."""
    return all(map(has_true_shape, nodes.walk(formulas)))


class Statement(NamedTuple):
    """Equations that are to follow from other equations."""

    given: tuple[Equation, ...]
    goals: tuple[Equation, ...]


@dataclass(frozen=True)
class Claim:
    """`lhs` equals `rhs` wherever both are defined and the assumptions hold.

    If `rhs` is a block system, the claim is that its matrix is invertible wherever `lhs` and its
    blocks are defined, and that the marked block of the inverse is `lhs`.
    """

    lhs: Formula
    rhs: Formula | BlockSystem
    assume: tuple[Equation, ...]
    field: Field

    def formulas(self) -> list[Formula]:
        """Return every formula that must be defined for the claim to say anything."""
        right = [self.rhs] if isinstance(self.rhs, Formula) else self.rhs.entries.values()
        return [self.lhs, *right, *(side for equation in self.assume for side in equation)]

    def changed(self, new: Mapping[Formula, Formula]) -> Claim:
        """Return the claim with each of its `formulas` replaced."""
        if isinstance(rhs := self.rhs, Formula):
            rhs = new[rhs]
        else:
            rhs = replace(rhs, entries={place: new[x] for place, x in rhs.entries.items()})
        return Claim(new[self.lhs], rhs, tuple((new[a], new[b]) for a, b in self.assume), self.field)

    def symbols(self) -> dict[str, nodes.Symbol]:
        """Return the inputs by name."""
        return nodes.symbols_of(self.formulas())

    def partial(self) -> set[Formula]:
        """Return the inverses and pseudo-inverses, which the claim takes to exist."""
        return {x for x in nodes.walk(self.formulas()) if isinstance(x, nodes.Inverse | nodes.PseudoInverse)}

    def transposes(self) -> dict[Formula, Formula]:
        """Return what an input's transpose equals, where a promise or an assumption says so."""
        found: dict[Formula, Formula] = {}
        assumed = {frozenset(equation) for equation in self.assume}
        for x in self.symbols().values():
            if x.rows != x.columns:
                continue
            if analysis.is_own_transpose(x) or {x.T, x} in assumed:
                found[x] = x
            elif {x.T, -x} in assumed or {-x.T, x} in assumed:
                found[x] = -x
            elif x.orthogonal or {x.T @ x, eye(x.rows)} in assumed or {x @ x.T, eye(x.rows)} in assumed:
                found[x] = x.inv()
        return found

    def is_general(self) -> bool:
        """Tell whether the claim is of the kind that the decision procedure always settles."""
        plain = nodes.Symbol | nodes.Identity | nodes.Zero | nodes.Operation | nodes.Slice
        order = nodes.walk(self.formulas())
        return (
            isinstance(self.rhs, Formula)
            and all(isinstance(x, plain) and not any(map(constant, x.shape)) for x in order)
            and not any(x.diagonal for x in self.symbols().values())
            and all(any({x.T, x} == set(pair) for x in self.symbols().values()) for pair in self.assume)
        )

    def has_constants(self) -> bool:
        """Tell whether constants tie the claim to its field."""
        return any(isinstance(node, nodes.Constant) for node in nodes.walk(self.formulas()))

    def is_well_formed(self) -> bool:
        """Tell whether all shapes and positions fit."""
        self.symbols()
        if not has_true_shapes(self.formulas()) or any(a.shape != b.shape for a, b in self.assume):
            return False
        if any(
            x.value.field is not self.field
            for x in nodes.walk(self.formulas())
            if isinstance(x, nodes.Constant)
        ):
            return False
        if isinstance(system := self.rhs, Formula):
            return self.lhs.shape == system.shape
        heights, widths = dict(enumerate(system.heights)), dict(enumerate(system.widths))
        return (
            sum(system.heights) == sum(system.widths)
            and all(map(never_negative, (*system.heights, *system.widths)))
            and self.lhs.shape == (widths.get(system.row), heights.get(system.column))
            and all(x.shape == (heights.get(i), widths.get(j)) for (i, j), x in system.entries.items())
        )

    def statements(self) -> list[Statement]:
        """Return statements that together imply the claim."""
        if isinstance(self.rhs, Formula):
            return [Statement(self.assume, ((self.lhs, self.rhs),))]
        system, columns = self.rhs, self.lhs.shape[1]
        # A square N with no kernel is invertible. Only then is N Y = E known to have a solution, so
        # the two statements must not share their equations.
        kernel, x = self._system_applied(system, 1, None)
        solution, y = self._system_applied(system, columns, system.column)
        return [
            Statement(self.assume + kernel, tuple((block, zeros(*block.shape)) for block in x)),
            Statement(self.assume + solution, ((y[system.row], self.lhs),)),
        ]

    def unknowns(self, system: BlockSystem, columns: Size) -> list[Formula]:
        """Return a new symbol for each block column of N, with a name longer than any input's."""
        prefix = "x" * (1 + max(map(len, self.symbols()), default=0))
        return [symbol(f"{prefix}{j}", width, columns) for j, width in enumerate(system.widths)]

    def _system_applied(
        self, system: BlockSystem, columns: Size, source: int | None
    ) -> tuple[tuple[Equation, ...], list[Formula]]:
        """Return N X = E for new symbols X, where E is zero but for an identity at `source`."""
        x = self.unknowns(system, columns)
        lefts = [zeros(height, columns) for height in system.heights]
        for (i, j), entry in system.entries.items():
            lefts[i] += entry @ x[j]
        rights = [eye(columns) if i == source else zeros(*v.shape) for i, v in enumerate(lefts)]
        return tuple(zip(lefts, rights, strict=True)), x
