"""Go through the displays of one section, and tell its definitions from its claims.

`S = H P Hᵀ + R` defines S if S has no definition yet and does not occur on the right. Whatever is not a
definition is a claim, and `claim_check.py` decides it.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from formulab.documents import prose
from formulab.documents.claim_check import UPDATE_RULE, ClaimCheck, DocumentClaim
from formulab.documents.findings import DocumentFinding, EquationStatus, internal_error
from formulab.documents.outline import DisplayedMath, DocumentSection, FileLine, InlineMath
from formulab.documents.section_memory import SectionMemory
from formulab.documents.statements import DisplayedStatement, statements_of, trimmed
from formulab.text import (
    Head,
    Reason,
    Relation,
    TextDefinition,
    TextError,
    definition_head,
    letter_keys,
    read_formula,
    split_chain,
    vocabulary,
)
from formulab.text.refusals import LONGEST_TEXT

_SKIP = "skip"
_OPERATOR_APPLIED = re.compile(r"(?:\\delta|\\Delta|[dD])\s*(?:\\left|\\[Bb]ig+l?)?[(\[]")
_CONSTANT = re.compile(r"(?:[-\d\s.{}/I]|_\w|_\{[^{}]*\}|\\(?:math[a-z]+|boldsymbol|bm|bf|vec|frac)\b)*")
_ENDS_IN_VECTOR = re.compile(r"(?<![A-Za-z\\])(?:[A-Z]*[a-z]|\\[a-z]+)[\s}]*(?:_\w|_\{[^{}]*\})?$")


class _ChainLink(NamedTuple):
    """Two neighbouring sides of a chain.

    Attributes:
        sign: The relation, as it is written.
        offset: That of the sign in the display.
        later_sides: Those that the chain goes on to equate with `rhs`.
        is_doubtful: Whether `lhs` is a guess, taken from a display before the last one.
    """

    lhs: str
    relation: Relation
    sign: str
    rhs: str
    offset: int
    later_sides: tuple[str, ...]
    statement: DisplayedStatement
    is_doubtful: bool


class _Naming(NamedTuple):
    """A lone name on one side of a link, and the formulas that it is set to: none, if it has any value."""

    head: Head
    written: str
    bodies: tuple[str, ...]


class SectionCheck:
    """The check of one section. `ClaimCheck` and `DocumentClaim` describe the last two arguments."""

    def __init__(
        self,
        section: DocumentSection,
        suggest_promises: Callable[[list[str]], list[str]],
        primes_in_names: bool,
    ) -> None:
        self._suggest_promises = suggest_promises
        self._primes_in_names = primes_in_names
        self._memory = SectionMemory(section.inline)
        self._inline_definitions = _inline_definitions(section)
        self._displays_done = 0
        self._defined_for_one_case: list[Head] = []
        self._last_definition: DisplayedStatement | None = None
        # A display that starts with an equals sign goes on from the last side before it. Once a derivation
        # runs over several displays in that way, it goes on from the end of that, past any side remarks.
        self._last_side = ""
        self._derivation_end = ""

    def findings(self, display: DisplayedMath) -> list[DocumentFinding]:
        """Return a finding for each link of the next display, or one that says why it has none."""
        found = []
        try:
            for finding in self._check_display(display):
                found.append(finding)
        except Exception as error:  # A fault of ours must not cost the user the rest of the document.
            found.append(self._skipped_whole(display, internal_error(error)))
        return found

    def _skipped_whole(self, display: DisplayedMath, reason: str) -> DocumentFinding:
        where = tuple(directive.text for directive in display.directives)
        text = " ".join(display.text[:LONGEST_TEXT].split())
        whole = DocumentClaim("", "", display.start, text, where, self._primes_in_names)
        return self._skipped_by_comment(whole) or whole.finding(EquationStatus.SKIPPED, reason)

    def _check_display(self, display: DisplayedMath) -> Iterator[DocumentFinding]:
        while self._defined_for_one_case:
            self._memory.forget(self._defined_for_one_case.pop())
        for inline, naming in self._inline_definitions[self._displays_done]:
            if naming.bodies:
                self._define(naming, inline.place)
            elif self._memory.is_defined(naming.head):
                self._memory.forget(naming.head)
        self._displays_done += 1
        obstacle = display.obstacle
        if len(display.text) > LONGEST_TEXT:
            obstacle = obstacle or str(Reason.TOO_LARGE)
        links = (
            [] if obstacle else [link for each in statements_of(display.text) for link in self._links(each)]
        )
        links.sort(key=lambda link: link.offset)
        if not links:
            yield self._skipped_whole(display, obstacle or "not an equation")
        for link in links:
            place = display.place_of(link.offset)
            text = f"{link.lhs} {link.sign} {link.rhs}".strip()
            where = _comments_on(link, links, display)
            claim = DocumentClaim(link.lhs, link.rhs, place, text, where, self._primes_in_names)
            yield self._skipped_by_comment(claim) or self._check_link(link, claim, display)
            self._memory.see(link.lhs)
            self._memory.see(link.rhs)

    def _skipped_by_comment(self, claim: DocumentClaim) -> DocumentFinding | None:
        if _SKIP not in (clause.lower() for clause in claim.where):
            return None
        return replace(claim, where=()).finding(EquationStatus.SKIPPED, "as its comment asks")

    def _links(self, statement: DisplayedStatement) -> Iterator[_ChainLink]:
        chain = split_chain(statement.text)
        sides = [trimmed(side.text) for side in chain.sides]
        lhs = sides[0] or self._derivation_end or self._last_side
        is_doubtful = not sides[0] and lhs != self._last_side
        for number, (left, relation, right) in enumerate(chain.links()):
            rhs = sides[number + 1]
            if not rhs:  # The sign is repeated at the start of the next row.
                continue
            later_sides = []
            for later_relation, side in zip(chain.relations[number + 1 :], sides[number + 2 :], strict=True):
                if later_relation is not Relation.EQUALS:
                    break
                later_sides.append(side)
            sign_start = left.start + len(left.text)
            sign = statement.text[sign_start : right.start]
            offset = statement.start + sign_start
            yield _ChainLink(lhs, relation, sign, rhs, offset, tuple(later_sides), statement, is_doubtful)
            lhs = rhs
            is_doubtful = False
        self._last_side = lhs
        if not sides[0]:
            self._derivation_end = lhs
        elif not chain.relations:
            self._derivation_end = ""

    def _check_link(self, link: _ChainLink, claim: DocumentClaim, display: DisplayedMath) -> DocumentFinding:
        left_name = _naming(link.lhs, link.rhs, *link.later_sides)
        if link.relation is Relation.OTHER:
            return self._other_relation(link, claim, left_name)
        if link.statement.is_special_case and link.relation is Relation.EQUALS and not claim.where:
            # As a definition, the "for A = B" after one equation would prove later ones by accident.
            self._memory.add_fact(link.lhs, link.rhs, claim.place)
            return claim.finding(EquationStatus.SKIPPED, "a special case")
        if left_name is not None and self._memory.repeats(left_name.head, link.rhs):
            return claim.finding(EquationStatus.DEFINITION, f"{left_name.head.name}, again")
        if naming := self._definition_in(link, claim, left_name):
            self._define(naming, claim.place)
            self._last_definition = link.statement
            if link.statement.is_one_case and link.relation is Relation.EQUALS:
                self._defined_for_one_case.append(naming.head)
            return claim.finding(EquationStatus.DEFINITION, naming.head.name)

        claim = replace(claim, role=self._role(link, left_name, display))
        finding = ClaimCheck(claim, self._memory, self._suggest_promises).run()
        if finding.status not in (EquationStatus.CONDITIONAL, EquationStatus.SKIPPED) or finding.is_required:
            return finding
        # The document states this, and it does not follow from what came before. So it is news.
        if left_name is None or finding.repairs:
            self._memory.add_fact(link.lhs, link.rhs, claim.place)
        elif not self._is_circular(left_name) and prose.is_introduced_as_definition(display):
            self._define(left_name, claim.place)
            return claim.finding(EquationStatus.DEFINITION, f"{left_name.head.name}, anew")
        elif finding.status == EquationStatus.CONDITIONAL or claim.role == UPDATE_RULE:
            self._memory.forget(left_name.head)  # The name has two values, and later claims may mean either.
        return finding

    def _role(self, link: _ChainLink, left_name: _Naming | None, display: DisplayedMath) -> str | None:
        """Return what a link seems to be, unless that is an identity."""
        statement = link.statement
        if left_name is not None and left_name.head.key in letter_keys(link.rhs, latex=True):
            return UPDATE_RULE
        if link.relation is not Relation.EQUALS:
            return "a definition"
        if _OPERATOR_APPLIED.match(link.lhs):
            return "a rule for a derivative"
        if link.is_doubtful:
            return "going on from some earlier display"
        if statement.may_mix_columns:
            return "going on from another column"
        if statement.is_in_argument or prose.gives_a_reason(statement.remarks):
            return "a condition"
        # In "the solution is x = a = b", the words are about the first link.
        if statement is not self._last_definition and prose.is_introduced_as_condition(display):
            return "a condition"
        return None

    def _other_relation(
        self, link: _ChainLink, claim: DocumentClaim, left_name: _Naming | None
    ) -> DocumentFinding:
        sign = link.sign.removeprefix("\\")
        if left_name is not None and sign in ("gets", "leftarrow", "←"):
            self._memory.forget(left_name.head)
            return claim.finding(EquationStatus.SKIPPED, UPDATE_RULE)
        is_inequality = sign in vocabulary.INEQUALITIES or sign.endswith("=")
        return claim.finding(EquationStatus.SKIPPED, Reason.INEQUALITY if is_inequality else Reason.RELATION)

    def _definition_in(
        self, link: _ChainLink, claim: DocumentClaim, left_name: _Naming | None
    ) -> _Naming | None:
        """Return the name that a link defines, if it is a definition."""
        right_name = _naming(link.rhs, link.lhs)
        if link.relation is Relation.DEFINED_BY:
            return right_name
        if left_name is not None and (link.relation is Relation.DEFINES or self._is_new(left_name, claim)):
            return left_name
        if right_name is None or not self._is_new(right_name, claim):
            return None
        # A name on the right is more often a result, or the given vector of a system A x = b.
        is_vector = re.fullmatch("[a-z]", prose.base_letter(right_name.head.key))
        is_system = is_vector and _ENDS_IN_VECTOR.search(link.lhs)
        return None if is_system or self._memory.has_seen(right_name.head) else right_name

    def _is_new(self, naming: _Naming, claim: DocumentClaim) -> bool:
        equations = [clause for where in claim.where for clause in where.split(";") if "=" in clause]
        in_comment = {prose.base_letter(key) for x in equations for key in letter_keys(x, latex=True)}
        if prose.base_letter(naming.head.key) in in_comment:
            return False
        return not self._memory.is_defined(naming.head) and not self._is_circular(naming)

    def _is_circular(self, naming: _Naming) -> bool:
        return naming.head.key in self._memory.letters_behind(naming.bodies[0])

    def _define(self, naming: _Naming, place: FileLine) -> None:
        """Record a definition. Of the sides of its chain, the first that can be read is its body."""
        body = next(filter(self._is_readable, naming.bodies), naming.bodies[0])
        if naming.head.key in self._memory.letters_behind(body):  # Such as x := x + d.
            self._memory.forget(naming.head)
        elif not _CONSTANT.fullmatch(body):
            self._memory.define(naming.head, TextDefinition(naming.written, body))
        else:
            # X = 0 is a special case. As a definition, it would make later claims about X true by accident.
            self._memory.forget(naming.head)
            self._memory.add_fact(naming.written, body, place)

    def _is_readable(self, text: str) -> bool:
        try:
            read_formula(text, latex=True, primes_in_names=self._primes_in_names)
        except TextError:
            return False
        return True


def _naming(side: str, *others: str) -> _Naming | None:
    """Return a side as a name for the others, if it is a lone name."""
    head = definition_head(side, latex=True)
    # With a parameter, a name such as `\mathbb{E}(x)` or `\mathcal{N}(m, S)` is a known operator.
    if head is None or not others[0] or (head.parameters and re.match(r"\\mathbb", head.key)):
        return None
    return _Naming(head, side, others)


def _inline_definitions(section: DocumentSection) -> dict[int, list[tuple[InlineMath, _Naming]]]:
    """List the definitions in a section's prose, under the number of the first display that they are for."""
    by_display = defaultdict(list)
    for formula in section.inline:
        for name in prose.names_with_any_value(formula, section):
            if head := definition_head(name, latex=True):
                by_display[formula.displays_before].append((formula, _Naming(head, name, ())))
        chain = split_chain(formula.text)
        is_marked = chain.relations[:1] == (Relation.DEFINES,)
        is_worded = set(chain.relations) == {Relation.EQUALS} and prose.is_inline_definition(formula)
        if not (is_marked or is_worded):
            continue
        if naming := _naming(*(trimmed(side.text) for side in chain.sides[:2])):
            number = formula.displays_before
            if number > 0 and prose.explains_display_before(formula):
                number -= 1
            by_display[number].append((formula, naming))
    return by_display


def _comments_on(link: _ChainLink, links: Sequence[_ChainLink], display: DisplayedMath) -> tuple[str, ...]:
    """Return what comments say of a link. One before the display is for all, and one inside for the next."""
    clauses = []
    for directive in display.directives:
        offset = directive.offset
        if offset is None or link is next((each for each in links if each.offset >= offset), links[-1]):
            clauses.append(directive.text)
    return tuple(clauses)
