"""`Claim`: what a verdict is about. It is an identity between two formulas, or a reduction.

A *reduction* is a block matrix N with one marked block of its inverse, which is to equal a formula.
`Claim.statements` turns either into plain equations, so that one kind of proof serves both.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from formulab.constructions import BlockSystem
from formulab.fields import Field
from formulab.formulas import Dim, Formula, analysis, eye, nodes, symbol, zeros
from formulab.formulas.dimensions import Size, constant, is_linear, names_of, never_negative, number_at

Equation: TypeAlias = tuple[Formula, Formula]
"""A left side and a right side."""


def has_true_shape(node: nodes.Node) -> bool:
    """Tell whether a node's stored shape follows from its operands', and can never be negative.

    Rules such as "a 1×1 formula is its own transpose" rest on shapes, so the checker derives each again.
    """
    return node.shape == node.derived_shape() and all(map(never_negative, node.shape))


def vanishing(sizes: Iterable[Dim], numbers: Mapping[str, int]) -> list[Dim]:
    """List the sizes that are below 1, or have a dimension below 1, when the dimensions have these values.

    At a witness there must be none. An empty matrix is invertible and meets every equation,
    so a point at which n − 1 is 0 would be a witness even for the inverse of a zero matrix of that size.
    """

    def vanishes(size: Dim) -> bool:
        return any(numbers[name] < 1 for name in names_of(size)) or number_at(size, numbers) < 1

    return list(filter(vanishes, sizes))


class Statement(NamedTuple):
    """Equations, the goals, that are to follow from the given ones."""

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
        assumed = [side for equation in self.assume for side in equation]
        return [self.lhs, *right, *assumed]

    def changed(self, new: Mapping[Formula, Formula]) -> Claim:
        """Return the claim with each of its `formulas` replaced."""
        rhs: Formula | BlockSystem
        if isinstance(self.rhs, Formula):
            rhs = new[self.rhs]
        else:
            blocks = {place: new[block] for place, block in self.rhs.entries.items()}
            rhs = replace(self.rhs, entries=blocks)
        assume = tuple((new[left], new[right]) for left, right in self.assume)
        return Claim(new[self.lhs], rhs, assume, self.field)

    def symbols(self) -> dict[str, nodes.Symbol]:
        """Return the inputs by name, or raise `ShapeError` if two have the same."""
        return nodes.symbols_of(self.formulas())

    def undefinable_parts(self) -> set[Formula]:
        """Return the parts that can be undefined, such as inverses. The claim takes them to exist."""
        return {node for node in nodes.walk(self.formulas()) if node.can_be_undefined}

    def symbolic_sizes(self) -> list[Dim]:
        """List the sizes with a name in them that are the rows or columns of some part."""
        sizes = (size for node in nodes.walk(self.formulas()) for size in node.shape)
        return [size for size in dict.fromkeys(sizes) if isinstance(size, Dim)]

    def transposes(self) -> dict[Formula, Formula]:
        """Return what an input's transpose equals, where a promise or an assumption says so."""
        found: dict[Formula, Formula] = {}
        assumed = {frozenset(equation) for equation in self.assume}
        for x in self.symbols().values():
            if x.rows != x.columns:
                continue
            identity = eye(x.rows)
            if analysis.is_own_transpose(x) or {x.T, x} in assumed:
                found[x] = x
            elif {x.T, -x} in assumed or {-x.T, x} in assumed:
                found[x] = -x
            elif x.orthogonal or {x.T @ x, identity} in assumed or {x @ x.T, identity} in assumed:
                found[x] = x.inv()  # For a square matrix, an inverse on one side is one on both.
        return found

    def is_general(self) -> bool:
        """Tell whether the claim is of the kind that the decision procedure always settles.

        That is an identity in the paper's operations and slices, in which no size has a constant term
        or a product, no input is diagonal, and every assumption says that an input is symmetric.
        """
        if not isinstance(self.rhs, Formula):
            return False
        allowed = nodes.Symbol | nodes.Identity | nodes.Zero | nodes.Operation | nodes.Slice
        for node in nodes.walk(self.formulas()):
            if not isinstance(node, allowed) or any(map(constant, node.shape)):
                return False
            if not all(map(is_linear, node.shape)):
                return False
        inputs = self.symbols().values()
        if any(x.diagonal for x in inputs):
            return False
        return all(any({x.T, x} == set(equation) for x in inputs) for equation in self.assume)

    def has_constants(self) -> bool:
        """Tell whether constants tie the claim to its field."""
        return analysis.has(nodes.Constant, self.formulas())

    def is_well_formed(self) -> bool:
        """Tell whether all shapes and positions fit, and all constants lie in the claim's field.

        Raises:
            ShapeError: If two inputs have one name, or the operands of a node do not fit.
        """
        self.symbols()  # Only to refuse two inputs of one name.
        for node in nodes.walk(self.formulas()):
            if not has_true_shape(node):
                return False
            if isinstance(node, nodes.Constant) and node.value.field is not self.field:
                return False
        if any(left.shape != right.shape for left, right in self.assume):
            return False
        if isinstance(self.rhs, Formula):
            return self.lhs.shape == self.rhs.shape
        return self._fits(self.rhs)

    def _fits(self, system: BlockSystem) -> bool:
        """Tell whether N is square, its blocks fit their places, and the marked one has `lhs`'s shape."""
        # Looked up in dictionaries, a negative index finds nothing, where in a tuple it would wrap around.
        heights, widths = dict(enumerate(system.heights)), dict(enumerate(system.widths))
        return (
            sum(system.heights) == sum(system.widths)
            and all(map(never_negative, (*system.heights, *system.widths)))
            # The block rows of N⁻¹ have the sizes of N's block columns, and the other way round.
            and self.lhs.shape == (widths.get(system.row), heights.get(system.column))
            and all(x.shape == (heights.get(i), widths.get(j)) for (i, j), x in system.entries.items())
        )

    def statements(self) -> list[Statement]:
        """Return statements that together imply the claim.

        An identity is one statement. A reduction is two. First, N x = 0 only for x = 0, so the square N
        is invertible. Second, if N Y is the marked block column of I, then Y's marked block is `lhs`.
        Only the first shows that such a Y exists, so the two must not share their given equations.
        """
        if isinstance(self.rhs, Formula):
            return [Statement(self.assume, ((self.lhs, self.rhs),))]
        system = self.rhs
        in_kernel, x = self._linear_system(system, columns=1, identity_at=None)
        is_solution, y = self._linear_system(system, self.lhs.shape[1], system.column)
        return [
            Statement(self.assume + in_kernel, tuple((block, zeros(*block.shape)) for block in x)),
            Statement(self.assume + is_solution, ((y[system.row], self.lhs),)),
        ]

    def unknowns(self, system: BlockSystem, columns: Size) -> list[Formula]:
        """Return a new symbol for each block column of N, with a name longer than any input's."""
        prefix = "x" * (1 + max(map(len, self.symbols()), default=0))
        return [symbol(f"{prefix}{j}", width, columns) for j, width in enumerate(system.widths)]

    def _linear_system(
        self, system: BlockSystem, columns: Size, identity_at: int | None
    ) -> tuple[tuple[Equation, ...], list[Formula]]:
        """Return the equations N X = E, one for each block row, and the new symbols that make up X.

        E has this many columns. It is zero, but for an identity in the block row `identity_at`.
        """
        x = self.unknowns(system, columns)
        left_sides = [zeros(height, columns) for height in system.heights]
        for (i, j), block in system.entries.items():
            left_sides[i] += block @ x[j]
        equations = tuple(
            (left, eye(columns) if i == identity_at else zeros(*left.shape))
            for i, left in enumerate(left_sides)
        )
        return equations, x
