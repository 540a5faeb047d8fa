"""Check the exponents of Corollary 4.2 and Theorem 4.4, with controls that must fail.

At sizes that can run, a slope does not tell n^1.407 from n^1.447. So each engine has a cost formula, and a
claim passes in two steps. Measured: the formula must match the meter, for updates and for queries, in
three models. Extrapolated: at huge n, the formula's slope must be the paper's exponent.
All of these are counts of field operations, not running times.
"""

import argparse
import io
import math
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from costs import cases, crossover
from costs.cases import Case

MODELS = ("classical", "rectangular", "omega2")  # Each makes other terms of a formula the largest.
HUGE = 2**240, 2**360  # Here n^0.03 outweighs every constant, and n^2.4 still fits a float.
COST_TOLERANCE, SLOPE_TOLERANCE = 0.15, 0.005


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


class Row(NamedTuple):
    """What was found for one case under one claim."""

    claim: Claim
    case: Case
    costs: list[float]  # From the meter, at the case's sizes.
    gap: float  # Between the meter and the case's own formula.
    gap_to_claim: float  # Between the meter and the formula of the claim's case.
    exponent: float  # Of the case's own formula, at huge n.

    @property
    def slope(self) -> float:
        """The slope of the measured costs, which decides nothing."""
        return np.polyfit(np.log(self.case.sizes), np.log(self.costs), 1)[0]

    @property
    def steps_passed(self) -> tuple[bool, bool]:
        """Whether the measured step passes, and the extrapolated one."""
        return self.gap_to_claim <= COST_TOLERANCE, abs(
            self.exponent - self.claim.exponent
        ) <= SLOPE_TOLERANCE

    @property
    def as_expected(self) -> bool:
        """A claim passes both steps. A control matches its own formula, and fails both."""
        return self.gap <= COST_TOLERANCE and set(self.steps_passed) == {self.case is self.claim.case}


def gap(run: Case, formula: Case) -> float:
    """Return the most by which a metered cost and a formula's differ, relative to the smaller."""
    return max(
        max(pair) / min(pair) - 1
        for n in run.sizes
        for model in MODELS
        for pair in zip(run.measured(n, model), formula.predicted(n, model), strict=True)
    )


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
        control = row.case is not row.claim.case
        if not control:
            print(f"{row.claim.title}: n^{row.claim.exponent:.4g}")
        verdict = ("fails, as it must" if control else "passes") if row.as_expected else "UNEXPECTED"
        name = "  " + "control: " * control + row.case.name
        print(
            f"{name:40}{row.slope:7.3f}{row.gap:11.0%}{row.gap_to_claim:12.0%}{row.exponent:14.3f}  {verdict}"
        )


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
