"""Online least squares: keep the best fit (XᵀX)⁻¹ Xᵀ y exact while observations arrive."""

import argparse
import contextlib
import sys
from decimal import Decimal

import formulab as fl


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, epilog="The options are those of read_matrix.")
    parser.add_argument("file", nargs="?", help="a table with the response last; by default a small example")
    parser.add_argument("--header", type=int, help="how many rows stand above the numbers")
    parser.add_argument(
        "--labels", action=argparse.BooleanOptionalAction, help="the first column labels rows"
    )
    parser.add_argument("--delimiter", help="the character between cells")
    parser.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark")
    parser.add_argument("--empty", help="the value of an empty cell")
    parser.add_argument("--sheet", help="the sheet of a workbook")
    parser.add_argument("--floats", choices=["decimal", "binary"], help="how to read floats in .npy or .xlsx")
    return parser.parse_args()


def read_table(file: str, **options) -> fl.Matrix:
    """Read observations. Among those, a first row of 0, 1, 2, ... is most likely the header from pandas."""
    if options["header"] is None:
        with contextlib.suppress(fl.ParseError):  # The second reading reports it.
            table = fl.read_matrix(file, **options | {"header": 0, "empty": None})
            if table[:1, :].tolist() == [list(range(table.shape[1]))]:
                print("The first row is taken to number the columns; pass --header 0 if it is data.")
                return table[1:, :]
    return fl.read_matrix(file, **options)


def readable(fit: fl.Matrix) -> str:
    """Show the coefficients exactly if they are short, and else to six digits."""
    values = [value for (value,) in fit.tolist()]
    if all(max(abs(x.numerator), x.denominator) < 10**6 for x in values):
        return f"= {fit.T}"
    rounded = (Decimal(int(x.numerator)) / int(x.denominator) for x in values)
    return f"≈ [{'  '.join(f'{x:.6g}' for x in rounded)}]"


def main() -> None:
    arguments = parse_arguments()
    noisy_parabola = [[1, t, t * t, 3 - 2 * t + t * t + (7 * t) % 5 - 2] for t in range(10)]
    table = read_table(**vars(arguments)) if arguments.file else fl.QQ.matrix(noisy_parabola)
    if table.shape[1] < 2:
        sys.exit("The table needs a column of features and a column of responses.")
    features, responses, k = table[:, :-1], table[:, -1:], table.shape[1] - 1

    # The fit needs k independent observations, so it starts from the first rows that have them.
    start = next((s for s in range(k, table.shape[0] + 1) if features[:s, :].rank() == k), None)
    if start is None:
        sys.exit("The features are linearly dependent, so no fit is the best.")
    n, d = fl.dims("n d")
    X, y = fl.symbol("X", n, d), fl.symbol("y", n, 1)
    live = fl.maintain((X.T @ X).inv() @ X.T @ y, {X: features[:start, :], y: responses[:start, :]})

    print(f"{start:4} observations: fit {readable(live.value())}")
    for s in range(start, table.shape[0]):
        live.append_rows({X: features[s, :], y: responses[s, :]})
        print(f"{s + 1:4} observations: fit {readable(live.value())}")
    if not (features.T @ (features @ live.value() - responses)).is_zero():
        sys.exit("The residual is not orthogonal to the features.")
    print("The residual is exactly orthogonal to every feature.")


if __name__ == "__main__":
    try:
        main()
    except (fl.FormulabError, OSError) as error:
        sys.exit(f"error: {error}")
