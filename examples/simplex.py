"""Solve a linear program exactly on the maintained tableau, and check the certificate."""

import argparse
import sys

import formulab as fl
from formulab.applications import simplex

ENGINES = ("auto", "recompute", "sherman_morrison", "one_layer", "woodbury", "column", "two_layer")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", help="an MPS file; without one, a small example")
    parser.add_argument("--warm", action="store_true", help="start from the basis that HiGHS finds")
    parser.add_argument("--relax", action="store_true", help="solve an integer program's linear relaxation")
    parser.add_argument("--engine", default="auto", choices=ENGINES, help="what maintains the tableau")
    arguments = parser.parse_args()

    if arguments.file:
        program, observer = fl.read_mps(arguments.file, relax=arguments.relax), None
    else:
        rows = [["1/4", -8, -1, 9], ["1/2", -12, "-1/2", 3], [0, 0, 1, 0]]
        program = fl.LinearProgram(["-3/4", 20, "-1/2", 6], A_ub=rows, b_ub=[0, 0, 1])
        print("Beale's example, on which the textbook pivot rule cycles.")

        def observer(pivot: fl.applications.Pivot) -> None:
            print(f"  variable {pivot.entering} replaces {pivot.leaving}: objective {pivot.objective}")

    print(program)
    result = simplex(program, engine=arguments.engine, warm_start=arguments.warm, on_pivot=observer)
    print(result)
    if result.objective is not None:
        print(f"The optimum in full: {result.objective}")
    if not result.check():
        sys.exit("The certificate is wrong.")
    print("The certificate checks against the original program.")


if __name__ == "__main__":
    try:
        main()
    except (fl.FormulabError, OSError) as error:
        sys.exit(f"error: {error}")
