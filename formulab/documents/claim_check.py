"""Give one claim of a document its status.

The claim is read with the section's definitions, and verified. If it is false, these are asked in turn:

1. Does it hold under the promises that the prose suggests? Then it is conditional.
2. Does one edit make it true? If not, it is conditional.
3. Is it a condition by its form or its wording, or does it follow from an equation that the section
   states? Then it is conditional, and otherwise a slip.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import TypeVar

from formulab import deadline
from formulab.documents import prose, slips
from formulab.documents.findings import DocumentFinding, EquationStatus, internal_error
from formulab.documents.outline import FileLine
from formulab.documents.section_memory import SectionMemory, StatedFact
from formulab.errors import FormulabError
from formulab.formulas import nodes
from formulab.formulas.dimensions import constant
from formulab.text import Interpretation, Reason, TextDefinition, TextError, read_equation
from formulab.verification import Verdict, verify
from formulab.verification.identity import BUDGET
from formulab.verification.repairs import Repair
from formulab.verification.text_claims import shown_as_read
from formulab.verification.verdict import iter_repairs

T = TypeVar("T")

SECONDS_PER_CLAIM = 10.0
"""Nearly every claim takes a hundredth of this. The rest is room for a slow or busy machine."""
_LARGEST_FIXED_SIZE = 300
"""The deadline is not looked at during one operation on a matrix. Up to this size, that is brief."""
_EXPLANATION_BUDGET = 100_000
"""For verifying a claim under guessed hypotheses. It need not be proved there, only not refuted."""
_MOST_REPAIRS = 8
_DAGGER = re.compile(r"\\dag(?:ger)?(?![A-Za-z])")
UPDATE_RULE = "an update rule"
_FALSE_IN_GENERAL = "false for general matrices"


@dataclass(frozen=True)
class DocumentClaim:
    """One link `lhs = rhs` of a chain, with what its surroundings say of it.

    Attributes:
        where: The clauses of its comments. If there are any, it must be proved.
        primes_in_names: Whether the document writes its transposes in another way than by a prime.
        role: What it is, if that is not an identity: "an update rule", say.
    """

    lhs: str
    rhs: str
    place: FileLine
    text: str
    where: tuple[str, ...]
    primes_in_names: bool
    role: str | None = None

    def finding(self, status: EquationStatus, reason: str = "") -> DocumentFinding:
        """Return a finding at this claim's place."""
        file, line = self.place
        return DocumentFinding(
            file, line, status.value, self.text, reason=reason, is_required=bool(self.where)
        )


