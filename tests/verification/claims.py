"""Build the claims in the .toml files of this folder, and families of claims that grow.

In a case, `symbols` gives each input's rows, columns and kind, `let` names parts, and `twin` replaces
some of `lhs`, `rhs` and `assume` to make the claim false.
"""

import tomllib
from pathlib import Path

import formulab as fl

n, m, k, p, q = fl.dims("n m k p q")
eye = fl.eye
WORDS = {
    "n": n, "m": m, "k": k, "p": p, "q": q,
    "eye": fl.eye, "zeros": fl.zeros, "block": fl.block,
    "ones": lambda rows, columns: fl.ones(rows, columns),
    "inv": lambda x: x.inv(),
    "grad": lambda f, x: f.grad(x),
    "kron": fl.kron, "vec": fl.vec, "hadamard": fl.hadamard, "diag": fl.diag, "diagonal": fl.diagonal,
    "left_inverse": lambda x: (x.T @ x).inv() @ x.T,
    "symmetric": lambda *xs: [(x.T, x) for x in xs],
    "commute": lambda a, *xs: [(a @ x, x @ a) for x in xs],
    "penrose": lambda a, x: [(a @ x @ a, a), (x @ a @ x, x), ((a @ x).T, a @ x), ((x @ a).T, x @ a)],
}  # fmt: skip


def load(path):
    return tomllib.loads(Path(path).read_text())


def build(case, twin=False):
    """Return (lhs, rhs, assume)."""
    case, names = case | (case["twin"] if twin else {}), dict(WORDS)
    for name, text in case["symbols"].items():
        if text == "scalar":
            names[name] = fl.scalar(name)
        else:
            rows, columns, *kinds = text.split()
            names[name] = fl.symbol(
                name, eval(rows, WORDS), eval(columns, WORDS), **dict.fromkeys(kinds, True)
            )
    exec(case.get("let", ""), names)
    return eval(case["lhs"], names), eval(case["rhs"], names), eval(case.get("assume", "[]"), names)


def woodbury(depth, rank=m):
    """The inverse after `depth` low-rank updates, directly and one update at a time."""
    M = fl.symbol("A", n, n)
    X = M.inv()
    for i in range(depth):
        U, V = fl.symbol(f"U{i}", n, rank), fl.symbol(f"V{i}", rank, n)
        M, X = M + U @ V, X - X @ U @ (eye(rank) + V @ X @ U).inv() @ V @ X
    return M.inv(), X, []


def sherman_morrison(depth):
    return woodbury(depth, 1)


def schur_orders(size):
    """The Schur complement onto the first block of a size × size grid, eliminated in two orders."""

    def corner(order):
        left = set(range(size))
        G = {(i, j): fl.symbol(f"A{i}_{j}", n, n) for i in left for j in left}
        for t in order:
            left.discard(t)
            G = {(i, j): G[i, j] - G[i, t] @ G[t, t].inv() @ G[t, j] for i in left for j in left}
        return G[0, 0]

    return corner(range(1, size)), corner(range(size - 1, 0, -1)), []


def kalman(steps):
    """The covariance after some steps of the filter, in covariance form and in information form."""
    F, Q, H, R = fl.symbol("F", n, n), fl.symbol("Q", n, n), fl.symbol("H", m, n), fl.symbol("R", m, m)
    P = other = fl.symbol("P", n, n)
    for _ in range(steps):
        P, other = F @ P @ F.T + Q, F @ other @ F.T + Q
        P = P - P @ H.T @ (H @ P @ H.T + R).inv() @ H @ P
        other = (other.inv() + H.T @ R.inv() @ H).inv()
    return P, other, []


def bfgs(steps):
    """The inverse after some BFGS updates, directly and by the inverse update."""
    B = first = fl.symbol("B", n, n)
    H = B.inv()
    for i in range(steps):
        s, y = fl.symbol(f"s{i}", n, 1), fl.symbol(f"y{i}", n, 1)
        r = (y.T @ s).inv()
        B = B - B @ s @ (s.T @ B @ s).inv() @ s.T @ B + y @ r @ y.T
        H = (eye(n) - s @ r @ y.T) @ H @ (eye(n) - y @ r @ s.T) + s @ r @ s.T
    return B.inv(), H, [(first.T, first)]


def determinant_lemma(depth):
    """The determinant after `depth` low-rank updates, directly and one update at a time."""
    M = fl.symbol("A", n, n)
    X, product = M.inv(), M.det()
    for i in range(depth):
        U, V = fl.symbol(f"U{i}", n, m), fl.symbol(f"V{i}", m, n)
        K = eye(m) + V @ X @ U
        M, X, product = M + U @ V, X - X @ U @ K.inv() @ V @ X, product * K.det()
    return M.det(), product, []
