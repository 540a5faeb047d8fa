"""The functions with which a formula starts: inputs, identities, zeros, ones and block matrices."""

from __future__ import annotations

from collections.abc import Sequence

from formulab.errors import KindError
from formulab.fields import Matrix
from formulab.fields.foreign import Scalar
from formulab.formulas.block_sizes import sized_block as sized_block
from formulab.formulas.dimensions import Dim, Size, SizeLike, as_size
from formulab.formulas.nodes import Formula, Identity, Ones, Promises, Symbol, Zero
from formulab.hints import no_promise
from formulab.typeset import NameWithLatex


def symbol(
    name: str,
    rows: SizeLike,
    columns: SizeLike,
    *,
    diagonal: bool = False,
    symmetric: bool = False,
    orthogonal: bool = False,
    latex: str | None = None,
    **unknown: object,
) -> Formula:
    r"""Return an input of a formula.

    Args:
        name: Its key in `inputs`. Any text will do.
        rows: An integer, or a dimension from `dims`.
        columns: Likewise.
        diagonal: Promise that the input is zero off its diagonal. Its value can then be given
            as a flat list.
        symmetric: Promise that it equals its transpose.
        orthogonal: Promise that its transpose is its inverse.
        latex: How to typeset it, if not by its name: a decorated letter such as `r"K_{*u}"` or `r"\hat x"`.
        **unknown: Any other keyword, such as `positive_definite`, is refused with advice.
    """
    if unknown:
        raise no_promise(next(iter(unknown)))
    promises = Promises(0)
    if diagonal:
        promises |= Promises.DIAGONAL
    if symmetric:
        promises |= Promises.SYMMETRIC
    if orthogonal:
        promises |= Promises.ORTHOGONAL
    return Symbol(_with_latex(_checked_name(name), latex), as_size(rows), as_size(columns), promises, None)


def scalar(name: str) -> Formula:
    """Return an input whose value is a plain number. Like any 1×1 formula, it takes `+ - * /`.

    Examples:
        >>> X, t = fl.symbol("X", 2, 1), fl.scalar("t")
        >>> fl.evaluate(X / (X.T @ X + t), {"X": [3, 4], "t": 5}).T
        [1/10  2/15]
    """
    return Symbol(_checked_name(name), 1, 1, Promises.SCALAR, None)


def _checked_name(name: str) -> str:
    if not isinstance(name, str) or not name:
        raise KindError(f"the name of a symbol must be non-empty text, not {name!r}")
    return name


def _with_latex(name: str, latex: str | None) -> str:
    if latex is None:
        return name
    if not isinstance(latex, str) or not latex:
        raise KindError(f"latex must be non-empty text, not {latex!r}")
    named = NameWithLatex(name)
    named.latex = latex
    return named


def eye(size: SizeLike) -> Formula:
    """Return the identity matrix as a formula."""
    return Identity(as_size(size))


def zeros(rows: SizeLike, columns: SizeLike) -> Formula:
    """Return the zero matrix as a formula."""
    return Zero(as_size(rows), as_size(columns))


def ones(rows: SizeLike, columns: SizeLike) -> Formula:
    """Return the matrix of ones as a formula."""
    return Ones(as_size(rows), as_size(columns))


def block(rows: Sequence[Sequence[Formula | Matrix | Dim | Scalar]]) -> Formula:
    """Return a block matrix.

    Args:
        rows: Rows of formulas and matrices. The number 0 is a zero block and any other number, element
            or dimension k is k times the identity, where the blocks around them settle the size.

    Examples:
        >>> n = fl.dims("n")
        >>> fl.block([[fl.symbol("M", n, n), fl.symbol("v", n, 1)], [0, -1]]).shape
        (n + 1, n + 1)
    """
    return sized_block(rows, {})


def injection(total: Size, start: Size, size: Size) -> Formula:
    """Return the block column [0; I; 0]: `size` columns of the identity of size `total`, from `start` on.

    Multiplying by it from the left puts a block in its place, and its transpose takes the block out again.
    """
    if start == 0 and size == total:
        return eye(total)
    rest = total - start - size
    rows = [[eye(size)]]
    if start != 0:
        rows.insert(0, [zeros(start, size)])
    if rest != 0:
        rows.append([zeros(rest, size)])
    return block(rows)
