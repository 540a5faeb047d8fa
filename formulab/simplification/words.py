"""Cancellation inside a word, which is a product of atoms (see `terms.py`).

Two kinds of atom have a known inverse: an inverse such as (A B)⁻¹, and an orthogonal input or its
transpose. Such an atom cancels when that inverse stands next to it, on either side.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from formulab.formulas import Formula, analysis, nodes
from formulab.formulas.desugar import product
from formulab.simplification.terms import Word, square_factors


def bare(atom: Formula) -> Formula:
    """Return X for X⁻¹ or Xᵀ, and any other atom as it is."""
    return atom.operand if isinstance(atom, nodes.Inverse | nodes.Transpose) else atom


def _cancelling_start(word: Sequence[Formula], inverses: Sequence[Word], newest: int) -> int | None:
    """Return the start of a run of atoms that ends at the index `newest` and multiplies to I, or `None`.

    `inverses` has the known inverse of each atom, or the empty word. Either the newest atom follows its
    own inverse, or it completes the inverse of an earlier atom.
    """
    start = newest - len(inverses[newest])
    if 0 <= start < newest and tuple(word[start:newest]) == inverses[newest]:
        return start
    for start in range(newest):
        if len(inverses[start]) == newest - start and tuple(word[start + 1 : newest + 1]) == inverses[start]:
            return start
    return None


class WordReducer:
    """Inverts words, and cancels within them.

    Args:
        sort_diagonals: Put neighbouring diagonal inputs, which commute, in a fixed order.

    Attributes:
        inverted: For each atom that `inverse` has made, the word of which it is the inverse.
        work: How many atoms have been handled.
    """

    def __init__(self, *, sort_diagonals: bool) -> None:
        self._sort_diagonals = sort_diagonals
        self._positions: dict[Formula, int] = {}
        self.inverted: dict[Formula, Word] = {}
        self.work = 0

    def sort_key(self, atom: Formula) -> int:
        """Order atoms that commute by when they were first met."""
        return self._positions.setdefault(atom, len(self._positions))

    def known_inverse(self, atom: Formula) -> Word:
        """Return the inverse of an inverse or of an orthogonal input, and the empty word for other atoms."""
        if atom in self.inverted:
            return self.inverted[atom]
        symbol = bare(atom)
        if isinstance(symbol, nodes.Symbol) and symbol.orthogonal:
            return (atom,) if analysis.is_own_transpose(atom) else (atom.T,)
        return ()

    def inverse(self, word: Word) -> list[Formula]:
        """Return the atoms of a square word's inverse: the inverses of its square parts, in reverse."""
        atoms: list[Formula] = []
        for factor in reversed(square_factors(word)):
            if len(factor) == 1 and (known := self.known_inverse(factor[0])):
                atoms += known
            else:
                atom = product(factor, factor[0].shape[0]).inv()
                self.inverted[atom] = factor
                atoms.append(atom)
        return atoms

    def cancelled(self, atoms: Iterable[Formula]) -> Word:
        """Multiply atoms from left to right, removing each run of them whose product is I."""
        word: list[Formula] = []
        inverses: list[Word] = []
        for atom in atoms:
            self.work += 1
            place = self._place_for(atom, word)
            word.insert(place, atom)
            inverses.insert(place, self.known_inverse(atom))
            start = _cancelling_start(word, inverses, place)
            if start is not None:
                del word[start : place + 1]
                del inverses[start : place + 1]
        return tuple(word)

    def _place_for(self, atom: Formula, word: Sequence[Formula]) -> int:
        """Return where a new last factor goes. A diagonal input moves left past those that sort after it."""
        place = len(word)
        if not self._sort_diagonals or not analysis.is_diagonal_input(bare(atom)):
            return place
        key = self.sort_key(bare(atom))
        while place > 0:
            before = bare(word[place - 1])
            if not analysis.is_diagonal_input(before) or self.sort_key(before) <= key:
                break
            place -= 1
        return place
