r"""From tokens to phrases: one grammar for all notations, read by recursive descent.

    sum      = tensor { (+ | -) tensor }
    tensor   = product { (⊗ | ∘) product }
    product  = factor { [ · | * | @ | / | \ | .* | ./ ] factor }       the sign is optional outside code
    factor   = (+ | -) factor | function factor | derivative product | atom { script }
    atom     = letter | number | I | 0 | bold 1 | fraction | function ( sums ) | brackets | matrix

Mathematical writing leaves some bindings open, as in `a/bc` and `\det AB`. Those are refused here. Doubts
that depend on shapes or on `where` are left to later steps. Brackets and matrices are in `enclosures.py`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from gmpy2 import mpq

from formulab.text import functions
from formulab.text.enclosures import GROUPING, EnclosureParser
from formulab.text.phrases import Op, Phrase, joined, matrix_phrases, phrase
from formulab.text.refusals import Reason, TextError, TextSpan, ambiguity
from formulab.text.scope import ReadingScope, ScannedText
from formulab.text.styles import Acts
from formulab.text.tokens import BRACKETS, OPERANDS, Gap, TextToken, TokenKind, outside_brackets

_MARKS = {
    "T": Op.TRANSPOSE,
    "⊤": Op.TRANSPOSE,
    "'": Op.TRANSPOSE,
    "-1": Op.INVERSE,
    "+": Op.PSEUDO_INVERSE,
}
_CONSTANTS = {"I": Op.IDENTITY, "0": Op.ZERO, "1": Op.ONES}
_STARS = {Acts.ON_MATRICES: Op.PRODUCT, Acts.ON_ENTRIES: Op.ENTRYWISE, Acts.UNCLEAR: Op.UNCLEAR_STAR}
_DOUBLE_STARS = {
    Acts.ON_MATRICES: Op.POWER,
    Acts.ON_ENTRIES: Op.ENTRYWISE_POWER,
    Acts.UNCLEAR: Op.UNCLEAR_POWER,
}
_PRODUCT_SIGNS = ("·", "*", "@", "/", "\\", ".*", "./")


def parse_formula(text: ScannedText, place: TextSpan, scope: ReadingScope) -> Phrase:
    """Parse one formula. `place` is marked if it is empty."""
    return PhraseParser(text, place, scope, {}).whole()


def parse_sizes(text: ScannedText, place: TextSpan, scope: ReadingScope) -> tuple[Phrase, ...]:
    """Parse a size, or a shape such as `n × m` or `n, m`."""
    return PhraseParser(text, place, scope, {}).sizes(text.tokens, place)


class PhraseParser(EnclosureParser):
    """Parses one run of tokens.

    Args:
        text: The tokens.
        place: Where they come from.
        scope: The definitions, and the place for notes.
        arguments: In the body of a defined function, the phrase for each parameter's key.
    """

    def __init__(
        self, text: ScannedText, place: TextSpan, scope: ReadingScope, arguments: Mapping[str, Phrase]
    ) -> None:
        super().__init__(text, place, scope)
        self._arguments = arguments

    def whole(self) -> Phrase:
        """Parse all the tokens as one formula."""
        result = self._sum()
        if self._peek() is not self._end:
            raise self._unexpected()
        return result

    def _part(self, tokens: Sequence[TextToken], place: TextSpan, *, is_size: bool = False) -> Phrase:
        """Parse the tokens of an exponent, a numerator or the like."""
        # In a size, n(m + 1) is a product, and n is not a defined letter.
        scope = ReadingScope(self._scope.effort) if is_size else self._scope
        text = ScannedText(tuple(tokens), self._style)
        return PhraseParser(text, place, scope, self._arguments).whole()

    def sizes(self, tokens: Sequence[TextToken], place: TextSpan) -> tuple[Phrase, ...]:
        """Parse one size, or two with a cross or a comma between them."""
        for token in outside_brackets(tokens):
            if token.is_sign(",") or (token.is_sign("·") and token.place.text in ("×", r"\times")):
                cut = tokens.index(token)
                return tuple(
                    self._part(half, place, is_size=True) for half in (tokens[:cut], tokens[cut + 1 :])
                )
        return (self._part(tokens, place, is_size=True),)

    # Sums and products.

    def _sum(self) -> Phrase:
        terms = [self._tensor()]
        while not self._starts_matlab_cell() and (sign := self._accept("+", "-")):
            term = self._tensor()
            terms.append(term if sign.text == "+" else phrase(Op.NEGATIVE, self._since(sign), term))
        return terms[0] if len(terms) == 1 else joined(Op.SUM, *terms)

    def _tensor(self) -> Phrase:
        start = self._index
        result = self._product()
        if not self._peek().is_sign("⊗", "∘"):
            return result
        first_sign = self._peek()
        while sign := self._accept(first_sign.text):
            op = Op.KRONECKER if sign.text == "⊗" else Op.HADAMARD
            result = joined(op, result, self._product())
        rivals = [
            token for token in outside_brackets(self._tokens[start : self._index]) if token.is_sign("·")
        ]
        if rivals or self._peek().is_sign("⊗", "∘"):
            raise ambiguity("it is not clear which product is taken first; add brackets", first_sign.place)
        return result

    def _product(self) -> Phrase:
        if not self._style.is_code and (minus := self._accept("-")):
            with self._scope.effort.nested(minus.place):
                negated = self._product()
            return phrase(Op.NEGATIVE, self._since(minus), negated)
        factors = [self._factor()]
        op = Op.PRODUCT  # Of the factors that are gathered so far.
        while not self._starts_matlab_cell():
            if sign := self._accept(*_PRODUCT_SIGNS):
                next_op = self._product_op(sign)
            elif self._starts_factor():
                self._check_side_by_side()
                next_op = Op.PRODUCT
            else:
                break
            if len(factors) > 1 and not (next_op is op and op in (Op.PRODUCT, Op.MATMUL)):
                factors = [joined(op, *factors)]
            op = next_op
            factors.append(self._factor())
            if sign and op is Op.QUOTIENT and not self._style.is_code:
                self._check_end_of_divisor(sign, *factors)
        return factors[0] if len(factors) == 1 else joined(op, *factors)

    def _product_op(self, sign: TextToken) -> Op:
        match sign.text:
            case "*":
                return _STARS[self._style.star]
            case "@":
                return Op.MATMUL
            case ".*":
                return Op.ENTRYWISE
            case "\\":
                return Op.LEFT_DIVISION
            case "/" | "./":
                return Op.RIGHT_DIVISION if self._style.is_matlab and sign.text == "/" else Op.QUOTIENT
        return Op.PRODUCT

    def _check_side_by_side(self) -> None:
        """Refuse two neighbours with no sign between them, unless they are surely a product."""
        token = self._peek()
        if token.is_sign("∂"):
            raise self._unexpected()
        if self._style.is_code:
            raise TextError(Reason.SYNTAX, "this text is read as code, which needs a sign here", token.place)
        if token.gap is Gap.WIDE:
            raise ambiguity(r"this may start another formula; if it is a factor, write \cdot", token.place)
        if token.gap is Gap.THICK and self._enclosing in ("[", "("):
            raise ambiguity(r"this may be a factor or the next block; write \cdot, or a bmatrix", token.place)
        if self._peek(-1).kind is TokenKind.NUMBER and token.gap <= Gap.BLANK and _is_number_fraction(token):
            raise ambiguity(
                r"this fraction may be added to the number before it; write + or \cdot", token.place
            )
        follows_digit = token.place.source[token.place.start - 1].isdigit()  # As the 0 in A^10 does.
        if token.kind is TokenKind.NUMBER or (token.place.text == "0" and follows_digit):
            raise ambiguity(
                r"this number may be a factor or part of a script; write \cdot or braces", token.place
            )

    def _check_end_of_divisor(self, slash: TextToken, dividend: Phrase, divisor: Phrase) -> None:
        if not self._starts_factor():
            return
        if dividend.op is divisor.op is Op.NUMBER and self._peek().gap is not Gap.NONE:
            if self._style.is_latex:
                self._scope.note(f"{joined(Op.QUOTIENT, dividend, divisor).place.brief} is one number.")
            return
        raise ambiguity("a/bc may be a/(bc) or (a/b)c; add brackets", slash.place.through(self._peek().place))

    # Factors.

    def _factor(self) -> Phrase:
        token = self._peek()
        with self._scope.effort.nested(token.place):
            if self._accept("+", "-"):
                operand = self._factor()
                return operand if token.text == "+" else phrase(Op.NEGATIVE, self._since(token), operand)
            if token.is_sign("∇"):
                return self._gradient()
            if token.kind is TokenKind.FRACTION and _is_derivative(token):
                return self._derivative()
            has_arguments = self._peek(1).is_sign(*GROUPING) or self._peek(1).kind is TokenKind.SUBSCRIPT
            if token.kind is TokenKind.FUNCTION and not has_arguments:
                return self._function_without_brackets()
            atom = self._atom()
            result = self._scripted(atom, token)
        if token.letter and self._peek(-1) is token and self._peek().is_sign("(", "[", "{"):
            self._record_letter_before_bracket(result)
        elif atom.letter and self._peek().is_sign("("):
            self._record_letter_before_bracket(atom)
        elif atom.op is Op.IDENTITY and self._is_at_bracketed_letter():
            summary = r"this I may be a function, such as an information; for the identity write I \cdot"
            raise TextError(Reason.FUNCTION, summary, token.place.through(self._peek(2).place))
        return result

    def _is_at_bracketed_letter(self) -> bool:
        is_bracketed = self._peek().is_sign("(") and self._peek(2).is_sign(")")
        return is_bracketed and self._peek(1).letter is not None and not self._starts_matlab_cell()

    def _record_letter_before_bracket(self, letter: Phrase) -> None:
        """Deal with `f(x)`: refuse it if it is surely a call, and otherwise leave it for a later check."""
        opening = self._peek()
        if self._starts_matlab_cell() or opening.gap > Gap.BLANK:
            return
        content = self._tokens[self._index + 1 : self._closing_index()]
        self._scope.effort.spend(len(content))
        has_commas = any(token.is_sign(",", ";") for token in outside_brackets(content))
        if self._style.is_code or (has_commas and opening.text == "(" and opening.gap is Gap.NONE):
            summary = f"{letter.place.brief}(…) is not a function that formulas have"
            raise TextError(Reason.FUNCTION, summary, letter.place.through(opening.place))
        if self._style.is_latex or opening.gap is Gap.NONE:
            self._letter_before[self._index] = letter

    def _function_without_brackets(self) -> Phrase:
        name = self._next()
        argument = self._factor()
        # In `\det A \det B` the first argument surely ends at the second function. After `\log` it may not.
        ends_at_function = self._peek().kind is TokenKind.FUNCTION and name.text != "log"
        goes_on = self._starts_factor() or self._peek().is_sign("⊗", "∘")
        if (goes_on and not ends_at_function) or (name.text == "log" and self._peek().is_sign("·", "/")):
            place = name.place.through(self._peek().place)
            raise ambiguity(f"it is not clear where the argument of {name.text} ends; add brackets", place)
        return functions.call(name.text, [argument], self._since(name), self._style)

    def _gradient(self) -> Phrase:
        nabla = self._next()
        subscript = self._next()
        if subscript.kind is not TokenKind.SUBSCRIPT or self._peek().kind is TokenKind.POWER:
            summary = r"only a first derivative with its variable is read, such as \nabla_x"
            raise TextError(Reason.DERIVATIVE, summary, nabla.place)
        variable = self._part(subscript.parts[0], subscript.place)
        function = self._differentiated_product()
        return phrase(Op.DERIVATIVE, self._since(nabla), function, variable)

    def _derivative(self) -> Phrase:
        fraction = self._next()
        numerator, denominator = fraction.parts
        if len(denominator) != 2 or denominator[1].letter is None:
            summary = "only a first derivative by one letter is read; repeat it for a second derivative"
            raise TextError(Reason.DERIVATIVE, summary, fraction.place)
        variable = self._part(denominator[1:], fraction.place)
        if len(numerator) == 1:
            function = self._differentiated_product()
        else:
            function = self._part(numerator[1:], fraction.place)
        derivative = phrase(Op.DERIVATIVE, self._since(fraction), function, variable)
        return self._scripted(derivative, fraction)

    def _differentiated_product(self) -> Phrase:
        """Parse what follows a derivative's sign: the whole product."""
        function = self._product()
        if function.op is Op.PRODUCT:
            first, *others = function.operands
            if first.op is Op.BRACKETS or any(other.op is Op.DERIVATIVE for other in others):
                raise ambiguity(
                    "it is not clear how many factors are differentiated; put brackets around all of them, "
                    "or around the derivative",
                    function.place,
                )
        return function

    # Scripts and methods.

    def _scripted(self, operand: Phrase, first: TextToken) -> Phrase:
        """Apply all that follows an atom: marks, exponents, methods and slices."""
        while True:
            token = self._peek()
            if token.kind is TokenKind.MARK:
                operand = self._marked(operand, first)
            elif token.kind is TokenKind.POWER:
                operand = self._power(operand, first)
            elif token.kind is TokenKind.METHOD:
                self._next()
                arguments = self._call_arguments() if self._style.is_python else []
                operand = functions.call(token.text, [operand, *arguments], self._since(first), self._style)
            elif token.kind is TokenKind.SUBSCRIPT and token.parts:
                self._scope.note("Ranges count from 0 and leave out their end, as in Python.")
                operand = self._slice(operand, self._next().parts[0], first)
            elif token.is_sign("[") and token.gap is Gap.NONE and self._starts_slice():
                closing = self._closing_index()
                ranges = self._tokens[self._index + 1 : closing]
                self._index = closing
                self._close(token, "]")
                operand = self._slice(operand, ranges, first)
            else:
                return operand

    def _marked(self, operand: Phrase, first: TextToken) -> Phrase:
        mark = self._next()
        if mark.text == "T":
            self._scope.italic_transposes.append(mark)
        elif mark.text == "+":
            self._scope.note(f"{mark.place.brief} is the Moore–Penrose pseudo-inverse.")
        elif mark.text == "'" and not self._style.is_matlab:
            self._scope.note("A prime is a transpose.")
        if _MARKS[mark.text] is Op.TRANSPOSE and operand.number == 1 and not self._style.is_code:
            raise ambiguity(
                r"this 1 may be a number or a column; for all ones write \mathbf{1}", operand.place
            )
        return phrase(_MARKS[mark.text], self._since(first), operand)

    def _power(self, base: Phrase, first: TextToken) -> Phrase:
        power = self._next()
        if self._peek().kind is TokenKind.POWER:
            raise ambiguity("it is not clear which power is taken first; add brackets", self._peek().place)
        is_call = first.kind is TokenKind.FUNCTION and not self._style.is_code and power.text == "^"
        if is_call and base.op is Op.TRACE and base.operands[0].op not in (Op.LETTER, Op.DEFINED):
            raise ambiguity(
                "this power may be inside the trace or outside it; add brackets", self._since(first)
            )
        op = {"**": _DOUBLE_STARS[self._style.double_star], ".^": Op.ENTRYWISE_POWER}.get(
            power.text, Op.POWER
        )
        exponent = self._part(power.parts[0], power.place, is_size=True)
        if power.text == "**" and op is Op.POWER and not self._style.was_named:
            self._scope.note("** is the matrix power, as in formulab and unlike in NumPy.")
        return phrase(op, self._since(first), base, exponent)

    def _starts_slice(self) -> bool:
        if self._style.is_python:
            return True
        content = self._tokens[self._index + 1 : self._closing_index()]
        self._scope.effort.spend(len(content))
        return any(token.is_sign(":") for token in outside_brackets(content))

    def _slice(self, operand: Phrase, ranges: Sequence[TextToken], first: TextToken) -> Phrase:
        place = self._since(first)
        signs = [token for token in outside_brackets(ranges) if token.is_sign(":", ",")]
        if [sign.text for sign in signs] != [":", ",", ":"]:
            raise TextError(Reason.ENTRY, "only ranges of rows and columns are read, as in A[:n, n:]", place)
        cuts = [-1, *(ranges.index(sign) for sign in signs), len(ranges)]
        ends = []
        for before, after in pairwise(cuts):
            tokens = ranges[before + 1 : after]
            ends.append(self._part(tokens, place, is_size=True) if tokens else Phrase(Op.OPEN_END, place))
        rows = phrase(Op.RANGE, place, *ends[:2])
        columns = phrase(Op.RANGE, place, *ends[2:])
        return phrase(Op.SLICE, place, operand, rows, columns)

    # Atoms.

    def _atom(self) -> Phrase:
        token = self._peek()
        if token.is_sign(*BRACKETS, "|", "‖"):
            return self._enclosed()
        if token.kind not in (*OPERANDS, TokenKind.FUNCTION):
            raise self._unexpected()
        self._next()
        match token.kind:
            case TokenKind.LETTER:
                return self._letter(token)
            case TokenKind.NUMBER:
                return Phrase(Op.NUMBER, token.place, number=mpq(Fraction(token.text)))
            case TokenKind.CONSTANT:
                is_factor = self._peek().is_sign(*_PRODUCT_SIGNS) or self._peek(-2).is_sign(*_PRODUCT_SIGNS)
                if self._style.is_code and token.place.text == "0" and is_factor:
                    return Phrase(Op.NUMBER, token.place, number=mpq(0))
                sizes = self.sizes(token.parts[0], token.place) if token.parts else ()
                return phrase(_CONSTANTS[token.text], token.place, *sizes)
            case TokenKind.FRACTION:
                return phrase(Op.QUOTIENT, token.place, *(self._part(x, token.place) for x in token.parts))
        return self._call(token)

    def _call(self, name: TextToken) -> Phrase:
        sizes: tuple[Phrase, ...] = ()
        if self._peek().kind is TokenKind.SUBSCRIPT and self._peek().parts:  # reshape_{n × m}(A)
            sizes = self.sizes(self._next().parts[0], name.place)
        arguments = [*self._call_arguments(), *sizes]
        if name.text == "norm" and self._peek().kind is TokenKind.SUBSCRIPT and len(arguments) == 1:
            return self._norm(arguments[0], name)
        return functions.call(name.text, arguments, self._since(name), self._style)

    def _letter(self, token: TextToken) -> Phrase:
        assert token.letter is not None
        key = token.letter.key
        if key in self._arguments:
            return phrase(Op.BRACKETS, token.place, self._arguments[key])
        meaning = self._scope.meanings.get(key)
        if meaning is None:
            return self._free_of_parameters(Phrase(Op.LETTER, token.place, letter=token.letter))
        if meaning.parameters:
            arguments = self._call_arguments() if self._peek().is_sign("(") else []
            if len(arguments) != len(meaning.parameters):
                summary = f"{token.place.brief} is defined with {len(meaning.parameters)} arguments"
                raise TextError(Reason.FUNCTION, summary, self._since(token))
            body = self._body(token, dict(zip(meaning.parameters, arguments, strict=True)))
            return phrase(Op.BRACKETS, self._since(token), body)
        body = self._scope.bodies.get(key) or self._body(token, {})
        self._scope.bodies[key] = body
        return self._free_of_parameters(phrase(Op.DEFINED, token.place, body, letter=token.letter))

    def _free_of_parameters(self, name: Phrase) -> Phrase:
        r"""Refuse a name in a function's body that hides a parameter, since no argument would reach it.

        Otherwise f(1) = f(2) would hold for `f(k) := A_k`, and f(A) = f(B) for `f(X) := \hat X`.
        """
        for parameter, argument in self._arguments.items():
            if argument.unbracketed.key == parameter:
                continue
            self._scope.effort.spend(name.count)
            for letter in (part.letter for part in matrix_phrases([name]) if part.letter):
                is_decorated = replace(letter, accents=(), primes=0).key == parameter
                if is_decorated or letter.has_in_script(parameter):
                    raise ambiguity(
                        f"{name.place.brief} may depend on the parameter {parameter}; "
                        "write it out if it does, and rename the parameter if not",
                        name.place,
                    )
        return name

    def _body(self, token: TextToken, arguments: Mapping[str, Phrase]) -> Phrase:
        """Parse the definition of a letter."""
        assert token.letter is not None
        key = token.letter.key
        scope = self._scope
        if key in scope.bodies:
            summary = f"{token.place.brief} is defined through itself; give its new value another name"
            raise TextError(Reason.CONDITION, summary, token.place)
        scope.bodies[key] = None
        body = PhraseParser(scope.meanings[key].body(), token.place, scope, arguments).whole()
        del scope.bodies[key]
        return body


def _is_number_fraction(token: TextToken) -> bool:
    """Tell whether a token is a fraction of two numbers, which can end a mixed number such as 2½."""
    kinds = [[each.kind for each in part] for part in token.parts]
    return token.kind is TokenKind.FRACTION and kinds == [[TokenKind.NUMBER], [TokenKind.NUMBER]]


def _is_derivative(fraction: TextToken) -> bool:
    r"""Tell whether a fraction is like `\frac{\partial f}{\partial x}` or `\frac{d}{dt}`."""
    numerator, denominator = fraction.parts
    if not numerator or len(denominator) < 2:
        return False
    return all(
        token.is_sign("∂") or (token.letter is not None and token.letter.without_fonts == "d")
        for token in (numerator[0], denominator[0])
    )
