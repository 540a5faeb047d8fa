"""More claims that grow with a depth, beside those of claims.py. The benchmark times some too."""

import formulab as fl
from tests.verification.claims import bfgs, k, kalman, m, n, schur_orders, sherman_morrison, woodbury

I = fl.eye(n)  # noqa: E741


def vectors(i):
    return fl.symbol(f"s{i}", n, 1), fl.symbol(f"y{i}", n, 1)


def dfp(steps):
    B = fl.symbol("B", n, n, symmetric=True)
    H = B.inv()
    for s, y in map(vectors, range(steps)):
        r = 1 / (y.T @ s)
        B = (I - r * y @ s.T) @ B @ (I - r * s @ y.T) + r * y @ y.T
        H = H - H @ y @ y.T @ H / (y.T @ H @ y) + r * s @ s.T
    return B.inv(), H, []


def sr1(steps):
    B = fl.symbol("B", n, n, symmetric=True)
    H = B.inv()
    for s, y in map(vectors, range(steps)):
        u, w = y - B @ s, s - H @ y
        B, H = B + u @ u.T / (u.T @ s), H + w @ w.T / (w.T @ y)
    return B.inv(), H, []


def broyden(steps):
    B = fl.symbol("B", n, n)
    H = B.inv()
    for s, y in map(vectors, range(steps)):
        B, H = B + (y - B @ s) @ s.T / (s.T @ s), H + (s - H @ y) @ s.T @ H / (s.T @ H @ y)
    return B.inv(), H, []


def forgetting(steps):
    """Recursive least squares with a forgetting factor."""
    R, t = fl.symbol("R", n, n), fl.scalar("t")
    P = R.inv()
    for x, _ in map(vectors, range(steps)):
        R, P = t * R + x @ x.T, (P - P @ x @ x.T @ P / (t + x.T @ P @ x)) / t
    return R.inv(), P, []


def joseph(steps):
    """The Kalman filter in Joseph's form and in the short one."""
    F, H = fl.symbol("F", n, n), fl.symbol("H", m, n)
    Q, R = fl.symbol("Q", n, n, symmetric=True), fl.symbol("R", m, m, symmetric=True)
    P = other = fl.symbol("P", n, n, symmetric=True)
    for _ in range(steps):
        P, other = F @ P @ F.T + Q, F @ other @ F.T + Q
        K, L = (x @ H.T @ (H @ x @ H.T + R).inv() for x in (P, other))
        P, other = (I - K @ H) @ P @ (I - K @ H).T + K @ R @ K.T, (I - L @ H) @ other
    return P, other, []


def continued_fraction(depth):
    """A continued fraction from the inside, and as a quotient of continuants."""
    terms = [fl.symbol(f"A{i}", n, n) for i in range(depth)]
    value, top, bottom = terms[0], terms[0], I
    for a in terms[1:]:
        value, top, bottom = a + value.inv(), a @ top + bottom, top
    return value, top @ bottom.inv(), []


def bordering(steps):
    """The inverse of a matrix that gains a block row and column at each step."""
    M = fl.symbol("A", n, n)
    X = M.inv()
    for i in range(steps):
        B, C, D = (
            fl.symbol(f"B{i}", M.shape[0], k),
            fl.symbol(f"C{i}", k, M.shape[0]),
            fl.symbol(f"D{i}", k, k),
        )
        S = (D - C @ X @ B).inv()
        M, X = fl.block([[M, B], [C, D]]), fl.block([[X + X @ B @ S @ C @ X, -X @ B @ S], [-S @ C @ X, S]])
    return M.inv(), X, []


def determinant_updates(steps):
    M = fl.symbol("A", n, n)
    det = M.det()
    for u, v in map(vectors, range(steps)):
        M, det = M + u @ v.T, det * (1 + v.T @ M.inv() @ u)
    return M.det(), det, []


def gram_schmidt(steps):
    """The first and the last of some orthogonalised vectors are orthogonal."""
    done = []
    for v, _ in map(vectors, range(steps)):
        done.append(v - sum((q * (q.T @ v) / (q.T @ q) for q in done), 0 * v))
    return done[0].T @ done[-1], 0, []


DEPTHS = {
    woodbury: 10,
    sherman_morrison: 10,
    schur_orders: 8,
    kalman: 10,
    bfgs: 4,
    dfp: 4,
    sr1: 4,
    broyden: 4,
    forgetting: 4,
    joseph: 6,
    continued_fraction: 20,
    bordering: 4,
    determinant_updates: 4,
    gram_schmidt: 4,
}
