"""Follow the central path on a maintained projection, then cross over to the exact optimum.

For min cᵀx with A x = b and x > 0, a Newton step on the barrier cᵀx/μ - Σ log xᵢ is D (h - P h), with
D = diag(x) and h = D (1/x - c/μ). D only has to be close to x, so a weight changes only where x has
drifted from it. Iterates are rounded to short decimals; every projection is exact.

The projection is kept lazily, as by Cohen, Lee and Song: changed weights are read through until n^x of them
are pending, and only then is the kept inverse reset. The run ends with what that saved.
"""

import argparse
import math
import random
import sys
from fractions import Fraction

import formulab as fl
from formulab.applications import Projection, basic_solution, simplex

DRIFT, GAP, MAX_STEPS = 1.5, Fraction(1, 10**5), 1000
SHRINK, EXPONENT, MODELS = 2, 0.6, ("rectangular", "classical")

_d, _n = fl.dims("d n")
_A, _D = fl.symbol("A", _d, _n), fl.symbol("D", _n, _n, diagonal=True)
PROJECTED = _D @ _A.T @ (_A @ _D @ _D @ _A.T).inv() @ _A @ _D @ fl.symbol("h", _n, 1)


def short(value, digits: int) -> Fraction:
    return Fraction(f"{float(value):.{digits - 1}e}")


def flat(vector: fl.Matrix) -> list:
    return [value for (value,) in vector.tolist()]


def standard_form(program: fl.LinearProgram) -> tuple[fl.Matrix, fl.Matrix, list]:
    """Return A, b and c for x minus its lower bounds, followed by a slack for each inequality."""
    n, lows = program.shape[1], [low for low, _ in program.bounds]
    if None in lows:
        sys.exit("This example needs a lower bound on every variable.")
    ranges = [*zip(program.rows, program.row_bounds, strict=True)]
    ranges += [({j: 1}, (None, high)) for j, (_, high) in enumerate(program.bounds)]
    rows, b, width = [], [], n
    for row, (low, high) in ranges:
        for side, slack in [(low, 0)] if low == high else [(low, -1), (high, 1)]:
            if side is not None:
                rows.append(row | {width: slack} if slack else row)
                b.append(side - sum(value * lows[j] for j, value in row.items()))
                width += slack != 0
    A = fl.QQ.matrix([[row.get(j, 0) for j in range(width)] for row in rows])
    c = [-cost if program.maximize else cost for cost in program.c] + [0] * (width - n)
    return A, fl.QQ.matrix(b), c


def example_program() -> fl.LinearProgram:
    """Return 40 random constraints on 3 variables. Few are tight at the end, so most weights settle."""
    draw = random.Random(0)
    rows = [[draw.randint(-9, 9) for _ in range(3)] for _ in range(40)]
    return fl.LinearProgram([-5, -4, -3], rows, [100 * sum(row) + draw.randint(70, 140) for row in rows])


class Comparison:
    """The lazy projection, metered beside one that resets at every step and beside evaluating anew."""

    def __init__(self, A: fl.Matrix, weights: list, exponent: float) -> None:
        self.A, self.steps, self.changes = A, 0, 0
        self.lazy = Projection(A, weights, structure="cohen_lee_song", x=exponent)
        # This one is only counted, and the count is the same modulo a prime, where it runs sooner.
        self.eager = Projection(A.tolist(), weights, structure="cohen_lee_song", x=0, field=fl.GF(2**31 - 1))
        self.meters = {way: fl.Meter() for way in ("lazy", "resetting at every step", "evaluating anew")}

    def project(self, weights: list, drifted: dict, h: list) -> list:
        """Return P h, after the weights that have drifted have changed."""
        lazily, eagerly, anew = self.meters.values()
        with lazily:
            self.lazy.update(D=drifted, h=h)
            found = self.lazy.query()
        with eagerly:
            self.eager.update(D=drifted, h=h)
            self.eager.query()
        with anew:
            expected = fl.evaluate(PROJECTED, {"A": self.A, "D": weights, "h": h})
        if found != expected:
            sys.exit("The maintained projection differs from a fresh one.")
        self.steps, self.changes = self.steps + 1, self.changes + len(drifted)
        return flat(found)

    def __str__(self) -> str:
        lines = [
            f"{self.lazy.resets['top']} resets in {self.steps} steps. "
            f"A step changed {self.changes / self.steps:.1f} of {self.A.shape[1]} weights on average.",
            f"{'Field operations a step':26}" + "".join(f"{m:>12}{'lazy / this':>13}" for m in MODELS),
        ]
        for way, meter in self.meters.items():
            pairs = ((meter.cost(m), self.meters["lazy"].cost(m)) for m in MODELS)
            lines.append(
                f"  {way:24}" + "".join(f"{x / self.steps:12,.0f}{lazy / x:13.2f}" for x, lazy in pairs)
            )
        return "\n".join(lines)


