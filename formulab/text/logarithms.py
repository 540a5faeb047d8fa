"""Logarithms, which formulas do not have. They are read in the two cases where they go away.

While formulas are built, each logarithm is a *placeholder*: a scalar input with a name of its own.

- A derivative removes it by the chain rule, as d log det M = tr(M⁻¹ dM).
- An equation between sums of whole multiples of logarithms is read as the equation between their products:
  log a + n log b = log c becomes a bⁿ = c. The two agree wherever all the logarithms exist.
"""

from __future__ import annotations

import operator
from collections.abc import Iterable
from functools import reduce

from gmpy2 import mpq

from formulab.formulas import Formula, nodes, scalar, symbol
from formulab.formulas.nodes import symbols_of
from formulab.text.phrases import Op, Phrase, matrix_phrases, phrase
from formulab.text.refusals import Reason, TextError, TextSpan

_WHERE_READ = (
    "a logarithm is read only under a derivative, "
    "or where every term of an equation is a whole multiple of one"
)


class Placeholders:
    """The logarithms of one reading, by the names of their placeholders."""

    def __init__(self) -> None:
        self._arguments: dict[str, Formula] = {}
        self._places: dict[str, TextSpan] = {}

    def logarithm(self, argument: Formula, place: TextSpan) -> Formula:
        """Return a placeholder for the logarithm of a scalar."""
        self.refuse_any([argument])
        name = f"log #{len(self._arguments)}"  # No letter has such a name.
        self._arguments[name] = argument
        self._places[name] = place
        return scalar(name)

    def refuse_any(self, formulas: Iterable[Formula]) -> None:
        """Refuse formulas in which a logarithm is left."""
        if self._places:
            for name in symbols_of(formulas):
                if name in self._places:
                    raise TextError(Reason.LOGARITHM, _WHERE_READ, self._places[name])

    def inputs_of(self, formula: Formula) -> set[str]:
        """Return the names of a formula's inputs, with those under its logarithms."""
        arguments = [self._arguments[name] for name in formula.symbols if name in self._arguments]
        return set(symbols_of([formula, *arguments]))

    def derivative(self, formula: Formula, variable: Formula) -> Formula:
        """Differentiate by a scalar, or take the gradient of a scalar."""
        terms = []
        if variable in formula.symbols.values():
            terms.append(_derivative(formula, variable))
        for name, placeholder in formula.symbols.items():
            argument = self._arguments.get(name)
            if argument is not None and variable in argument.symbols.values():
                outer = formula.diff(placeholder)
                inner = _derivative_of_logarithm(argument, variable)
                terms.append(inner if outer == nodes.Identity(1) else outer * inner)
        return reduce(operator.add, terms)


def _derivative(formula: Formula, variable: Formula) -> Formula:
    return formula.diff(variable) if variable.shape == (1, 1) else formula.grad(variable)


def _derivative_of_logarithm(argument: Formula, variable: Formula) -> Formula:
    """Differentiate tr(W M) with W held constant, and then put in M⁻¹ for W. A scalar is its own M."""
    matrix = argument.operand if isinstance(argument, nodes.Determinant) else argument
    constant = symbol("the inverse", *matrix.shape)
    derivative = _derivative((constant @ matrix).trace(), variable)
    return derivative.subs({constant: matrix.inv()}) if "the inverse" in derivative.symbols else derivative


def is_between_logarithms(sides: Iterable[Phrase]) -> bool:
    """Tell whether an equation has a logarithm that is under no derivative."""

    def has_one(part: Phrase) -> bool:
        return part.op is Op.LOGARITHM or (part.op is not Op.DERIVATIVE and any(map(has_one, part.operands)))

    return any(map(has_one, sides))


def exponentiated(side: Phrase) -> Phrase:
    """Return the phrase whose logarithm a side is."""
    place = side.place
    match side.op:
        case Op.LOGARITHM:
            return phrase(Op.LOGARITHM_ARGUMENT, place, side.operands[0])
        case Op.ZERO:
            return Phrase(Op.NUMBER, place, number=mpq(1))
        case Op.BRACKETS | Op.DEFINED:
            return exponentiated(side.operands[0])
        case Op.NEGATIVE:
            return phrase(Op.INVERSE, place, exponentiated(side.operands[0]))
        case Op.SUM:
            return phrase(Op.PRODUCT, place, *map(exponentiated, side.operands))
        case Op.PRODUCT | Op.ENTRYWISE | Op.UNCLEAR_STAR:
            logarithms = [factor for factor in side.operands if is_between_logarithms([factor])]
            multiples = [factor for factor in side.operands if factor not in logarithms]
            if len(logarithms) == 1 and all(map(_may_be_whole, multiples)):
                return phrase(
                    Op.POWER, place, exponentiated(logarithms[0]), phrase(Op.PRODUCT, place, *multiples)
                )
    raise TextError(Reason.LOGARITHM, _WHERE_READ, place)


def _may_be_whole(multiple: Phrase) -> bool:
    """Tell whether a factor is made of integers and letters, which must then be dimensions."""
    allowed = (Op.NUMBER, Op.LETTER, Op.SUM, Op.NEGATIVE, Op.PRODUCT, Op.BRACKETS)
    parts = list(matrix_phrases([multiple]))
    return all(part.op in allowed and (part.number is None or part.number.denominator == 1) for part in parts)
