"""Online least squares: keep the best fit (XᵀX)⁻¹ Xᵀ y exact while observations arrive.

Usage: python examples/least_squares.py [table with the features, and the response last]
"""

import sys

import formulab as fl


def main(path: str | None = None) -> None:
    noisy_parabola = [[1, t, t * t, 3 - 2 * t + t * t + (7 * t) % 5 - 2] for t in range(10)]
    table = fl.read_matrix(path) if path else fl.QQ.matrix(noisy_parabola)
    features, responses, k = table[:, :-1], table[:, -1:], table.shape[1] - 1

    # The fit needs k independent observations, so it starts from the first rows that have them.
    start = next((s for s in range(k, table.shape[0] + 1) if features[:s, :].rank() == k), None)
    if start is None:
        sys.exit("The features are linearly dependent, so no fit is the best.")
    X, y = features[:start, :], responses[:start, :]
    G, b = fl.symbol("G", k, k), fl.symbol("b", k, 1)  # XᵀX and Xᵀy: their size never grows.
    live = fl.maintain(G.inv() @ b, {G: X.T @ X, b: X.T @ y})

    for s in range(start, table.shape[0]):
        row = features[s, :]
        with live.batch():
            live.add_product(G, row.T, row)
            live.add_product(b, row.T, responses[s, :])
        print(f"{s + 1:4} observations: {live.value().T}")
    if not (features.T @ (features @ live.value() - responses)).is_zero():
        sys.exit("The residual is not orthogonal to the features.")
    print("The residual is exactly orthogonal to every feature.")


if __name__ == "__main__":
    try:
        main(*sys.argv[1:2])
    except (fl.FormulabError, OSError) as error:
        sys.exit(f"error: {error}")
