"""Orthogonalise the columns of a matrix exactly, by Gram–Schmidt on a formula (Section 4.5)."""

import argparse
import sys

import formulab as fl
from formulab.applications import qr


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", help="a matrix; by default a small example")
    path = parser.parse_args().file

    powers = [[t**k for k in range(6)] for t in range(-2, 3)]  # Six columns, so one is dependent.
    V = fl.read_matrix(path) if path else fl.QQ.matrix(powers)
    Q, R = factors = qr(V)
    print(f"V =\n{V}\n\nQ =\n{Q}\n\nR =\n{R}\n\nsquared norms = {factors.squared_norms.T}")
    if Q @ R != V or Q.T @ Q != V.field.diag(factors.squared_norms):
        sys.exit("The factors are wrong.")
    if any(R[i, j] != int(i == j) for i in range(R.shape[0]) for j in range(i + 1)):
        sys.exit("R is not upper triangular with ones on its diagonal.")
    print("Q @ R equals V, Q.T @ Q is diagonal, and R is triangular.")


if __name__ == "__main__":
    try:
        main()
    except (fl.FormulabError, OSError) as error:
        sys.exit(f"error: {error}")
