"""Check the exponents of Corollary 4.2 and Theorem 4.4, with controls that must fail.

At sizes that can run, a slope does not tell n^1.407 from n^1.447. So each engine has a cost formula, and a
claim passes in two steps. Measured: the formula must match the meter, for updates and for queries, in
three models. Extrapolated: at huge n, the formula's slope must be the paper's exponent.
The match is to within n/4 operations, so at n = 256 it exposes a stray term of n²/800.
All of these are counts of field operations, not running times.
"""

import argparse
import io
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from costs import cases, crossover, formulas
from costs.cases import Case

MODELS = ("classical", "rectangular", "omega2")  # Each makes other terms of a formula the largest.
HUGE = 2**240, 2**360  # Here n^0.03 outweighs every constant, and n^2.4 still fits a float.
SLOPE_TOLERANCE = 0.005
RELATIVE_TOLERANCE = 0.15  # This binds the cheap queries, which cost less than n.


class Claim(NamedTuple):
    """An exponent, the engine that should have it, and controls: wrong thresholds or the wrong engine."""

    title: str
    exponent: float
    case: Case
    controls: tuple[Case, ...] = ()
    model: str = "rectangular"
    part: slice = slice(2)  # Of the update and the query.


CLAIMS = [
    Claim("Sherman–Morrison", 2, cases.sherman_morrison()),
    Claim("Entry updates", 1.529, cases.one_layer(0.529), (cases.one_layer(0.4),), part=slice(1)),
    Claim("Their entry queries", 0.529, cases.one_layer(0.529), (cases.one_layer(0.6),), part=slice(1, 2)),
    Claim("Columns and rows", 1.529, cases.column(0.529), (cases.column(0.4),)),
    Claim(
        "Entries, two layers",
        1.407,
        cases.TWO_LAYERS,
        (cases.ONE_LAYER, cases.two_layer(0.75, 0.551), cases.two_layer(0.855, 0.65)),
    ),
    Claim("Look-ahead", 1.373, cases.look_ahead(1), (cases.look_ahead(0.5), cases.column(0.529))),
    Claim("Theorem 4.4", 1.873, cases.projection(0.31389), (cases.projection(0), cases.projection(1))),
    Claim("Theorem 4.4, ω = 2", 5 / 3, cases.projection(2 / 3), (cases.projection(0.5),), "omega2"),
]


class Gap(NamedTuple):
    """The most by which metered costs differ from a formula's, at any size and in any model."""

    relative: float  # As a share of the smaller of the two.
    passes: float  # In passes over a vector, that is, in units of n operations.

    @property
    def is_small(self) -> bool:
        """Whether the meter matches the formula."""
        return self.relative <= RELATIVE_TOLERANCE and self.passes <= formulas.TOLERANCE


class Row(NamedTuple):
    """What was found for one case under one claim."""

    claim: Claim
    case: Case
    costs: list[float]  # From the meter, at the case's sizes.
    gap: Gap  # Between the meter and the case's own formula.
    gap_to_claim: Gap  # Between the meter and the formula of the claim's case.
    exponent: float  # Of the case's own formula, at huge n.

    @property
    def slope(self) -> float:
        """The slope of the measured costs, which decides nothing."""
        return np.polyfit(np.log(self.case.sizes), np.log(self.costs), 1)[0]

    @property
    def steps_passed(self) -> tuple[bool, bool]:
        """Whether the measured step passes, and the extrapolated one."""
        return self.gap_to_claim.is_small, abs(self.exponent - self.claim.exponent) <= SLOPE_TOLERANCE

    @property
    def as_expected(self) -> bool:
        """A claim passes both steps. A control matches its own formula, and fails both."""
        if self.case is self.claim.case:
            return all(self.steps_passed)
        return self.gap.is_small and not any(self.steps_passed)


def compared(run: Case, formula: Case) -> Iterator[tuple[int, formulas.Costs, formulas.Costs]]:
    """Yield n, the metered costs and the formula's, for each size and model."""
    for n in run.sizes:
        for model in MODELS:
            yield n, run.measured(n, model), formula.predicted(n, model)


def gap(run: Case, formula: Case) -> Gap:
    """Compare one case on the meter with another's formula, for updates and for queries."""
    relative = passes = 0.0
    for n, measured, predicted in compared(run, formula):
        for pair in zip(measured, predicted, strict=True):
            relative = max(relative, max(pair) / min(pair) - 1)
            passes = max(passes, (max(pair) - min(pair)) / n)
    return Gap(relative, passes)


def smallest_noticed(case: Case) -> int:
    """Return the largest d for which n²/d more operations in each update would fail the measured step."""
    room = min(
        (formulas.TOLERANCE * n + predicted - measured) / n**2
        for n, (measured, _), (predicted, _) in compared(case, case)
    )
    return math.ceil(1 / room - 1e-6) - 1  # A term that just fills the room passes, whatever the rounding.


