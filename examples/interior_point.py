"""Follow the central path on a maintained projection, then cross over to the exact optimum.

For min cᵀx with A x = b and x > 0, a Newton step on the barrier cᵀx/μ - Σ log xᵢ is D (h - P h), with
D = diag(x) and h = D (1/x - c/μ). D only has to be close to x, so a weight changes only where x has
drifted from it. Iterates are rounded to short decimals; every projection is exact.
"""

import argparse
import math
import sys
from fractions import Fraction

import formulab as fl
from formulab.applications import Projection, basic_solution, simplex

DRIFT, SHRINK, GAP, MAX_STEPS = 1.5, 8, Fraction(1, 10**5), 300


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


def follow_path(A: fl.Matrix, b: fl.Matrix, c: list, report=print) -> list:
    """Return a point near the optimum. A very dear extra variable makes the first point feasible."""
    x = [Fraction(100)] * A.shape[1]
    rest = flat((b - A @ fl.QQ.matrix(x)) / 100)
    A = fl.QQ.matrix([[*row, extra] for row, extra in zip(A.tolist(), rest, strict=True)])
    x, c = [*x, x[0]], [*c, 1000 * (1 + short(max(map(abs, c)), 1))]
    weights, mu = list(x), c[-1] * x[-1] / 10
    kept = Projection(A, weights, structure="van_den_brand")

    for step in range(1, MAX_STEPS + 1):
        drifted = {i: short(v, 1) for i, v in enumerate(x) if not 1 / DRIFT < v / weights[i] < DRIFT}
        weights = [drifted.get(i, w) for i, w in enumerate(weights)]
        h = [w * (short(1 / v, 4) - cost / mu) for w, v, cost in zip(weights, x, c, strict=True)]
        kept.update(D=drifted, h=h)
        move = [w * (a - p) for w, a, p in zip(weights, h, flat(kept.query()), strict=True)]

        relative = [float(d / v) for d, v in zip(move, x, strict=True)]
        length = short(0.8 / max(0.8, -min(relative)), 2)  # Stay well inside x > 0.
        x = [short(v + length * d, 15) for v, d in zip(x, move, strict=True)]
        if math.hypot(*relative) < 2:  # Close to the path: move along it.
            objective = sum(cost * v for cost, v in zip(c, x, strict=True))
            report(f"step {step:3}: μ = {float(mu):7.1e}, objective {float(objective):.8g}")
            if mu * len(x) < GAP * (1 + abs(objective)):
                break
            mu = short(mu / SHRINK, 1)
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
    path = parser.parse_args().file

    rows = [[2, 3, 1, 1], [4, 1, 2, 3], [3, 4, 2, 1]]
    program = fl.read_mps(path) if path else fl.LinearProgram([-5, -4, -3, -4], rows, [5, 11, 8])
    print(program)
    A, b, c = standard_form(program)
    if A.rank() < A.shape[0]:
        sys.exit("This example needs equations that are linearly independent.")
    result = cross_over(program, A, b, follow_path(A, b, c))
    print(result)
    if not result.check():
        sys.exit("The certificate is wrong.")


if __name__ == "__main__":
    try:
        main()
    except (fl.FormulabError, OSError) as error:
        sys.exit(f"error: {error}")
