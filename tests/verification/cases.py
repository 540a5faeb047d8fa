"""Identities and the verdict that each must get. The benchmark times them too."""

import math

import formulab as fl
from formulab.reductions.reduction import system_of
from formulab.verification.claims import equation, make_claim

n, m, k, d = fl.dims("n m k d")
A, B, C, P, Q, W = (fl.symbol(name, n, n) for name in "ABCPQW")
U, V, K = fl.symbol("U", n, k), fl.symbol("V", k, n), fl.symbol("K", k, k)
R, S, T = fl.symbol("R", n, m), fl.symbol("S", m, n), fl.symbol("T", m, m)
X, Y, D = fl.symbol("X", n, k), fl.symbol("Y", d, n), fl.symbol("D", n, n)
Z = fl.symbol("Z", 3, 2)
In, Ik, O = fl.eye(n), fl.eye(k), fl.zeros(n, n)  # noqa: E741
Ai, schur = A.inv(), (T - S @ A.inv() @ R).inv()
projection = D @ Y.T @ (Y @ D @ D @ Y.T).inv() @ Y @ D
commutator = A @ B - B @ A

IDENTITIES = {
    "woodbury": ("proved", (A + U @ K @ V).inv(), Ai - Ai @ U @ (K.inv() + V @ Ai @ U).inv() @ V @ Ai),
    "woodbury_with_wrong_sign": (
        "refuted",
        (A + U @ V).inv(),
        Ai - Ai @ U @ (Ik - V @ Ai @ U).inv() @ V @ Ai,
    ),
    "push_through": ("proved", (In + U @ V).inv() @ U, U @ (Ik + V @ U).inv()),
    "hua": ("proved", (A + A @ B.inv() @ A).inv() + (A + B).inv(), Ai),
    "parallel_sum": ("proved", (Ai + B.inv()).inv(), A @ (A + B).inv() @ B),
    "sandwiched_inverse": (
        "proved",
        Q.inv() @ (P.inv() @ Q.inv() - P.inv() @ W @ Q.inv()).inv() @ P.inv(),
        (In - W).inv(),
    ),
    "transpose_of_inverse": ("proved", (A @ B).inv().T, A.T.inv() @ B.T.inv()),
    "block_inverse": (  # Lemma 3.2.
        "proved",
        fl.block([[A, R], [S, T]]).inv(),
        fl.block([[Ai + Ai @ R @ schur @ S @ Ai, -Ai @ R @ schur], [-schur @ S @ Ai, schur]]),
    ),
    "block_identity": ("proved", fl.block([[In, O], [O, In]]) - fl.eye(2 * n), fl.zeros(2 * n, 2 * n)),
    "projection_is_idempotent": ("proved", projection**2, projection),
    "selected_columns_are_fixed_by_their_projection": (
        "proved",
        Y @ D @ (D @ Y.T @ Y @ D + In - D).inv() @ D @ Y.T @ Y @ D,
        Y @ D,
        [(D @ D, D)],
    ),
    "left_inverse": ("proved", (X.T @ X).inv() @ X.T @ X, Ik),
    "projection_is_not_identity": ("refuted", X @ (X.T @ X).inv() @ X.T, In),
    "hall": ("refuted", commutator**2 @ C, C @ commutator**2),
    "inverse_of_product_in_wrong_order": ("refuted", (A @ B).inv(), Ai @ B.inv()),
    "nowhere_defined": ("undefined", (Z @ Z.T).inv() @ Z @ Z.T, fl.eye(3)),
}


def claim_of(lhs, rhs, assume=(), field=None):
    """Return the `Claim` that `verify` decides for these arguments."""
    return make_claim(*equation(lhs, rhs, field, "the claim"), assume, field)


def _needs_n_invertible(extra):
    return make_claim(Ai, system_of(fl.Reduction(Ai, [[A, 0], [0, extra]], 0, 0)), (), None)


_DIAGONAL, _TALL = fl.symbol("D", n, n, diagonal=True), fl.symbol("L", n, 20)
_GRID = fl.block([[A, B], [B, A]]).det()
_WIDE_GRID = fl.block([[A, B, B], [B, A, B], [B, B, A]]).det()
_ITS_FACTORS = (A + 2 * B).det() * (A - B).det() ** 2
_ZERO_BELOW_20 = math.prod(In.trace() - size for size in range(1, 20))
FOR_ONE_STRATEGY = {
    # Claims of the kinds that the case files lack, each with the strategy that is there for it.
    "a grid of two blocks": ("gradient", claim_of(_GRID, (A + B).det() * (A - B).det())),
    "that grid in a sum": ("equal products", claim_of(_GRID * C + A, (A + B).det() * (A - B).det() * C + A)),
    "a grid of three blocks": ("gradient", claim_of(_WIDE_GRID, _ITS_FACTORS)),
    "the wider grid in a sum": ("equal products", claim_of(_WIDE_GRID * C + A, _ITS_FACTORS * C + A)),
    "an assumption under a determinant": (
        "determinant lemmas",
        claim_of((In + A @ B).det(), (In + C).det(), [(B @ A, C)]),
    ),
    "the adjugate of a product": (
        "density lemmas",
        claim_of((A @ B).adjugate(), B.adjugate() @ A.adjugate()),
    ),
    "vec of a product": ("networks", claim_of(fl.vec(A @ C @ B), fl.kron(B.T, A) @ fl.vec(C))),
    "false from size 20 on": (
        "networks",
        claim_of(_ZERO_BELOW_20 * fl.vec(A @ B), _ZERO_BELOW_20 * fl.vec(B @ A)),
    ),
    "a Kronecker inverse": ("tensor lemmas", claim_of(fl.kron(A, B).inv(), fl.kron(Ai, B.inv()))),
    "a Kronecker reduction": (
        "rewriting",
        make_claim(fl.kron(Ai, B), system_of(fl.reduce(fl.kron(Ai, B))), (), None),
    ),
    "a rare singular N": ("singular N", _needs_n_invertible(B - 12345 * In)),
    "a high power": (
        "long expansion",
        claim_of((A + _DIAGONAL) ** 1000 @ (_DIAGONAL + A), (A + _DIAGONAL) ** 1001),
    ),
    "a large fixed width": (
        "large sizes",
        claim_of(_TALL @ (_TALL.T @ _TALL).inv() @ _TALL.T, In * A.det() ** 0),
    ),
}
