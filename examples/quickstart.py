"""Write the interior-point projection formula, reduce it, and keep it exact under updates."""

import argparse
import random
import sys

import formulab as fl


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "file", nargs="?", help="a constraint matrix with independent rows; by default a small example"
    )
    path = parser.parse_args().file

    constraints = fl.read_matrix(path) if path else fl.QQ.random(3, 6, seed=1)
    rows, columns = constraints.shape
    if (rank := constraints.rank()) < rows:
        sys.exit(f"The projection needs independent rows, but {rows} rows have rank {rank}.")

    n, d = fl.dims("n d")
    A, h = fl.symbol("A", d, n), fl.symbol("h", n, 1)
    D = fl.symbol("D", n, n, diagonal=True)
    f = D @ A.T @ (A @ D @ D @ A.T).inv() @ A @ D @ h

    reduction = fl.reduce(f)
    print(reduction)
    print(f"The paper's construction takes {fl.reduce(f, method='paper').size}.")
    verdict = reduction.verify()
    print(verdict)
    if not verdict:
        sys.exit("The reduction is wrong.")

    for field in (fl.QQ, fl.GF(2**31 - 1)):
        draw = random.Random(0)
        inputs = {"A": constraints.tolist(), "D": [1] * columns, "h": list(range(columns))}
        live = fl.maintain(f, inputs, field=field, mutable=["D", "h"])
        print(f"\nOver {field}, with A of size {rows}×{columns}, on the {live.engine} engine:")
        for name in "DhDh":
            i, value = draw.randrange(columns), draw.randint(2, 9)
            live.set_entry(name, i, i if name == "D" else 0, value)
            inputs[name][i] = value
            if live.value() != fl.evaluate(f, inputs, field=field):
                sys.exit("The maintained value differs from recomputation.")
            print(f"  {name}[{i}] = {value}:  f[{i}] = {live.submatrix(i, 0)}")
    print("\nEvery update agrees exactly with recomputation.")


if __name__ == "__main__":
    try:
        main()
    except (fl.FormulabError, OSError) as error:
        sys.exit(f"error: {error}")
