"""The answer to a linear program, with a certificate that is checked against the program alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

from gmpy2 import mpq

from formulab import typeset
from formulab.errors import FormulabError
from formulab.fields import Matrix
from formulab.programs.linear_program import LinearProgram, activities, entries, has_crossed_range, numerators

_SHOWN = 8


class Basis(NamedTuple):
    """A basis. With n variables, index j < n is variable j and index n + i is the value of row i.

    Attributes:
        basic: The basic indices.
        at_upper: Those of the others that sit at their upper bound.
    """

    basic: tuple[int, ...]
    at_upper: frozenset[int] = frozenset()


def _lower_bound(program: LinearProgram, costs: Sequence[Any], y: Sequence[Any], denominator: Any) -> Any:
    """Bound `costs @ x` from below on the feasible set, or return `None` if y gives no bound.

    `costs @ x` equals `(costs - Aᵀy) @ x + y @ (A x)`, and each term is least at one end of a range.
    The prices y come as integers over a denominator.
    """
    columns: list[list[tuple[Any, Any]]] = [[] for _ in costs]
    for row, price in zip(program.rows, y, strict=True):
        if price:
            for j, value in row.items():
                columns[j].append((price, value))
    reduced = (  # One at a time: each is as long as the denominator.
        cost * denominator - sum([price * value for price, value in column])
        for cost, column in zip(costs, columns, strict=True)
    )
    total = mpq(0)
    for weight, (low, high) in zip(chain(reduced, y), [*program.bounds, *program.row_bounds], strict=True):
        if weight:
            if (end := low if weight > 0 else high) is None:
                return None
            total += weight * end
    return total / denominator


@dataclass(frozen=True, repr=False)
class Result(typeset.Typeset):
    """What `simplex` found.

    Attributes:
        program: The program that was solved.
        status: `"optimal"`, `"infeasible"` or `"unbounded"`.
        objective: The optimum as an `mpq`, or `None` if there is none.
        x: An optimal point, or a feasible one if unbounded, as a column. `None` if infeasible.
        dual: If optimal, the price of each row: how the optimum moves with the row's bound.
        farkas: If infeasible, weights on the rows whose sum no point within the bounds can meet.
        ray: If unbounded, a direction from `x` that stays feasible and improves for ever.
        basis: The last basis, which `simplex` can start from.
        pivots: The number of steps taken.
    """

    program: LinearProgram
    status: str
    objective: Any = None
    x: Matrix | None = None
    dual: Matrix | None = None
    farkas: Matrix | None = None
    ray: Matrix | None = None
    basis: Basis | None = None
    pivots: int = 0

    def check(self) -> bool:
        """Verify the certificate against the program in exact arithmetic, with no solver."""
        try:
            return self._is_valid()
        except FormulabError:  # A vector is missing, or has the wrong length.
            return False

    def _is_valid(self) -> bool:
        program, (m, n) = self.program, self.program.shape
        sign, ranges = -1 if program.maximize else 1, [*program.bounds, *program.row_bounds]
        if self.status == "infeasible":
            bound = _lower_bound(program, [0] * n, *numerators(self.farkas, m, "farkas"))
            return has_crossed_range(program) or (bound is not None and bound > 0)
        if self.x is None or not program.is_feasible(self.x):
            return False
        costs = [sign * cost for cost in program.c]
        if self.status == "optimal":
            prices, denominator = numerators(self.dual, m, "dual")
            bound = _lower_bound(program, costs, [sign * y for y in prices], denominator)
            value = program.objective(self.x)
            return bool(self.objective == value and bound == sign * (value - program.offset))
        ray, _ = numerators(self.ray, n, "ray")
        rates = zip([*ray, *activities(program, ray)], ranges, strict=True)
        free = all(not rate or (high if rate > 0 else low) is None for rate, (low, high) in rates)
        return self.status == "unbounded" and free and sum(c * r for c, r in zip(costs, ray, strict=True)) < 0

    def _headline(self) -> str:
        return f"{self.status.capitalize()} after {self.pivots} pivot{'s' * (self.pivots != 1)}"

    def _evidence(self, elide: bool) -> tuple[str, list[tuple[str, Any]], int]:
        """Return what the shown vector is, its first non-zero entries, and how many more it has."""
        title, vector, names = {
            "optimal": ("Non-zero variables", self.x, self.program.column_names),
            "unbounded": ("An improving ray", self.ray, self.program.column_names),
            "infeasible": ("Weights of rows that contradict the bounds", self.farkas, self.program.row_names),
        }[self.status]
        found = [pair for pair in zip(names, entries(vector, None, title), strict=True) if pair[1]]
        shown = found[:_SHOWN] if elide else found
        return f"{title}:" if found else "", shown, len(found) - len(shown)

    def _needs_decimal(self, elide: bool) -> bool:
        """A whole objective needs none, and a shortened one brings its own."""
        return self.objective.denominator != 1 and not (elide and typeset.is_shortened(self.objective))

    def __repr__(self) -> str:
        head = self._headline()
        if self.objective is not None:
            head += f": objective {typeset.number(self.objective)}"
            head += f" ≈ {typeset.decimal(self.objective, 10)}" * self._needs_decimal(True)
        title, shown, more = self._evidence(True)
        lines = [head, title, *(f"  {name} = {typeset.number(value)}" for name, value in shown)]
        return "\n".join(filter(None, lines + [f"  … and {more} more"] * bool(more)))

    def _latex(self, elide: bool) -> str:
        lines = [typeset.latex_text(self._headline())]
        if self.objective is not None:
            about = rf" \approx {typeset.latex_decimal(self.objective, 10)}" * self._needs_decimal(elide)
            lines.append(rf"\text{{objective}} = {typeset.latex_number(self.objective, elide)}{about}")
        title, shown, more = self._evidence(elide)
        pairs = [f"{typeset.latex_name(name)} = {typeset.latex_number(x, elide)}" for name, x in shown]
        lines += [typeset.latex_text(title)] * bool(title)
        lines += [r"\quad " + r",\quad ".join(pairs[i : i + 3]) for i in range(0, len(pairs), 3)]
        return typeset.latex_lines(lines + [rf"\quad \text{{and {more} more}}"] * bool(more))
