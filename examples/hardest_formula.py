"""Section 4.6: A B is easy to keep, A B C is harder, and no formula is harder than an inverse.

A round sets one entry of an input and reads one entry of the value. Costs are field operations on the
meter, under fast rectangular multiplication. They are upper bounds: no run can prove a lower one.
A slope between two small sizes says little, so each cost must also match its formula to within n/4.
"""

import argparse
import math
import random
import sys
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from costs import formulas

import formulab as fl
from formulab.engines import OneLayer

FIELD, SMALL, LARGE = fl.GF(1_048_573), 32, 128
PRICES = formulas.prices("rectangular")
n = fl.dims("n")
A, B, C = (fl.symbol(name, n, n) for name in "ABC")


def require(holds: bool, claim: str) -> None:
    if not holds:
        sys.exit(f"It is not true that {claim}.")


def inputs_of(formula: fl.Formula, size: int) -> dict[str, fl.Matrix]:
    return {name: FIELD.random(size, size, seed=ord(name)) for name in formula.symbols}


def entries_changed(formula: fl.Formula, name: str, size: int) -> int:
    """Count the entries of the value that change with one entry of an input."""
    live = fl.maintain(formula, inputs_of(formula, size))
    before = live.value()
    live.set_entry(name, 0, 1, 0)
    return sum(entry != 0 for row in (live.value() - before).tolist() for entry in row)


def cost(formula: fl.Formula, size: int, engine, rounds: int) -> float:
    """Return the mean cost of a round, with the inputs changing in turn."""
    live = fl.maintain(formula, inputs_of(formula, size), engine=engine)
    draw, names = random.Random(0), sorted(formula.symbols)
    with fl.Meter() as meter:
        for t in range(rounds):
            live.set_entry(
                names[t % len(names)], *draw.choices(range(size), k=2), draw.randrange(FIELD.order)
            )
            live.entry(*draw.choices(range(size), k=2))
    fresh = fl.evaluate(formula, {name: live.input(name) for name in names})
    require(live.value() == fresh, f"the kept {formula} is right")
    return meter.cost("rectangular") / rounds


def size_of_n(formula: fl.Formula, size: int) -> int:
    return fl.reduce(formula).instantiate(inputs_of(formula, size))[0].shape[0]


def through_the_inverse(formula: fl.Formula, size: int) -> float:
    """Return the cost over one period of Sankowski's structure on N."""
    period = round(size_of_n(formula, size) ** 0.529)
    return cost(formula, size, OneLayer(fold_at=period), period)


def predicted_for_inverse(formula: fl.Formula, size: int) -> float:
    """Return what `through_the_inverse` should find."""
    order = size_of_n(formula, size)
    return sum(formulas.one_layer(PRICES, order, round(order**0.529)))


class Method(NamedTuple):
    """A way to keep a formula: its metered cost and its predicted one, by size, and their exponent."""

    title: str
    measured: Callable[[int], float]
    predicted: Callable[[int], float]
    bound: float


METHODS = [
    Method("A @ B", lambda size: cost(A @ B, size, "auto", 12), lambda size: size, 1),
    Method(
        "A @ B @ C, every entry kept current",
        lambda size: cost(A @ B @ C, size, "sherman_morrison", 3),
        lambda size: sum(formulas.sherman_morrison(PRICES, size_of_n(A @ B @ C, size))),
        2,
    ),
    Method(
        "A @ B @ C, as a block of a lazy inverse",
        partial(through_the_inverse, A @ B @ C),
        partial(predicted_for_inverse, A @ B @ C),
        1.529,
    ),
    Method(
        "A.inv(), lazily",
        partial(through_the_inverse, A.inv()),
        partial(predicted_for_inverse, A.inv()),
        1.529,
    ),
]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()

    print(f"At n = {SMALL}, one changed entry changes")
    for formula, name, expected in [
        (A @ B, "B", SMALL),
        (A @ B @ C, "B", SMALL**2),
        (A.inv(), "A", SMALL**2),
    ]:
        count = entries_changed(formula, name, SMALL)
        print(f"  {count:5} entries of {formula}")
        require(count == expected, f"{expected} entries of {formula} change")

    print(f"\n{'The cost of a round':42}{f'n = {SMALL}':>9}{f'n = {LARGE}':>9}{'slope':>7}{'bound':>7}")
    for title, measured, predicted, bound in METHODS:
        low, high = measured(SMALL), measured(LARGE)
        slope = math.log(high / low, LARGE / SMALL)
        print(f"  {title:40}{low:9,.0f}{high:9,.0f}{slope:7.2f}{bound:7}")
        require(abs(slope - bound) < 0.15, f"the slope is near {bound}")
        for size, found in ((SMALL, low), (LARGE, high)):
            close = abs(found - predicted(size)) <= formulas.TOLERANCE * size
            require(close, f"{title} costs about {predicted(size):,.0f} at n = {size}")

    print(f"\n{fl.reduce(A @ B @ C)}\n")
    heading = f"So any formula is an inverse. At n = {SMALL}"
    print(f"{heading:42}{'size of N':>10}{'cost':>9}{'plain inverse':>15}")
    for formula in (A @ B @ C, A.inv() @ B + C, (A - B @ C).inv()):
        size = size_of_n(formula, SMALL)
        own, plain = through_the_inverse(formula, SMALL), through_the_inverse(A.inv(), size)
        print(f"  {formula!s:40}{size:10}{own:9,.0f}{plain:15,.0f}")
        require(abs(own / plain - 1) < 0.01, f"{formula} costs what an inverse of N's size does")
    print("Each costs what the inverse of a plain matrix of N's size does, to within 1%.")


if __name__ == "__main__":
    main()
