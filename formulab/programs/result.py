"""The answer to a linear program, with a certificate that is checked against the program alone.

The check shares nothing with the solver, so a mistake in pivoting cannot pass for a proof. Optimality and
infeasibility both rest on weak duality: weights on the rows, called *prices*, give a lower bound on the
objective. The point is optimal if it meets that bound. The program is infeasible if the zero objective gets a
bound above 0.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from gmpy2 import mpq, mpz

from formulab import typeset
from formulab.errors import FormulabError
from formulab.fields import Matrix
from formulab.programs.linear_program import (
    ZERO,
    LinearProgram,
    all_ranges,
    checked_numerators,
    checked_vector,
    has_crossed_range,
    row_values,
)

_SHOWN_ENTRIES = 8  # Of a vector, when a result is displayed.
_ENTRIES_PER_LINE = 3  # In LaTeX.
_DECIMAL_DIGITS = 10


class Basis(NamedTuple):
    """A basis. With n variables, index j < n is variable j and index n + i is the value of row i.

    Attributes:
        basic: The basic indices.
        at_upper: Those of the others that sit at their upper bound.
    """

    basic: tuple[int, ...]
    at_upper: frozenset[int] = frozenset()


def _minimised_costs(program: LinearProgram) -> list[mpq]:
    """Return the costs for which lower is better."""
    return [-cost if program.maximize else cost for cost in program.c]


def _reduced_costs(
    program: LinearProgram, costs: Sequence[mpq], prices: Sequence[mpz], denominator: mpz
) -> Iterator[mpq]:
    """Yield the entries of `denominator * costs - Aᵀ prices`. One at a time, since each can be very long."""
    columns: list[list[tuple[mpz, mpq]]] = [[] for _ in costs]
    for row, price in zip(program.rows, prices, strict=True):
        if price:
            for j, entry in row.items():
                columns[j].append((price, entry))
    for cost, column in zip(costs, columns, strict=True):
        yield cost * denominator - sum([entry * price for price, entry in column], ZERO)


def _lower_bound(
    program: LinearProgram, costs: Sequence[mpq], prices: Sequence[mpz], denominator: mpz
) -> mpq | None:
    """Bound `costs @ x` from below on the feasible set, or return `None` if the prices give no bound.

    With y = `prices / denominator`, `costs @ x` equals `(costs - Aᵀy) @ x + y @ (A x)`. Each term of that is
    a coefficient times a variable or a row's value, and so is least at one end of a range. There is no bound
    if that end is infinite.
    """
    coefficients: Iterator[mpq | mpz] = chain(_reduced_costs(program, costs, prices, denominator), prices)
    total = ZERO
    for coefficient, (low, high) in zip(coefficients, all_ranges(program), strict=True):
        if coefficient:
            end = low if coefficient > 0 else high
            if end is None:
                return None
            total += end * coefficient
    return total / denominator


class _ShownVector(NamedTuple):
    """What a result displays of its main vector.

    Attributes:
        title: What the vector is.
        entries: Its first non-zero entries, each with the name of its variable or row.
        hidden: How many more non-zero entries it has.
    """

    title: str
    entries: list[tuple[str, mpq]]
    hidden: int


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
    objective: mpq | None = None
    x: Matrix | None = None
    dual: Matrix | None = None
    farkas: Matrix | None = None
    ray: Matrix | None = None
    basis: Basis | None = None
    pivots: int = 0

    def check(self) -> bool:
        """Verify the certificate against the program in exact arithmetic, with no solver."""
        try:
            if self.status == "optimal":
                return self._has_feasible_point() and self._proves_optimal()
            if self.status == "unbounded":
                return self._has_feasible_point() and self._proves_unbounded()
            return self.status == "infeasible" and self._proves_infeasible()
        except FormulabError:  # A vector is missing, or has the wrong length.
            return False

    def _has_feasible_point(self) -> bool:
        return self.x is not None and self.program.is_feasible(self.x)

    def _proves_optimal(self) -> bool:
        """Tell whether `objective` is the value at `x`, and is also the bound that `dual` gives."""
        program = self.program
        assert self.x is not None
        sign = -1 if program.maximize else 1
        prices, denominator = checked_numerators(self.dual, len(program.rows), "dual")
        signed_prices = [sign * price for price in prices]
        bound = _lower_bound(program, _minimised_costs(program), signed_prices, denominator)
        value = program.objective(self.x)
        return bool(self.objective == value and bound == sign * (value - program.offset))

    def _proves_infeasible(self) -> bool:
        """Tell whether a lower bound is above its upper one, or `farkas` gives 0 > 0 at a feasible point."""
        m, n = self.program.shape
        prices, denominator = checked_numerators(self.farkas, m, "farkas")
        bound = _lower_bound(self.program, [ZERO] * n, prices, denominator)
        return has_crossed_range(self.program) or (bound is not None and bound > 0)

    def _proves_unbounded(self) -> bool:
        """Tell whether `ray` improves the objective, and moves no variable or row towards a bound."""
        program = self.program
        ray, _ = checked_numerators(self.ray, len(program.c), "ray")  # Its scale does not matter.
        rates: Iterator[mpq | mpz] = chain(ray, row_values(program, ray))
        for rate, (low, high) in zip(rates, all_ranges(program), strict=True):
            if (rate > 0 and high is not None) or (rate < 0 and low is not None):
                return False
        slope = sum((cost * rate for cost, rate in zip(_minimised_costs(program), ray, strict=True)), ZERO)
        return slope < 0

    def _headline(self) -> str:
        noun = "pivot" if self.pivots == 1 else "pivots"
        return f"{self.status.capitalize()} after {self.pivots} {noun}"

    def _shown_vector(self, elide: bool) -> _ShownVector:
        """Return the vector that says most about this outcome. With `elide`, cut it short."""
        title, vector, names = {
            "optimal": ("Non-zero variables", self.x, self.program.column_names),
            "unbounded": ("An improving ray", self.ray, self.program.column_names),
            "infeasible": ("Weights of rows that contradict the bounds", self.farkas, self.program.row_names),
        }[self.status]
        values = checked_vector(vector, length=None, name=title)
        non_zero = [(name, value) for name, value in zip(names, values, strict=True) if value]
        entries = non_zero[:_SHOWN_ENTRIES] if elide else non_zero
        return _ShownVector(title, entries, len(non_zero) - len(entries))

    def __repr__(self) -> str:
        headline = self._headline()
        if self.objective is not None:
            headline += f": objective {typeset.number(self.objective)}"
            if _needs_decimal(self.objective, elide=True):
                headline += f" ≈ {typeset.decimal(self.objective, _DECIMAL_DIGITS)}"
        lines = [headline]
        shown = self._shown_vector(elide=True)
        if shown.entries:
            lines.append(f"{shown.title}:")
            lines += [f"  {name} = {typeset.number(value)}" for name, value in shown.entries]
        if shown.hidden:
            lines.append(f"  … and {shown.hidden} more")
        return "\n".join(lines)

    def _latex(self, elide: bool) -> str:
        lines = [typeset.latex_text(self._headline())]
        if self.objective is not None:
            line = rf"\text{{objective}} = {typeset.latex_number(self.objective, elide)}"
            if _needs_decimal(self.objective, elide):
                line += rf" \approx {typeset.latex_decimal(self.objective, _DECIMAL_DIGITS)}"
            lines.append(line)
        shown = self._shown_vector(elide)
        if shown.entries:
            lines.append(typeset.latex_text(f"{shown.title}:"))
        pairs = [
            f"{typeset.latex_name(name)} = {typeset.latex_number(x, elide)}" for name, x in shown.entries
        ]
        for start in range(0, len(pairs), _ENTRIES_PER_LINE):
            lines.append(r"\quad " + r",\quad ".join(pairs[start : start + _ENTRIES_PER_LINE]))
        if shown.hidden:
            lines.append(rf"\quad \text{{and {shown.hidden} more}}")
        return typeset.latex_lines(lines)


def _needs_decimal(objective: mpq, elide: bool) -> bool:
    """Tell whether to show a decimal too. An integer needs none, and a shortened fraction has its own."""
    return objective.denominator != 1 and not (elide and typeset.is_shortened(objective))
