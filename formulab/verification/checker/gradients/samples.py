"""The value of a discrepancy at the exact points of a proof.

The *base* is an ordinary point. A *step* is a point that gets added to another by a direct sum. That must
not change a fixed size, so at a step each size loses its constant term: n + 1 becomes n, and a vector has no
columns. The 1×1 inputs have no values at either. They stay variables, which all summands share.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

from formulab.fields import QQ, Matrix, bulk
from formulab.formulas import Formula, desugar, eye, nodes, zeros
from formulab.formulas.binding import Binding, Sizes
from formulab.formulas.dimensions import number_at
from formulab.verification.checker import entries, evaluation
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.gradients.direct_sums import growth
from formulab.verification.checker.gradients.discrepancy import MINUS_ONE, Discrepancy
from formulab.verification.checker.ledger import Ledger, require
from formulab.verification.checker.meter import STEPS_TO_BUILD
from formulab.verification.checker.proofs import ExactPoint

_MOST_ROWS_WITH_SCALARS = 64  # A determinant then recurses over its rows. The meter bounds its minors.


def shape_at(formula: Formula, sizes: Mapping[str, int], *, is_step: bool) -> tuple[int, int]:
    """Return the numbers of rows and columns at the base or at a step."""
    measure = growth if is_step else number_at
    rows, columns = formula.shape
    return measure(rows, sizes), measure(columns, sizes)


def _fixed_matrices(
    matrices: Collection[Formula],
    sizes: Mapping[str, int],
    values: Mapping[Formula, Matrix],
    *,
    is_step: bool,
) -> dict[Formula, Formula]:
    """Return what some matrices become with numbers for their sizes, and constants for their variables."""
    measure = growth if is_step else number_at
    fixed: dict[Formula, Formula] = {}
    for node in nodes.walk(matrices):
        rows, columns = shape_at(node, sizes, is_step=is_step)
        match node:
            case nodes.Symbol() if node.shape == (1, 1):
                fixed[node] = zeros(0, 0) if is_step else node
            case nodes.Symbol():
                fixed[node] = nodes.Constant(values[node])
            case nodes.Identity():
                fixed[node] = eye(rows)
            case nodes.Zero():
                fixed[node] = zeros(rows, columns)
            case nodes.Multiple(scalar, operand):
                fixed[node] = nodes.Multiple(scalar, fixed[operand])
            case nodes.Slice(operand, top, _, left, _):
                fixed[node] = nodes.Slice(
                    fixed[operand], measure(top, sizes), rows, measure(left, sizes), columns
                )
            case _:
                fixed[node] = nodes.with_operands(node, [fixed[operand] for operand in node.operands])
    return {matrix: fixed[matrix] for matrix in matrices}


def _power(base: Formula, exponent: int) -> Formula:
    """Return a power of a 1×1 formula, written so that it has no value where the base is 0."""
    return base.inv() ** -exponent


def value_formula(
    discrepancy: Discrepancy, sizes: Mapping[str, int], values: Mapping[Formula, Matrix], *, is_step: bool
) -> Formula:
    """Return a discrepancy at a point, as a formula in the 1×1 inputs. It is undefined if a factor is 0.

    At a step the power of −1 is left out, since `DirectSums.sign_changes` counts it.
    """
    fixed = _fixed_matrices(discrepancy.weights, sizes, values, is_step=is_step)
    if discrepancy.of_traces:
        traces = [weight * fixed[matrix].trace() for matrix, weight in discrepancy.weights.items()]
        return sum(traces, zeros(1, 1))
    factors = [_power(fixed[matrix].det(), int(weight)) for matrix, weight in discrepancy.weights.items()]
    for scalar, exponent in discrepancy.powers.items():
        if not is_step:
            factors.append(_power(scalar, number_at(exponent, sizes)))
        elif scalar != MINUS_ONE:
            factors.append(_power(scalar, growth(exponent, sizes)))
    return desugar.product(factors, 1)


def _values_at(
    point: ExactPoint, discrepancy: Discrepancy, ledger: Ledger, *, is_step: bool
) -> dict[Formula, Matrix]:
    """Return the matrices of a point, after checking that they keep the inputs' promises."""
    values: dict[Formula, Matrix] = {}
    for variable in discrepancy.variables():
        numbers = point.entries[variable]
        rows, columns = shape_at(variable, point.sizes, is_step=is_step)
        require(len(numbers) == rows * columns)
        ledger.spend(2 * STEPS_TO_BUILD + rows + columns + 2 * sum(map(ledger.weight, numbers)))
        lines = [list(numbers[i * columns : (i + 1) * columns]) for i in range(rows)]
        value = QQ.matrix(lines) if numbers else QQ.zeros(rows, columns)
        require(variable not in discrepancy.symmetric or value == value.T)
        require(not variable.diagonal or bulk.is_diagonal(value))
        values[variable] = value
    return values


def check_value(
    discrepancy: Discrepancy, point: ExactPoint, wanted: int, ledger: Ledger, *, is_step: bool
) -> None:
    """Check that a discrepancy has this value at a point, and no factor 0, for general 1×1 inputs."""
    for node in nodes.walk([*discrepancy.weights, *discrepancy.powers]):
        ledger.spend(2 * STEPS_TO_BUILD)
        ledger.spend_on_shape(node)
    values = _values_at(point, discrepancy, ledger, is_step=is_step)
    formula = value_formula(discrepancy, point.sizes, values, is_step=is_step)
    number = wanted * eye(1)
    if nodes.symbols_of([formula]):
        entries.check(Claim(formula, number, (), QQ), ledger, largest=_MOST_ROWS_WITH_SCALARS)
    else:
        (difference,) = evaluation.values([formula - number], Binding(QQ, {}, Sizes({})), ledger)
        require(evaluation.is_zero(difference))
