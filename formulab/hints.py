"""What to write instead, for the names that users of NumPy and SymPy try first and formulab lacks."""

from __future__ import annotations

from formulab.errors import KindError, MemberError

_SPELLINGS = {
    "I": ".inv()",
    "inverse": ".inv()",
    "H": ".T",
    "transpose": ".T",
    "dot": "the operator @",
    "determinant": ".det()",
}

_VERDICT_SPELLINGS = {
    "proof": ".explain() to read the proof, or .certificate to check or save it",
    "proved": '.status == "proved", or just `if verdict:`',
    "holds": '.status == "proved", or just `if verdict:`',
    "repair": ".repairs()",
}

_MAINTAINED_SPELLINGS = dict.fromkeys(
    ("update", "set", "set_value", "assign"),
    ".set_entry(name, i, j, value), .set_row, .set_column, .add_product or .set_input",
)
_SPELLINGS_BY_OWNER = {"Verdict": _VERDICT_SPELLINGS, "Maintained": _MAINTAINED_SPELLINGS}
_PACKAGE_SPELLINGS = {
    **dict.fromkeys(("symbols", "Symbol", "MatrixSymbol"), 'formulab.symbol("A", n, n) for each input'),
    **dict.fromkeys(("dim", "Dimension"), 'formulab.dims("n m")'),
    **dict.fromkeys(("inv", "inverse", "Inverse"), "f.inv()"),
    **dict.fromkeys(("transpose", "Transpose"), "f.T"),
    **dict.fromkeys(("identity", "Identity"), "formulab.eye(n)"),
    **{name: f"f.{name}()" for name in ("det", "trace", "pinv", "adjugate")},
    "grad": "f.grad(X)",
    "diff": "f.diff(X, E)",
    "solve": "A.inv() @ b, which evaluate solves without inverting",
    "matrix": "formulab.QQ.matrix(rows), or the same with another field",
    "prove": "formulab.verify(lhs, rhs)",
}

_PROMISE_ADVICE = {
    **dict.fromkeys(
        ("positive_definite", "positive_semidefinite", "pd", "psd", "spd"),
        "write symmetric=True. An identity that holds for all positive definite matrices holds for all "
        "symmetric ones at which it is defined, unless it rests on assumptions; then write B.T @ B",
    ),
    **dict.fromkeys(
        ("invertible", "nonsingular"),
        "a claim already speaks only of inputs at which its inverses exist; "
        "for another matrix X, verify with assume=[(X.inv() @ X, 1)]",
    ),
    **dict.fromkeys(("skew", "skew_symmetric", "antisymmetric"), "verify with assume=[(X.T, -X)]"),
    "idempotent": "verify with assume=[(X @ X, X)]",
    "hermitian": "entries are not complex; write symmetric=True",
    "unitary": "entries are not complex; write orthogonal=True",
}

_NO_CONJUGATES = "complex conjugates are not supported, since entries lie in Q or a finite field"
_NOT_IN_FORMULAS = {
    "H": f"{_NO_CONJUGATES}; for a real matrix, write .T",
    "adjoint": f"{_NO_CONJUGATES}; for a real matrix write .T, and for the cofactors .adjugate()",
    "conj": f"{_NO_CONJUGATES}; a real matrix is its own conjugate",
    "conjugate": f"{_NO_CONJUGATES}; a real matrix is its own conjugate",
    "rank": "ranks are not supported in formulas; for that of a value, write evaluate(f, inputs).rank()",
}


def no_member(owner: str, name: str) -> AttributeError:
    """Return the error for a missing member, with our spelling or our reason if NumPy or SymPy has it."""
    if owner == "Formula" and name in _NOT_IN_FORMULAS:
        return MemberError(f"a Formula has no .{name}: {_NOT_IN_FORMULAS[name]}")
    spellings = _SPELLINGS_BY_OWNER.get(owner, _SPELLINGS)
    if name in spellings:
        return MemberError(f"a {owner} has no .{name}; write {spellings[name]}")
    return AttributeError(f"{owner!r} object has no attribute {name!r}")


def no_name_in_package(name: str) -> AttributeError:
    """Return the error for a name that `formulab` lacks, with our spelling if it is a natural guess."""
    if name in _PACKAGE_SPELLINGS:
        return MemberError(f"formulab has no {name}; write {_PACKAGE_SPELLINGS[name]}")
    return AttributeError(f"module 'formulab' has no attribute {name!r}")


def no_promise(keyword: str) -> KindError:
    """Return the error for a keyword that `symbol` lacks, with what to write for the usual ones."""
    advice = _PROMISE_ADVICE.get(keyword, "it takes diagonal, symmetric, orthogonal and latex")
    return KindError(f"symbol has no keyword {keyword}: {advice}")