def examine(claim: Claim, case: Case) -> Row:
    costs = [sum(case.measured(n, claim.model)[claim.part]) for n in case.sizes]
    low, high = (sum(case.predicted(n, claim.model)[claim.part]) for n in HUGE)
    exponent = math.log(high / low, HUGE[1] // HUGE[0])
    return Row(claim, case, costs, gap(case, case), gap(case, claim.case), exponent)


def measure() -> list[Row]:
    """Examine every claim, and its controls."""
    return [examine(claim, case) for claim in CLAIMS for case in (claim.case, *claim.controls)]


def show(rows: list[Row]) -> None:
    print(f"{'':40}{'MEASURED, n ≤ 256':^30}{'EXTRAPOLATED':>14}")
    print(f"{'':47}{'off the formula of':>23}{'n ≥ 2^240':>14}")
    print(f"{'claim, engine and thresholds':40}{'slope':>7}{'itself':>11}{'the claim':>12}{'exponent':>14}")
    for row in rows:
        if row.case is row.claim.case:
            print(f"{row.claim.title}: n^{row.claim.exponent:.4g}")
            name = row.case.name
        else:
            name = f"control: {row.case.name}"
        gaps = f"{row.gap.passes:9.2f} n{row.gap_to_claim.passes:10,.2f} n"
        print(f"  {name:38}{row.slope:7.3f}{gaps}{row.exponent:14.3f}  {verdict(row)}")


def verdict(row: Row) -> str:
    if not row.as_expected:
        return "UNEXPECTED"
    if row.case is row.claim.case:
        return f"passes; would notice n²/{smallest_noticed(row.case)}"
    return "fails, as it must"


def show_crossover(largest: int) -> None:
    print("\nThe cost of two layers over that of one, each at its best thresholds:")
    print(f"{'n':>16}{'formulas':>10}{'measured':>10}")
    for n in (256, 512, 1024, 2048, 4096, 2**20, 2**32):
        measured = f"{crossover.ratio(n, measure=True):10.3f}" if n <= largest else ""
        print(f"{n:16,}{crossover.ratio(n):10.3f}{measured}")
    wins, tenth, half = (crossover.first_below(bound) for bound in (1, 0.9, 0.5))
    print(f"By the formulas, two layers start to win by n = {wins:,}.")
    print(f"They save a tenth by n = {tenth:,}, and half by n = 2^{half.bit_length() - 1}.")


def plot(rows: list[Row]):
    """Draw the claim for two layers and its controls, over n^1.407: a true exponent levels off."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4.5), layout="constrained")
    near, far = figure.subplots(1, 2)
    for row in (row for row in rows if row.claim.case is cases.TWO_LAYERS):
        case, model, exponent = row.case, row.claim.model, row.claim.exponent
        for axes, sizes in ((near, case.sizes), (far, [2**e for e in range(6, 81, 2)])):
            line = [sum(case.predicted(n, model)) / n**exponent for n in sizes]
            name = case.name if case is row.claim.case else f"control: {case.name}"
            label = f"{name}, exponent {row.exponent:.3f}" if axes is far else None
            (drawn,) = axes.plot(np.log2(np.array(sizes, float)), line, label=label)
        scaled = np.array(row.costs) / np.array(case.sizes) ** exponent
        near.plot(np.log2(case.sizes), scaled, "o", color=drawn.get_color())
    near.set(title="Measured (dots) and formulas (lines)", xlabel="log₂ n", xticks=range(6, 9))
    near.set(ylabel="operations in a round / n^1.407", ylim=(0, 12))
    far.set(title="Extrapolated: the formulas alone", xlabel="log₂ n", ylim=(0, 12))
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def can_plot(path: Path) -> bool:
    """Tell whether Matplotlib is there. Stop now, not after the long run, if it could not save to `path`."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        return False
    try:
        Figure().savefig(io.BytesIO(), format=path.suffix[1:] or "none")
        existed = path.exists()
        path.open("ab").close()
    except (OSError, RuntimeError, ValueError) as error:
        sys.exit(f"error: cannot save the plot as {path}: {error}")
    if not existed:
        path.resolve().unlink()
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "plot", nargs="?", type=Path, default="exponents.png", help="where to save the plot (%(default)s)"
    )
    parser.add_argument(
        "--largest",
        type=int,
        default=256,
        help="measure the crossover up to this n, at most 4096 (%(default)s)",
    )
    arguments = parser.parse_args()
    plotting = can_plot(arguments.plot)

    show(rows := measure())
    show_crossover(arguments.largest)
    if plotting:
        plot(rows).savefig(arguments.plot, dpi=120)
        print(f"The plot is in {arguments.plot}.")
    else:
        print('For the plot, install the "examples" extra, or run: pip install matplotlib')
    if wrong := [f"{row.case.name} ({row.claim.title})" for row in rows if not row.as_expected]:
        sys.exit(f"Not as expected: {'; '.join(wrong)}.")


if __name__ == "__main__":
    main()
