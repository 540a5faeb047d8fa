"""Refuse letters whose usual meaning in papers is not that of an unknown matrix, column or scalar.

Read as a product, f(A + B) = f(A) + f(B) would be "proved". Each doubt here ends when `where` declares
the letter, or when the text is written more plainly.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import pairwise

from formulab.text import vocabulary
from formulab.text.conditions import Quality
from formulab.text.letters import WrittenLetter
from formulab.text.phrases import POWERS, Op, Phrase, factors_before_dot, letters_in, matrix_phrases
from formulab.text.refusals import Reason, TextError, ambiguity
from formulab.text.roles import Outlook
from formulab.text.scope import LetterBeforeBracket
from formulab.text.statement import ParsedStatement
from formulab.text.tokens import Gap

_INDEX_PAIR = re.compile(r"[ijkl],?[ijkl]|[ij],?[0-9]|[0-9],?[ij]")
_UNIT_VECTOR_INDEX = re.compile(r"[ij0-9]?")
_ONLY_OF_MATRICES = (Op.TRANSPOSE, Op.PSEUDO_INVERSE, Op.TRACE, Op.DETERMINANT)
_SIMPLE_ARITHMETIC = (Op.LETTER, Op.NUMBER, Op.ZERO, Op.SUM, Op.NEGATIVE, Op.BRACKETS)
_PRODUCTS = (Op.PRODUCT, Op.ENTRYWISE, Op.UNCLEAR_STAR, *POWERS, Op.INVERSE)
_POINTLESS_FOR_SCALARS = (Op.TRACE, Op.DETERMINANT, Op.ADJUGATE)
_CONJUGATING = (Op.PSEUDO_INVERSE, Op.NORM, Op.FROBENIUS_NORM, Op.INNER_PRODUCT)
_IMAGINARY_UNITS = ("i", "j", r"\mathrm{i}", r"\mathrm{j}")
_USUAL_VECTORS = frozenset("uvwxyz")
_USUAL_ARRAYS = frozenset("abcd")  # NumPy's manual calls matrices so.
_USUAL_FUNCTIONS = ("E", "O")  # An expectation, and an order of growth.
_LONGEST_RUN_OF_FACTORS = 3  # In code, a longer name is surely a word.


def check_letters(statement: ParsedStatement, outlooks: Mapping[str, Outlook], dimensions: set[str]) -> None:
    """Refuse the first letter that is in doubt. `outlooks` has each input, by key."""
    phrases = list(matrix_phrases(statement.roots))
    uses = [each for each in phrases if each.op is Op.LETTER]
    _check_spellings(statement, uses)
    _check_italic_transposes(statement, {use.key for use in uses} | dimensions)

    before_brackets = {x.letter for x in statement.scope.letters_before_brackets if not x.has_script}
    standing_alone = {use.key for use in uses if use not in before_brackets}
    for each in statement.scope.letters_before_brackets:
        _check_is_product(each, statement, outlooks, standing_alone)

    surely_matrices = {each.operands[0].key for each in phrases if each.op in _ONLY_OF_MATRICES}
    keys = {use.key for use in uses}
    for use in uses:
        if use.letter and use.key not in statement.declared and use.key in outlooks:
            _check_entry(use, use.letter, keys, is_matrix=use.key in surely_matrices)
            _check_customary(use, use.letter)
            _check_run_of_letters(use, use.letter, keys, statement)
    _check_variables_are_free(statement, [each for each in phrases if each.op is Op.DERIVATIVE])
    undeclared = {key: outlook for key, outlook in outlooks.items() if key not in statement.declared}
    _check_neighbours([each for each in phrases if each.op is Op.PRODUCT], uses, undeclared)
    _check_infix_macros(phrases, uses, undeclared)
    _check_imaginary_unit(phrases, uses, undeclared)
    for part in phrases:
        _check_indexed_by_variable(part, outlooks, undeclared)
        _check_dot(part, outlooks, undeclared)
        _check_lower_case_matrices(part, outlooks, undeclared)


def _check_spellings(statement: ParsedStatement, uses: list[Phrase]) -> None:
    """Refuse `A1` beside `A_1`. They are one letter in a paper, and two variables in a program."""
    spellings: dict[str, set[str]] = {}
    for letter in statement.letters:
        if letter.variable:
            spellings.setdefault(letter.key, set()).add(letter.variable)
    for use in uses:
        if len(spellings.get(use.key, ())) > 1:
            first, second, *_ = sorted(spellings[use.key])
            raise ambiguity(f"{first} and {second} may be one letter or two; rename one", use.place)


def _check_italic_transposes(statement: ParsedStatement, keys: set[str]) -> None:
    declared = statement.declared.get("T")
    is_matrix = declared and Quality.SCALAR not in declared.qualities
    if "T" in keys and not is_matrix and statement.scope.italic_transposes:
        raise ambiguity(
            r"T is a letter of this text, so ^T may be a power; write ^\top, or declare 'T matrix' in where",
            statement.scope.italic_transposes[0].place,
        )


def _check_is_product(
    found: LetterBeforeBracket,
    statement: ParsedStatement,
    outlooks: Mapping[str, Outlook],
    standing_alone: set[str],
) -> None:
    """Refuse a letter before a bracket if it may be a function."""
    letter = found.letter.letter
    if letter is None or found.bracket.op is not Op.BRACKETS:
        return
    content = found.bracket.unbracketed
    is_known = letter.key in statement.declared or letter.key not in outlooks
    if content.op in (Op.LETTER, Op.DEFINED):  # Nobody brackets one factor, so this is f(x) or A(t).
        is_product = is_known and found.gap is not Gap.NONE
    elif is_known or content.op is Op.BLOCK:
        is_product = True
    elif outlooks[letter.key] is not Outlook.SCALAR and _is_like_an_index(content, outlooks):
        is_product = False  # x(k + 1)
    elif found.has_script or (
        letter.is_upper_case and letter.base not in _USUAL_FUNCTIONS and letter.font in ("", vocabulary.BOLD)
    ):
        is_product = True
    else:
        is_product = letter.key in standing_alone
    if not is_product:
        place = found.letter.place.through(found.bracket.place)
        summary = (
            f"{place.brief} may be a function's value or a product; for a product write · or \\cdot "
            f"before the bracket, and for a function define it in where, as in 'f(X) := X^T X'"
        )
        raise TextError(Reason.FUNCTION, summary, place)


def _is_like_an_index(content: Phrase, outlooks: Mapping[str, Outlook]) -> bool:
    is_simple = all(part.op in _SIMPLE_ARITHMETIC for part in matrix_phrases([content]))
    return is_simple and all(
        outlooks.get(x.key, Outlook.SCALAR) is Outlook.SCALAR for x in letters_in(content)
    )


def _check_entry(use: Phrase, letter: WrittenLetter, keys: set[str], *, is_matrix: bool) -> None:
    """Refuse `A_{ij}`, unless it is used as a matrix and no A is near that it could be an entry of."""
    if not _INDEX_PAIR.fullmatch(letter.subscript) or letter.variable:
        return
    whole = WrittenLetter(letter.base, letter.font, letter.more_fonts, letter.accents)
    if whole.key in keys or not (is_matrix or letter.is_bold):
        summary = f"{use.place.brief} may be an entry; if it is a matrix of its own, declare it in where"
        raise TextError(Reason.ENTRY, summary, use.place)


def _check_customary(use: Phrase, letter: WrittenLetter) -> None:
    if letter.base == "e" and not letter.accents and _UNIT_VECTOR_INDEX.fullmatch(letter.subscript):
        raise ambiguity(
            f"{use.place.brief} may be Euler's number, a unit vector or all ones; if it is any vector or "
            r"scalar, declare it in where, and for all ones write \mathbf{1}",
            use.place,
        )
    if letter.font == "mathbb" and letter.base in ("E", "P", "V"):
        summary = f"{use.place.brief} is an expectation, a probability or a variance, and not a matrix"
        raise TextError(Reason.FUNCTION, summary, use.place)
    if letter.base == "d" and letter.font == vocabulary.UPRIGHT:
        raise TextError(Reason.DERIVATIVE, r"a differential is not read; write \frac{d f}{d t}", use.place)


def _check_run_of_letters(
    use: Phrase, letter: WrittenLetter, keys: set[str], statement: ParsedStatement
) -> None:
    """In code, `AB` is one name. Refuse it beside A and B, and otherwise say so."""
    word = letter.base
    if word != letter.variable or not word.isalpha() or not 1 < len(word) <= _LONGEST_RUN_OF_FACTORS:
        return
    if keys.issuperset(word):
        raise ambiguity(
            f"{word} may be one name or a product; write the product's sign, or declare {word} in where",
            use.place,
        )
    if not word.islower():
        statement.scope.note(f"{word} is one name.")


def _check_variables_are_free(statement: ParsedStatement, derivatives: list[Phrase]) -> None:
    """Refuse the assumption `y = A x` beside a derivative by x, which would hold y constant."""
    variables = {derivative.operands[1].key for derivative in derivatives}
    for left, right in statement.equations if variables else ():
        for name, value in ((left, right), (right, left)):
            if name.op is Op.LETTER and variables & {use.key for use in letters_in(value)}:
                summary = f"{name.place.brief} may be a constant or vary with this; define it with :="
                raise ambiguity(summary, value.place)


def _check_neighbours(products: list[Phrase], uses: list[Phrase], undeclared: Mapping[str, Outlook]) -> None:
    """Refuse pairs of factors that are seldom a product: `x × y`, and `dX` or `ΔX`."""
    pairs = [pair for product in products for pair in pairwise(product.operands)]
    before_letters = {first for first, second in pairs if second.letter}
    used_otherwise = {use.key for use in uses if use not in before_letters}
    for first, second in pairs:
        if first.key not in undeclared:
            continue
        place = first.place.through(second.place)
        between = first.place.part(first.place.end, second.place.start).text.strip()
        are_scalars = undeclared[first.key] is undeclared.get(second.key) is Outlook.SCALAR
        if between in ("×", r"\times") and are_scalars:
            raise ambiguity("this may be a cross product; if these are numbers, declare them scalars", place)
        is_differential = first.key == "d" and first.place.end == second.place.start
        is_change = first.key in (r"\delta", r"\Delta") and first.key not in used_otherwise and not between
        if (is_differential and undeclared["d"] is Outlook.SCALAR) or is_change:
            raise ambiguity(
                f"this may be a product or a change of {second.place.brief}; for a product declare "
                f"{first.key} in where, and otherwise give the change a letter of its own",
                place,
            )


def _check_infix_macros(phrases: list[Phrase], uses: list[Phrase], undeclared: Mapping[str, Outlook]) -> None:
    r"""Refuse an unknown macro that only ever stands between two factors, as in `A \khatri B`."""
    between_factors = set()
    for product in (part for part in phrases if part.op is Op.PRODUCT):
        for before, factor in pairwise(product.operands[:-1]):
            if before.op is not Op.NUMBER and undeclared.get(before.key) is not Outlook.SCALAR:
                between_factors.add(factor)
    used_otherwise = {use.key for use in uses if use not in between_factors}
    for use in uses:
        is_macro = use.letter and use.letter.base.startswith("\\") and not use.letter.is_greek
        if is_macro and use.key not in used_otherwise and undeclared.get(use.key) is Outlook.SCALAR:
            summary = f"{use.place.brief} may be an operation; if it is a scalar, declare that in where"
            raise ambiguity(summary, use.place)


def _check_imaginary_unit(
    phrases: list[Phrase], uses: list[Phrase], undeclared: Mapping[str, Outlook]
) -> None:
    """Refuse a scalar i beside a prime, a norm or the like, which would conjugate it if it is √-1."""
    units = [x for x in uses if x.key in _IMAGINARY_UNITS and undeclared.get(x.key) is Outlook.SCALAR]
    for part in phrases if units else ():
        if part.op in _CONJUGATING or (part.op is Op.TRANSPOSE and part.place.text.endswith("'")):
            summary = f"{units[0].place.brief} may be the imaginary unit; if it is real, declare it a scalar"
            raise TextError(Reason.CONJUGATE, summary, units[0].place)


def _check_indexed_by_variable(
    part: Phrase, outlooks: Mapping[str, Outlook], undeclared: Mapping[str, Outlook]
) -> None:
    """Refuse `A_t` under a derivative by the scalar t, which would hold it constant."""
    if part.op is not Op.DERIVATIVE or outlooks.get(part.operands[1].key) is not Outlook.SCALAR:
        return
    function, variable = part.operands
    for use in letters_in(function):
        if use.letter and use.letter.subscript == variable.key and use.key in undeclared:
            summary = (
                f"{use.place.brief} may vary with {variable.key}; define it, or declare it if it is constant"
            )
            raise ambiguity(summary, use.place)


def _check_dot(product: Phrase, outlooks: Mapping[str, Outlook], undeclared: Mapping[str, Outlook]) -> None:
    """Refuse `a · b` and `x · A y` if they would be read with scalars: (a · b) c = a (b · c) would hold."""
    cut = factors_before_dot(product)
    if cut is None:
        return
    scalars = [
        use.letter.base
        for use in product.operands[cut - 1 : cut + 1]
        if use.letter and not use.letter.is_greek and undeclared.get(use.key) is Outlook.SCALAR
    ]
    is_pair = len(scalars) == len(product.operands)
    has_column = any(outlooks.get(factor.key) is Outlook.COLUMN for factor in product.operands)
    if is_pair or (has_column and _USUAL_VECTORS.intersection(scalars)):
        summary = "this may be an inner product; declare its letters vectors or scalars in where"
        raise ambiguity(summary, product.place)


def _check_lower_case_matrices(
    part: Phrase, outlooks: Mapping[str, Outlook], undeclared: Mapping[str, Outlook]
) -> None:
    """Refuse `det(a + b)`, `inv(a*b)` and `a @ b`. Many a false claim on matrices is true of numbers."""
    is_call_of_inv = part.op is Op.INVERSE and "inv" in part.place.text
    if part.op in _POINTLESS_FOR_SCALARS or (is_call_of_inv and set(outlooks.values()) == {Outlook.SCALAR}):
        inside = list(matrix_phrases(part.operands))
        letters = [each for each in inside if each.op is Op.LETTER]
        is_arithmetic = all(each.op in (*_SIMPLE_ARITHMETIC, *_PRODUCTS) for each in inside)
        are_scalars = all(undeclared.get(use.key) is Outlook.SCALAR for use in letters)
        is_doubtful = bool(letters) and is_arithmetic and are_scalars
    elif part.op is Op.MATMUL:
        factors = [factor.unbracketed for factor in part.operands]
        bases = [x.letter.base for x in factors if x.letter and undeclared.get(x.key) is Outlook.COLUMN]
        has_name_of_matrix = any(len(base) > 1 or base == "m" for base in bases)  # As cov and m1 are.
        is_no_inner_product = len(bases) > 2 or has_name_of_matrix or _USUAL_ARRAYS.issuperset(outlooks)
        is_doubtful = len(bases) == len(factors) and is_no_inner_product
    else:
        return
    if is_doubtful:
        summary = (
            "these lower-case letters may be matrices; declare them matrices, vectors or scalars in where"
        )
        raise ambiguity(summary, part.place)
