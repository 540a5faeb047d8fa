"""Take hints from the English around an equation: that it is a condition, or that a letter is symmetric.

These are guesses from a few words. So they only keep an equation that is false for general matrices from
being called a slip, and never prove one. The exception is a definition such as "Let $S = …$", which a report
shows with every claim that uses it.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from formulab.documents.outline import DisplayedMath, DocumentSection, InlineMath
from formulab.text import letter_keys

_SENTENCE_END = re.compile(r"[.!?]\s|\n\s*\n")
_MATH = re.compile(r"\$[^$]*\$")
_CONCLUSION = re.compile(r",|\b(?:then|thus|hence|therefore|we (?:have|get|obtain|find)|follows)\b")
_CONDITION_IN_CLAUSE = re.compile(
    r"""\b(?:(?:if|iff|when|whenever|unless|provided|whether)(?:\ \S+){0,3}$
        |(?:if|when)\ for|such\ that|so\ that|for\ which|subject\ to
        |suppos\w+|assum\w+|requir\w+|impos\w+|demand\w*|satisfying|must|want|needs?
        |(?:that|which|to)\ satisf\w+|means|called)\b""",
    re.VERBOSE,
)
_CONDITION_IN_SENTENCE = re.compile(
    r"""\b(?:solv\w+|solutions?|conditions?|constraints?|to\ (?:zero|0)|equating|stationary|fixed\ point
        |iterat\w+
        |(?:normal|lyapunov|riccati|sylvester|matrix|linear)\ equations?|system\ of|linear\ system
        |not(?!\ hard|\ difficult|\ only)
        |false|wrong|incorrect\w*|fails?|mistake\w*|tempting|approximat\w+|first\ order|neglect\w*)\b""",
    re.VERBOSE,
)
_UNDER_CONDITIONS = re.compile(r"\bunder (?:\w+ ){1,3}conditions?")
_REASON_BESIDE = re.compile(r"\b(?:if|iff|when|provided|since|because|as|subject|such|s\.t)\b|=")
_CONDITION_ENVIRONMENT = re.compile("def|assum|hypoth|condition|constraint|algorithm", re.IGNORECASE)
_DEFINING = re.compile(r"\b(?:defin\w+|denot\w+|let|set|put|write|where|with|choose|take|consider)\b")
_BEFORE_DEFINITION = re.compile(r"\b(?:let|define|put|write|writing|where|with|here),?(?: _,?| and)*$")
_SPECIAL_CASE = re.compile(r"\b(?:if|when|case|example|instance|particular)\b")
_BEFORE_ANY_VALUE = re.compile(
    r"""\b(?:for\ (?:any|all|every|each)|arbitrary)
        (?:(?:\ [\w-]+){0,3}\ (?:matri\w+|vectors?|scalars?))?(?:\ _,?|\ and)*$""",
    re.VERBOSE,
)
_LET = re.compile(r"\blet(?: _,?| and)*$")
_BE_ANY = re.compile(r"(?:[\s,]|and\b|\$[^$]*\$)*be\s+(?!as\b|the\b|defined|given\s+by|like\b|its\b|that\b)")
_WHERE_AFTER_DISPLAY = re.compile(r"[\s,]*(?:where|with|here)\b", re.IGNORECASE)

_PROMISE_WORDS = {
    "skew-symmetric": r"(?:skew|anti)[- ]?symmetric",
    "symmetric": r"""(?<!skew.)(?<!anti.)symmetr\w+|hermitian|self.adjoint|(?:semi.?)?definite|spd|psd
        |(?:co)?variances?|precision|kernel|gram|hessian|laplacian|projection|projector""",
    "orthogonal": r"orthogonal|orthonormal|unitary|rotation|permutation",
    "idempotent": r"idempotent|projection|projector",
    "diagonal": r"(?<!off.)(?<!block.)(?<!the.)diagonal(?!.(?:block|entr|element))",
    "commute": r"commut\w+|simultaneously",
}
"""Each promise, as `where` spells it, and the words that suggest it."""
_NEGATED = re.compile(r"\b(?:not|non)[- ]?(?:necessarily |be )?$")
_LETTERS = r"\$[^$]*\$(?:(?:[\s,]|and\b|with\b)*\$[^$]*\$)*"
_FOR_THE_WHOLE_DOCUMENT = re.compile(r"throughout|always|denote|convention|variance|kernel")
_ABOUT_COVARIANCES = re.compile(r"covariance|gaussian|kalman|kernel", re.IGNORECASE)
_USUAL_FOR_A_COVARIANCE = frozenset((*"PQRSCKVW", "Sigma", "Lambda", "Omega", "Psi", "Gamma"))
_TWO_INDICES = re.compile(r"(?P<base>.*)_\{(?P<row>\\[A-Za-z]+|[^\\,]),? ?(?P<column>\\[A-Za-z]+|[^\\,])\}")
_ANY_LETTER = "*"
_LONGEST_SENTENCE = 1000  # Characters. Anything longer is a table or a list.


def _last_sentence(prose: str) -> str:
    """Return the words of the sentence that leads into a display, in lower case."""
    words = _MATH.sub("_", prose).lower().rstrip(" \t\n:.")
    return " ".join(_SENTENCE_END.split(words)[-1].split())


def gives_a_reason(remarks: Iterable[str]) -> bool:
    """Tell whether the words beside an equation, such as "since A = Aᵀ", name something that it rests on."""
    return any(map(_REASON_BESIDE.search, remarks))


def is_introduced_as_condition(display: DisplayedMath) -> bool:
    """Tell whether the words before an equation make it a hypothesis, or something to be solved.

    In "If A is invertible, then", the "if" is about something else. So such words count only in the last
    clause, and "if" only near its end.
    """
    sentence = _last_sentence(display.lead_in)
    last_clause = _CONCLUSION.split(sentence)[-1]
    return bool(
        _CONDITION_IN_CLAUSE.search(last_clause)
        or _CONDITION_IN_SENTENCE.search(_UNDER_CONDITIONS.sub("", sentence))
        or any(map(_CONDITION_ENVIRONMENT.match, display.environments))
    )


def is_introduced_as_definition(display: DisplayedMath) -> bool:
    """Tell whether the sentence before a display says that it defines something."""
    last_clause = _CONCLUSION.split(_last_sentence(display.lead_in).rstrip(","))[-1]
    return _DEFINING.search(last_clause) is not None


def is_inline_definition(formula: InlineMath) -> bool:
    """Tell whether a formula in the prose follows a word such as "let" or "where", and is no special case."""
    sentence = _last_sentence(formula.lead_in)
    return _BEFORE_DEFINITION.search(sentence) is not None and not _SPECIAL_CASE.search(sentence)


def names_with_any_value(formula: InlineMath, section: DocumentSection) -> list[str]:
    """Return the names that a formula in the prose introduces afresh, as in "for all matrices $A, B$"."""
    sentence = _last_sentence(formula.lead_in)
    if _LET.search(sentence):
        written = f"{formula.lead_in}${formula.text}$"
        start = section.prose.find(written)
        if start < 0 or not _BE_ANY.match(section.prose, start + len(written)):
            return []
    elif not _BEFORE_ANY_VALUE.search(sentence):
        return []
    return re.split(r"\\in\b", formula.text)[0].split(",")


def explains_display_before(formula: InlineMath) -> bool:
    """Tell whether a formula is in the "where …" that ends the sentence of a display."""
    words = _MATH.sub("_", formula.lead_in).strip()
    return _WHERE_AFTER_DISPLAY.match(words) is not None and not _SENTENCE_END.search(words)


def transposed_pairs(letters: Sequence[str]) -> list[str]:
    """Return a clause of `where` for each pair such as `K_{uf}` and `K_{fu}`, which is usually transposed."""
    clauses = []
    for first, second in combinations(letters, 2):
        one, other = _TWO_INDICES.fullmatch(first), _TWO_INDICES.fullmatch(second)
        if one and other and one.group("base", "row", "column") == other.group("base", "column", "row"):
            clauses.append(rf"{second} := {first}^\top")
    return clauses


def base_letter(key: str) -> str:
    r"""Return a letter without its font, accents and subscripts. A hint on P is one on `\hat P_k`."""
    words = re.findall("[A-Za-z]+", re.split(r"[_^]", key)[0])
    return words[-1] if words else key


class _Hint(NamedTuple):
    """A promise that a sentence seems to make of some base letters."""

    promise: str
    letters: set[str]
    is_for_whole_document: bool


def _letters_near(sentence: str, word: re.Match[str]) -> set[str]:
    """Return the letters that a word may describe: those before it, and those after it in its clause."""
    before = re.findall(_LETTERS, sentence[: word.start()])[-1:]
    after = re.match(rf"(?:(?!\band\b|\bthen\b)[^$,;])*({_LETTERS})", sentence[word.end() :])
    formulas = _MATH.findall("".join([*before, after[1] if after else ""]))
    # In `A \in \mathbb{R}^{n \times n}` or `S = X^T X`, the subject is what comes first.
    subjects = [re.split(r"=|\\in\b", formula[1:-1])[0] for formula in formulas]
    return {base_letter(key) for subject in subjects for key in letter_keys(subject, latex=True)}


def _hints(prose: str) -> Iterator[_Hint]:
    for sentence in _SENTENCE_END.split(_MATH.sub(lambda math: math[0].replace(".", ""), prose)):
        sentence = sentence[:_LONGEST_SENTENCE]
        for promise, pattern in _PROMISE_WORDS.items():
            for word in re.finditer(rf"\b(?:{pattern})\b", sentence, re.IGNORECASE | re.VERBOSE):
                if _NEGATED.search(sentence[: word.start()]):
                    continue
                letters = _letters_near(sentence, word) or {_ANY_LETTER}
                is_general = _FOR_THE_WHOLE_DOCUMENT.search(sentence.lower()) is not None
                yield _Hint(promise, letters, is_general)


class ProseHints:
    """The promises that the prose of a document suggests for its letters, section by section."""

    def __init__(self, sections: Sequence[DocumentSection]) -> None:
        self._everywhere: dict[str, set[str]] = defaultdict(set)
        self._by_section: list[dict[str, set[str]]] = []
        for section in sections:
            local: dict[str, set[str]] = defaultdict(set)
            for hint in _hints(section.prose):
                local[hint.promise] |= hint.letters
                if hint.is_for_whole_document:
                    self._everywhere[hint.promise] |= hint.letters - {_ANY_LETTER}
            self._by_section.append(local)
            if _ABOUT_COVARIANCES.search(section.prose):
                self._everywhere["symmetric"] |= _USUAL_FOR_A_COVARIANCE
        self._everywhere["symmetric"].add("Sigma")

    def promises(self, section_number: int, letters: Sequence[str]) -> list[str]:
        """Return a clause of `where` for each promise that is suggested for some of these square letters."""
        clauses = []
        for promise in _PROMISE_WORDS:
            suggested = self._everywhere[promise] | self._by_section[section_number][promise]
            named = [letter for letter in letters if suggested & {base_letter(letter), _ANY_LETTER}]
            if len(named) >= (2 if promise == "commute" else 1):
                clauses.append(f"{', '.join(named)} {promise}")
        return clauses