class ClaimCheck:
    """The check of one claim.

    Args:
        claim: What is checked.
        memory: What its section has said before it.
        suggest_promises: Gives the clauses of `where` that the prose suggests for some square letters.
    """

    def __init__(
        self, claim: DocumentClaim, memory: SectionMemory, suggest_promises: Callable[[list[str]], list[str]]
    ) -> None:
        self._claim = claim
        self._memory = memory
        self._suggest_promises = suggest_promises
        self._definitions = memory.definitions_for(claim.lhs, claim.rhs, *claim.where)
        self._omitted: list[TextDefinition] = []  # The definitions that it could not be read with.
        self._is_refuted = False

    def run(self) -> DocumentFinding:
        """Return the finding. Whatever goes wrong, the claim is only skipped."""
        try:
            with deadline.time_limit(SECONDS_PER_CLAIM):
                return self._decide()
        except TextError as error:
            reason = _refusal_words(error, is_required=bool(self._claim.where))
        except deadline.OutOfTime:
            reason = "it takes too long"
        except FormulabError as error:
            reason = str(error).partition("\n")[0]
        except Exception as error:  # A fault of ours must not cost the user the rest of the document.
            reason = internal_error(error)
        if self._is_refuted:
            reason = f"{_FALSE_IN_GENERAL}, and the search for a repair was cut short: {reason}"
        return self._claim.finding(EquationStatus.SKIPPED, reason)

    def _read(
        self, definitions: Sequence[TextDefinition], more_clauses: Sequence[str] = ()
    ) -> Interpretation:
        claim = self._claim
        return read_equation(
            claim.lhs,
            claim.rhs,
            where=[*claim.where, *more_clauses],
            definitions=definitions,
            latex=True,
            primes_in_names=claim.primes_in_names,
        )

    def _read_with_usable_definitions(self) -> Interpretation:
        """Read the claim, and leave out each definition that is in the way: its name is any matrix."""
        while True:
            try:
                return self._read(self._definitions)
            except TextError as error:
                if not self._definitions:
                    raise
                at_fault = [each for each in self._definitions if each.body == error.place.source]
                self._omitted += at_fault or self._definitions
                self._definitions = [each for each in self._definitions if each not in self._omitted]

    def _decide(self) -> DocumentFinding:
        reading = self._read_with_usable_definitions()
        if _largest_fixed_size(reading) > _LARGEST_FIXED_SIZE:
            reason = f"it has a fixed size over {_LARGEST_FIXED_SIZE}; name that size by a letter"
            return self._claim.finding(EquationStatus.SKIPPED, reason)
        verdict = _verified(reading)
        if verdict.status == "refuted":
            self._is_refuted = True
            finding = self._explain_refutation(reading, verdict)
        elif verdict.status == "undefined":
            finding = self._claim.finding(EquationStatus.SKIPPED, verdict.message)
        else:
            finding = self._claim.finding(EquationStatus(verdict.status))
        if finding.status != EquationStatus.CONDITIONAL or finding.is_required:
            lines = [f"Read as {reading.claim_text()}", *reading.lines(with_assumptions=True)]
            finding = replace(finding, reading=tuple(lines))
        return replace(finding, verdict=verdict)

    def _explain_refutation(self, reading: Interpretation, verdict: Verdict) -> DocumentFinding:
        claim = self._claim
        # A comment states all that the claim may rest on, so nothing is guessed from the prose.
        is_guessing = not claim.where
        promises = self._suggested_promises(reading) if is_guessing else []
        for clauses in _singly_then_together(promises):
            if self._status_under(clauses) == "proved":
                return self._conditional([f"It holds assuming {'; '.join(clauses)}."])

        if claim.role == UPDATE_RULE and is_guessing:
            return self._conditional([], f"{_FALSE_IN_GENERAL}; it reads as {UPDATE_RULE}")

        repairs = _nearest_repairs(verdict)
        by_promise = [str(repair) for repair in repairs if repair.is_promise]
        if claim.role and is_guessing:
            return self._conditional(by_promise, f"{_FALSE_IN_GENERAL}; it reads as {claim.role}")
        edits = slips.telling_edits(reading, repairs)
        if not edits:
            return self._conditional(by_promise)
        if is_guessing and (excuse := self._excuse(reading, promises, by_promise)):
            return self._conditional(by_promise, excuse)
        by_edit = self._edits_as_written(reading) or [_sentence(edit, reading) for edit in edits]
        slip = claim.finding(EquationStatus.SLIP, _headline(by_edit[0]))
        return replace(slip, repairs=(*by_edit, *by_promise))

    def _edits_as_written(self, reading: Interpretation) -> list[str]:
        """Return the edits that mend a slip whatever its defined names stand for. Those read best."""
        if not reading.definitions or reading.derivatives:  # A name may hide what a derivative is taken by.
            return []
        with suppress(FormulabError, deadline.OutOfTime):
            general = self._read(definitions=())
            repairs = _nearest_repairs(_verified(general, _EXPLANATION_BUDGET))
            edits = slips.telling_edits(general, repairs)
            return [_sentence(edit, general) for edit in edits if slips.keeps_every_factor(general, edit)]
        return []

    def _suggested_promises(self, reading: Interpretation) -> list[str]:
        spelled = {reading.spellings[name]: x for name, x in reading.inputs.items()}
        square = [letter for letter, x in spelled.items() if x.shape[0] == x.shape[1] != 1]
        return [*self._suggest_promises(square), *prose.transposed_pairs(list(spelled))]

    def _conditional(self, by_promise: list[str], otherwise: str = _FALSE_IN_GENERAL) -> DocumentFinding:
        """Return the finding for a false claim that is no slip. It names a promise that makes it true."""
        reason = _headline(by_promise[0]) if by_promise else otherwise
        return replace(self._claim.finding(EquationStatus.CONDITIONAL, reason), repairs=tuple(by_promise))

    def _excuse(self, reading: Interpretation, promises: list[str], by_promise: list[str]) -> str | None:
        """Return why a false claim that one edit repairs is still not a slip, if there is a reason."""
        if slips.has_form_of_condition(reading):
            return f"{_FALSE_IN_GENERAL}; it reads as a condition"
        if slips.is_in_other_layout(reading):
            return "holds if the derivative is laid out as its transpose"
        if self._holds_with_dagger_as_transpose(promises):
            return "holds if † is the transpose, and not the pseudo-inverse"
        if self._omitted and by_promise:
            return f"it may rest on the definition of {self._omitted[0].head}, which cannot be read"
        claim = self._claim
        facts = self._memory.facts_about(claim.lhs, claim.rhs, claim.place)
        usable = [fact for fact in facts if self._can_assume(fact)]
        for chosen in _singly_then_together(usable):
            clauses = [_as_clause(fact) for fact in chosen]
            for attempt in (clauses, [*clauses, *promises]) if promises else (clauses,):
                if self._status_under(attempt) in ("proved", "probable"):
                    return f"it rests on what is stated at {', '.join(str(fact.place) for fact in chosen)}"
        return None

    def _holds_with_dagger_as_transpose(self, promises: list[str]) -> bool:
        """Tell whether the claim is true as physicists read it. For them, † is the conjugate transpose."""
        claim = self._claim
        texts = [claim.lhs, claim.rhs, *(definition.body for definition in self._definitions)]
        if not any(map(_DAGGER.search, texts)):
            return False
        lhs, rhs, *bodies = (_DAGGER.sub(r"\\top", text) for text in texts)
        definitions = [
            TextDefinition(each.head, body) for each, body in zip(self._definitions, bodies, strict=True)
        ]
        for clauses in [[], *_singly_then_together(promises)]:
            with suppress(FormulabError):
                reading = read_equation(lhs, rhs, where=clauses, definitions=definitions, latex=True)
                if _verified(reading, _EXPLANATION_BUDGET).status in ("proved", "probable"):
                    return True
        return False

    def _can_assume(self, fact: StatedFact) -> bool:
        with suppress(TextError):
            return bool(self._read(self._definitions, [_as_clause(fact)]))
        return False

    def _status_under(self, clauses: Sequence[str]) -> str | None:
        """Return the status of the claim under more hypotheses, or `None` if they do not fit it."""
        with suppress(FormulabError):
            return _verified(self._read(self._definitions, clauses), budget=_EXPLANATION_BUDGET).status
        return None


