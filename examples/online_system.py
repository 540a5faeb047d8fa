"""Solve every leading subsystem of A x = b as the rows arrive (Section 4.4).

Usage: python examples/online_system.py [file with a square matrix]
"""

import sys
from fractions import Fraction

import formulab as fl
from formulab.applications import OnlineSystem


def main(path: str | None = None) -> None:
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
        main(*sys.argv[1:2])
    except (fl.FormulabError, OSError) as error:
        sys.exit(f"error: {error}")
