"""Move from a point inside the feasible set to a vertex that is no worse (Beling and Megiddo)."""

import argparse
import copy
import sys

import formulab as fl
from formulab.applications import basic_solution, simplex


def inner_point(program: fl.LinearProgram) -> fl.Matrix:
    """Return the midpoint of where the simplex method ends when it minimises and maximises."""
    reverse = copy.copy(program)
    reverse.maximize = not program.maximize
    first, second = simplex(program), simplex(reverse)
    if first.status == "infeasible":
        sys.exit("The program has no feasible point.")
    return (first.x + second.x) / 2


def is_vertex(program: fl.LinearProgram, x: fl.Matrix) -> bool:
    """Tell whether the rows that are at a bound determine the variables that are not."""
    A = program.A
    tight = [i for i, (value,) in enumerate((A @ x).tolist()) if value in program.row_bounds[i]]
    loose = [j for j, (value,) in enumerate(x.tolist()) if value not in program.bounds[j]]
    return A[tight, loose].rank() == len(loose)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", help="an MPS file; by default a small example")
    path = parser.parse_args().file

    if path:
        program = fl.read_mps(path)
        x = inner_point(program)
    else:  # Three workers and three jobs, each worker spread evenly over the jobs.
        workers = [[int(k // 3 == i) for k in range(9)] for i in range(3)]
        jobs = [[int(k % 3 == j) for k in range(9)] for j in range(3)]
        program = fl.LinearProgram([4, 1, 3, 2, 0, 5, 3, 2, 2], A_eq=workers + jobs, b_eq=[1] * 6)
        x = fl.QQ.matrix(["1/3"] * 9)

    vertex = basic_solution(program, x)
    print(program)
    for label, point in [("start ", x), ("vertex", vertex.x)]:
        used = sum(value != 0 for (value,) in point.tolist())
        print(f"{label}: objective {float(program.objective(point)):.8g}, {used} non-zero variables")
    print(vertex.x.T)
    if not program.is_feasible(vertex.x):
        sys.exit("The vertex is not feasible.")
    if not is_vertex(program, vertex.x):
        sys.exit("The point that was reached is not a vertex.")
    gain = program.objective(vertex.x) - program.objective(x)
    if (gain if program.maximize else -gain) < 0:
        sys.exit("The vertex is worse than the start.")


if __name__ == "__main__":
    try:
        main()
    except (fl.FormulabError, OSError) as error:
        sys.exit(f"error: {error}")