def _verified(reading: Interpretation, budget: int = BUDGET) -> Verdict:
    return shown_as_read(verify(reading.lhs, reading.rhs, reading.assume, budget=budget), reading)


def _largest_fixed_size(reading: Interpretation) -> int:
    formulas = [*reading.formulas, *(side for pair in reading.assume for side in pair)]
    return max(constant(size) for node in nodes.walk(formulas) for size in node.shape)


def _nearest_repairs(verdict: Verdict) -> list[Repair]:
    """Return a verdict's first repairs. On a long claim, those that are found in good time will do."""
    repairs = []
    try:
        with deadline.time_limit(SECONDS_PER_CLAIM / 2):
            for repair in islice(iter_repairs(verdict), _MOST_REPAIRS):
                repairs.append(repair)
    except deadline.OutOfTime:
        if not repairs:
            raise
    return repairs


def _sentence(edit: Repair, reading: Interpretation) -> str:
    """Return an edit's sentence, in which the mended equation has the document's defined names."""
    change = str(edit).partition(": ")[0]
    return f"{change}: {reading.describe(edit.lhs)} = {reading.describe(edit.rhs)}."


def _headline(repair: str) -> str:
    """Shorten a repair's sentence to the change alone, without the mended equation."""
    change = repair.partition(": ")[0].removesuffix(".")
    return change[:1].lower() + change[1:]


def _singly_then_together(hypotheses: list[T]) -> list[list[T]]:
    attempts = [[hypothesis] for hypothesis in hypotheses]
    return [*attempts, hypotheses] if len(hypotheses) > 1 else attempts


def _as_clause(fact: StatedFact) -> str:
    return " ".join(f"{fact.lhs} = {fact.rhs}".split())


def _refusal_words(error: TextError, *, is_required: bool) -> str:
    """Say why a text was not read. Some reasons speak for themselves, and need only the place."""
    needs_summary = (Reason.AMBIGUOUS, Reason.SHAPES, Reason.SYNTAX, Reason.CONDITION, Reason.TOO_LARGE)
    if is_required or error.reason in needs_summary:
        return f"{error.reason}: {error.summary}"
    return f"{error.reason}, at {error.place.brief}"
