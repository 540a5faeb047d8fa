"""The base class of everything that has a LaTeX form, and the public function `latex`.

An object defines `_latex` once. Notebooks then show a shortened form of it, and `latex` returns it whole.
"""

from __future__ import annotations

import numbers

from formulab.errors import KindError
from formulab.typeset.numbers import latex_number


class Typeset:
    """An object with a LaTeX form, which notebooks show."""

    __slots__ = ()

    def _latex(self, elide: bool) -> str:
        """Return math-mode LaTeX, shortened for display if `elide`."""
        raise NotImplementedError

    def _repr_latex_(self) -> str | None:
        """Return what Jupyter displays. A subclass returns `None` to make it use another format."""
        # Tall brackets overhang their box; without room below, a notebook adds a scroll bar.
        return rf"$\displaystyle \underset{{\phantom{{.}}}}{{{self._latex(elide=True)}}}$"


def latex(value: Typeset | numbers.Rational | int, *, elide: bool = False) -> str:
    r"""Return math-mode LaTeX to paste in a paper. It needs `amsmath` and `amssymb`.

    Args:
        value: A number, dimension, matrix, formula, reduction, verdict or simplex result.
        elide: Shorten large matrices and long numbers, as a notebook does.

    Examples:
        >>> A = fl.symbol("A", 3, 3)
        >>> print(fl.latex((A.T @ A).inv()))
        \left(A^{\top} A\right)^{-1}
    """
    if isinstance(value, Typeset):
        return value._latex(elide)  # noqa: SLF001 - `_latex` is private only to stay out of the public API.
    if isinstance(value, numbers.Rational):
        return latex_number(value, elide)
    raise KindError(f"latex takes a formulab object or an exact number, not {type(value).__name__}")
