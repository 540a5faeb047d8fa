"""Run the engines at growing n and fit the exponents of Corollary 4.2.

The meter records each bulk operation that runs and prices it with the best known bounds on
rectangular multiplication. So these are counts of field operations, not running times.
"""

import argparse
import io
import random
import sys
from pathlib import Path

import numpy as np

import formulab as fl
from formulab.engines import Column, LookAhead, OneLayer, ShermanMorrison, TwoLayer

SIZES = (128, 256, 512, 1024, 2048)
FIELD = fl.GF(1_048_573)
CLAIMS = {
    "sherman_morrison": 2,
    "one_layer, update": 1.529,
    "one_layer, query": 0.529,
    "column": 1.529,
    "two_layer": 1.407,
    "look_ahead": 1.373,
}


def plan(n: int, rounds: int, update: str, query: str) -> list[tuple]:
    """Return a schedule of updates and queries, in turn, at random positions."""
    draw = random.Random(n)
    return [
        (call, *draw.choices(range(n), k=2 if call.endswith("entry") else 1))
        for _ in range(rounds)
        for call in (update, query)
    ]


def amortised(engine: fl.engines.Engine, schedule: list[tuple]) -> tuple[float, float]:
    """Run a schedule that ends on a fold. Return the mean cost of an update and of a query."""
    updates, queries, n = fl.Meter(), fl.Meter(), engine.shape[0]
    for seed, (call, *place) in enumerate(schedule):
        if call.startswith("set_"):
            values = FIELD.random(n if call == "set_column" else 1, 1, seed=seed)
            with updates:
                getattr(engine, call)(*place, values)
        else:
            with queries:
                getattr(engine, call)(*place)
    with updates:
        engine.reset()
    return tuple(meter.cost("rectangular") / (len(schedule) / 2) for meter in (updates, queries))


def costs(n: int) -> list[float]:
    """Measure each line of `CLAIMS` over one full period, with the paper's thresholds."""
    matrix, k = FIELD.random(n, n, seed=10**6), round(n**0.529)
    top, middle = round(n**0.855), round(n**0.551)
    ahead = plan(n, n // 2, "set_column", "row")
    return [
        sum(amortised(ShermanMorrison(matrix), plan(n, 4, "set_entry", "entry"))),
        *amortised(OneLayer(matrix, fold_at=k), plan(n, k, "set_entry", "entry")),
        sum(amortised(Column(matrix, fold_at=k), plan(n, k, "set_column", "row"))),
        sum(amortised(TwoLayer(matrix, top_at=top, middle_at=middle), plan(n, top, "set_entry", "entry"))),
        sum(amortised(LookAhead(matrix, ahead), ahead)),
    ]


def measure(sizes: tuple[int, ...] = SIZES) -> dict[str, tuple[float, list[float]]]:
    """Return each line's fitted exponent and its costs."""
    table = zip(CLAIMS, zip(*map(costs, sizes), strict=True), strict=True)
    return {name: (np.polyfit(np.log(sizes), np.log(line), 1)[0], list(line)) for name, line in table}


def plot(results: dict, sizes: tuple[int, ...] = SIZES):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    for name, (slope, line) in results.items():
        (drawn,) = axes.loglog(sizes, line, "o", label=f"{name}: {slope:.3f} (paper {CLAIMS[name]})")
        claimed = [line[-1] * (n / sizes[-1]) ** CLAIMS[name] for n in sizes]
        axes.loglog(sizes, claimed, color=drawn.get_color(), linewidth=1)
    axes.set(xlabel="n", ylabel="field operations, amortised", title="Measured (dots) and claimed (lines)")
    axes.set_xticks(sizes, map(str, sizes))
    axes.minorticks_off()
    figure.legend(loc="outside right center", frameon=False)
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
    path = parser.parse_args().plot
    plotting = can_plot(path)

    results = measure()
    print(f"{'engine':20}{'fitted':>8}{'paper':>8}")
    for name, (slope, _) in results.items():
        print(f"{name:20}{slope:8.3f}{CLAIMS[name]:8.3f}")
    if plotting:
        plot(results).savefig(path, dpi=120)
        print(f"The plot is in {path}.")
    else:
        print('For the plot, install the "examples" extra, or run: pip install matplotlib')
    if any(abs(slope - CLAIMS[name]) > 0.1 for name, (slope, _) in results.items()):
        sys.exit("An exponent is more than 0.1 from the paper's.")


if __name__ == "__main__":
    main()
