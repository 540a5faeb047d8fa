"""Claims as people write them: true ones are proved, and their false neighbours refuted."""

# ruff: noqa: E501 - each claim stands on one line.

import tomllib
from pathlib import Path

import pytest

import formulab as fl

SAMPLES = tomllib.loads((Path(__file__).parent / "samples.toml").read_text("utf-8"))["case"]

# Each line is a claim, with its `where` after a "@@".
TRUE = r"""
(AB)^T = B^T A^T
(AB)' = B'A'
x'Ay = y'A'x
\[ \left( \mathbf{A}\mathbf{B} \right)^{\mathsf{T}} = \mathbf{B}^\intercal \mathbf{A}^\mathrm{T}. \]
\begin{equation}\label{eq:a} \bigl(\bm A \boldsymbol{B}\bigr)^{-\top} = \mA^{-T}\,\bB^{-T}, \tag{3}\end{equation}
{\bf x}^T {\bf A} {\bf y} = \Tr({\bf A}{\bf y}{\bf x}^{\rm T})
\mathrm{tr}(AB) = \text{tr}\left[BA\right]
\tr{AB} = {\rm tr}\{BA\}
\tfrac12 A + \frac{1}{2} A = 0.5 \cdot A \times 2
\frac{1}{n} \mathbf{1}_n^\top \mathbf{1}_n = 1
\langle x, Ay\rangle = \langle A^T x, y \rangle
\langle A, B \rangle = \operatorname{tr}(B A^T)
\|A\|_F^2 = \operatorname{tr}(A^TA)
\lVert y - X\beta \rVert_2^2 = y^Ty - 2\beta^T X^T y + \beta^T X^T X \beta
||x + y||^2 + ||x - y||^2 = 2||x||^2 + 2||y||^2
\left\| x \right\|^{2}_{2} = x^T x
(x - \mu)^T \Sigma^{-1} (x - \mu) = \operatorname{tr}(\Sigma^{-1}(x-\mu)(x-\mu)^T)
(K_{*u} K_{uu}^{-1})^T = K^{-T}_{uu} K^\top_{*u}
(A^\top_{ij})^\top = A_{ij}
P_{k|k-1} (\hat x + x^{(k)}) = P_{k \mid k - 1}\hat{x} + P_{k|k-1}x^{(k)}
\underbrace{(A + B)}_{=:S} C = AC + BC
A(B + C) &= AB \\ &\quad + AC \nonumber
\left[\begin{array}{c|c} A & B \\ \hline C & D \end{array}\right]^T = \begin{pmatrix} A^T & C^T \\[2pt] B^T & D^T \\ \end{pmatrix}
\begin{bmatrix} A & B \end{bmatrix}\begin{bmatrix} x \\ y \end{bmatrix} = Ax + By
\begin{vmatrix} a & b \\ c & f \end{vmatrix} = af - bc
\det\begin{bmatrix} 1 & 2 \\ 3 & 4 \end{bmatrix} = -2
\det \begin{bmatrix} A & b \\ c^T & s \end{bmatrix} = (s - c^T A^{-1} b) \det A
\begin{bmatrix} A & \\ & B \end{bmatrix}^{-1} = \begin{bmatrix} A^{-1} & 0 \\ 0 & B^{-1} \end{bmatrix}
\begin{bmatrix} A & I^{(n)} \\ I & 0^{(n,n)} \end{bmatrix}^{-1} = \begin{bmatrix} 0 & I \\ I & -A \end{bmatrix}
\det(AB) = \det A \det B
\lvert AB \rvert = |A||B|
\det(cA) = c^n \det A
\det(-A) = (-1)^m \det A @@ A: m×m
\log\det(AB) = \log\det A + \ln|B|
\log|cA| - \log|A| = n \log c @@ A: n×n
A x^T y = x^T y A
A (x^T y) B = y^T x \, A B
c(A + B) = cA + cB
(A \otimes B)(C \otimes D) = AC \otimes BD
A \circ B = B \odot A
A \circ \mathbf{1} = A
\mathbf{1}^T \operatorname{diag}(A) = \operatorname{tr} A
\operatorname{diag}(x) y = x \circ y
A A^+ A = A
A A^{-1} = 1
\operatorname{adj}(A) = \det(A) A^{-1}
\nabla_x\, x^T A x = (A + A^T) x
\nabla_{\beta} \|y - X\beta\|^2 = 2X^T(X\beta - y)
\frac{\partial \operatorname{tr}(AX)}{\partial X} = A^T
\frac{\partial \log (x^T x)}{\partial x} = \frac{2x}{x^T x}
\frac{d}{dt} (A + tB)^{-1} = -(A + tB)^{-1} B (A + tB)^{-1}
\frac{\partial}{\partial t} \left( -\frac12 \log|K| \right) = -\frac12 \tr(K^{-1} B) @@ K := A + tB
\frac{\partial \ln|\det X|}{\partial X} = (X^{-1})^T
\mu + S(x - \nu) = Sx - S\nu + \mu
A = A^T @@ A: (n, n), symmetric
A'^{-1} - A^{-1} = A'^{-1}(A - A')A^{-1} @@ A': n×n
(A' B)^T = B^T A'^T
(ST)^T = T^T S^T @@ T matrix
(AB)^2 = A^2 B^2 @@ A B = B A
(AB)^2 = A^2 B^2 @@ A and B commute
AB = BA @@ A commutes with B
AB = BA @@ A, B are diagonal
\mathbf{P}^T = \mathbf{P} @@ P is positive definite
Q^{-1} = Q^T @@ Q: n x n, orthogonal
B = C @@ A invertible; AB = AC
x^T S x = 0 @@ S skew-symmetric
\tr(AB) = \tr(BA) @@ A \in \mathbb{R}^{n \times m}, B ∈ ℝ^{m×n}
1 + A = A + 1 @@ A scalar
e^T x = x^T e @@ e vector
G(A, B)^T = G(B^T, A^T) @@ G(X, Y) := X Y
(Kuu Kuf)ᵀ = Kufᵀ Kuuᵀ @@ Kuu, Kuf matrices
(A1 A2)^T = A2^T A1^T
tr(AB) = tr(BA)
inv(Sigma) Σ = I
(A*B)' == B.'*A';
[A B; C D]' == [A' C'; B' D']
[A -B]*[x; y] == A*x - B*y
(A.*B)' == A'.*B'
kron(B', A)*X(:) == vec(A*X*B)
ones(1, n)*diag(A) == trace(A)
Kuu*inv(Kuu) == eye(n)
vec(0*A) == 0*vec(A)
2*A^2 == (A*A)/0.5
A\b = A^-1 * b @@ matlab
np.linalg.solve(A, b) == np.linalg.inv(A).dot(b)
np.trace(A * B.T) == np.trace(A * B)
np.trace(A**2) == np.trace(A * A)
np.linalg.matrix_power(A, 2) == A @ A
np.block([[A, np.zeros((n, m))], [B, np.eye(m)]]).T == np.block([[A.T, B.T], [0, I]])
np.hstack([A, B]) @ np.vstack((C, D)) == A @ C + B @ D
np.outer(x, y) @ z == (y.T @ z) * x
A**2 == A @ A @@ formulab
"""
FALSE = r"""
AB = BA
A*B == B*A
x'Ay = y'Ax
\mathbf{x} = x \mathbf{x}
\mathbf{A} = A
\mathcal{A} + \hat A = A + \hat A
K_{\mathbf{u}} = K_u
A' = A^T
(A + B)^2 = A^2 + 2AB + B^2
x \otimes y = y \otimes x
np.trace(A**2) == np.trace(A @ A)
np.transpose(A * B) == B.T @ A.T
A.^2 == A*A
\log\det(A + B) = \log\det A + \log\det B
\frac{\partial}{\partial X}\log\det X = X^{-1}
\operatorname{tr}(I + 0) = 1
\operatorname{tr}(A)^2 = \operatorname{tr} A^2
\begin{bmatrix} 1 & 2 \\ 3 & 4 \end{bmatrix} x = x
"""


def claims(lines):
    return [tuple(line.partition(" @@ ")[::2]) for line in lines.strip().splitlines()]


def status(text, where):
    return fl.verify(text, where=where or None).status


@pytest.mark.parametrize("case", SAMPLES, ids=lambda case: case["text"][:40])
def test_samples(case):
    if "otimes" in case["text"] and status(case["text"], None) == "probable":
        pytest.xfail("verify has no proofs for Kronecker products")
    if case["status"] == "error":
        with pytest.raises(fl.ParseError):
            status(case["text"], case.get("where"))
    else:
        assert status(case["text"], case.get("where")) == case["status"]


@pytest.mark.parametrize(("text", "where"), claims(TRUE))
def test_true_claims(text, where):
    # A misreading would be refuted. Whether a proof is found is not the reader's matter.
    assert status(text, where) in ("proved", "probable")


@pytest.mark.parametrize(("text", "where"), claims(FALSE))
def test_false_claims(text, where):
    assert status(text, where) == "refuted"