def follow_path(A: fl.Matrix, b: fl.Matrix, c: list, report=print, exponent: float = EXPONENT) -> list:
    """Return a point near the optimum. A very dear extra variable makes the first point feasible."""
    x = [Fraction(100)] * A.shape[1]
    rest = flat((b - A @ fl.QQ.matrix(x)) / 100)
    A = fl.QQ.matrix([[*row, extra] for row, extra in zip(A.tolist(), rest, strict=True)])
    x, c = [*x, x[0]], [*c, 1000 * (1 + short(max(map(abs, c)), 1))]
    weights, mu = list(x), c[-1] * x[-1] / 10
    shown = math.inf
    kept = Comparison(A, weights, exponent)

    for step in range(1, MAX_STEPS + 1):
        drifted = {i: short(v, 1) for i, v in enumerate(x) if not 1 / DRIFT < v / weights[i] < DRIFT}
        weights = [drifted.get(i, w) for i, w in enumerate(weights)]
        h = [w * (short(1 / v, 4) - cost / mu) for w, v, cost in zip(weights, x, c, strict=True)]
        move = [w * (a - p) for w, a, p in zip(weights, h, kept.project(weights, drifted, h), strict=True)]

        relative = [float(d / v) for d, v in zip(move, x, strict=True)]
        length = short(0.8 / max(0.8, -min(relative)), 2)  # Stay well inside x > 0.
        x = [short(v + length * d, 15) for v, d in zip(x, move, strict=True)]
        if math.hypot(*relative) < 2:  # Close to the path: move along it.
            objective = sum(cost * v for cost, v in zip(c, x, strict=True))
            if mu <= shown / 10:
                shown, resets = mu, kept.lazy.resets["top"]
                report(
                    f"step {step:3}: μ = {float(mu):7.1e}, {resets:2} resets, cᵀx = {float(objective):.8g}"
                )
            if mu * len(x) < GAP * (1 + abs(objective)):
                break
            mu = short(mu / SHRINK, 2)
    report(str(kept))
    return x[:-1]


def cross_over(program: fl.LinearProgram, A: fl.Matrix, b: fl.Matrix, x: list, report=print):
    """Undo the rounding by one more projection, move to a vertex, and prove it optimal."""
    squares, point = fl.QQ.diag([short(v, 1) ** 2 for v in x]), fl.QQ.matrix(x)
    point += squares @ A.T @ (A @ squares @ A.T).solve(b - A @ point)
    point = point[: program.shape[1], :] + fl.QQ.matrix([low for low, _ in program.bounds])
    if not program.is_feasible(point):
        sys.exit("The path reached no feasible point; the program may have no interior. Try simplex.py.")
    vertex = basic_solution(program, point)
    report(f"The vertex next to the last iterate has objective {vertex.objective}.")
    return simplex(program, basis=vertex.basis)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "file", nargs="?", help="an MPS file with a lower bound on every variable; by default a small example"
    )
    parser.add_argument(
        "--exponent", type=float, default=EXPONENT, help="the x of the reset threshold n^x (%(default)s)"
    )
    arguments = parser.parse_args()

    program = fl.read_mps(arguments.file) if arguments.file else example_program()
    print(program)
    A, b, c = standard_form(program)
    if A.rank() < A.shape[0]:
        sys.exit("This example needs equations that are linearly independent.")
    result = cross_over(program, A, b, follow_path(A, b, c, exponent=arguments.exponent))
    print(result)
    if not result.check():
        sys.exit("The certificate is wrong.")


if __name__ == "__main__":
    try:
        main()
    except (fl.FormulabError, OSError) as error:
        sys.exit(f"error: {error}")
