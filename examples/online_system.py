"""Solve every leading subsystem of A x = b as the rows arrive (Section 4.4)."""

import argparse
import sys
from fractions import Fraction

import formulab as fl
from formulab.applications import OnlineSystem


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", help="a square matrix; by default a small example")
    path = parser.parse_args().file

    hilbert = [[Fraction(1, i + j + 1) for j in range(7)] for i in range(7)]
    A = fl.read_matrix(path) if path else fl.QQ.matrix(hilbert)
    if A.shape[0] != A.shape[1]:
        sys.exit(f"The matrix must be square, not {A.shape[0]}×{A.shape[1]}.")
    print(f"Solving A x = 1 for the leading blocks of {path or 'a Hilbert matrix'}.")
    system = OnlineSystem(A.shape[0], field=A.field)
    for s, row in enumerate(A, 1):
        x = system.add(row, 1)
        if A[:s, :s] @ x != A.field.matrix([1] * s):
            sys.exit("The solution does not solve the system.")
        print(f"{s:3}: x = {x.T}")


if __name__ == "__main__":
    try:
        main()
    except (fl.FormulabError, OSError) as error:
        sys.exit(f"error: {error}")
