"""`simplify`: shorten each part of a formula from the inside out, and prove the result.

A part has two sorts of candidate. *Rewritings* follow from the rules of algebra, and are cheap. *Guesses*
come from a search, by value or through a pencil, and each needs a proof. A candidate is taken if it is
shorter, and is known to have a value wherever the formula has. At the end `verify` proves the whole
result equal to the formula, so a fault in a rule cannot give a wrong answer.
"""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from formulab.fields import Field
from formulab.formulas import Formula, analysis, evaluate, eye, nodes, zeros
from formulab.formulas.sympy_bridge import FormulaLike, accept
from formulab.simplification import blocks, pencils, scalars, tensor_laws
from formulab.simplification.algebra import TermAlgebra
from formulab.simplification.context import ClaimContext
from formulab.simplification.elimination import Eliminator
from formulab.simplification.rewriter import Rewriter
from formulab.simplification.sample import SamplePoint
from formulab.simplification.value_table import ValueTable
from formulab.verification.certificate import Certificate
from formulab.verification.claims import Assumptions, make_claim
from formulab.verification.identity import BUDGET
from formulab.verification.scope import characteristics
from formulab.verification.text_claims import WhereClauses, has_text, read_text

# These bound the effort on the parts of a large formula. The whole formula is tried in any case.
_MOST_SEARCHES = 100  # Further parts are only rewritten.
_MOST_WORK = 200_000  # In the units of `TermAlgebra.work`. Further parts are only tidied.
_MOST_NODES = 120  # A larger part is only tidied.

_MOST_PASSES = 4  # One pass over the formula can open the way for another.
_MOST_FAILED_KERNEL_PROOFS = 24  # After these, no more new inverses are put to `proves_invertible`.
_LONGEST_IN_BLOCKS = 1000  # A part with more symbols is not multiplied out block by block.


def _unfinished_products(order: Sequence[nodes.Kind]) -> set[Formula]:
    """Return the products that occur only as the start of a longer one, as A B does in A B C."""
    uses = Counter(operand for node in order for operand in node.operands)
    left_factors = [node.left for node in order if isinstance(node, nodes.Product)]
    return {left for left in left_factors if isinstance(left, nodes.Product) and uses[left] == 1}


def _is_operation_on_constants(node: Formula) -> bool:
    operands = nodes.kind(node).operands
    has_fixed_shape = all(isinstance(size, int) for size in node.shape)
    return bool(operands) and has_fixed_shape and all(isinstance(x, nodes.Constant) for x in operands)


# The kinds whose operands are simplified. A proof takes any other kind for an unknown matrix, and could not
# show that new operands leave it the same.
_SIMPLIFIED_INSIDE = (
    nodes.Operation
    | nodes.Multiple
    | nodes.Slice
    | nodes.Trace
    | nodes.Determinant
    | nodes.PseudoInverse
    | nodes.Diag
    | nodes.Adjugate
    | nodes.Kronecker
    | nodes.Hadamard
    | nodes.Reshape
)


class _Simplifier:
    """Replaces each part of a formula by its shortest candidate that is defined and equal."""

    def __init__(self, context: ClaimContext, sample: SamplePoint, *, with_tensor_laws: bool) -> None:
        self._with_tensor_laws = with_tensor_laws
        self._context = context
        self._sample = sample
        self._algebra = context.algebra
        self._length = context.algebra.length
        self._rewriter = Rewriter(context.algebra)
        self._table = ValueTable(context, sample)
        self._eliminator = Eliminator(context, sample, self._rewriter.shortest)
        # The nodes that are known to have a value wherever the formula has.
        self._defined: set[Formula] = set(nodes.walk(context.claim.formulas()))
        self._failed_kernel_proofs: set[tuple[Formula, Formula]] = set()
        self._block_forms: dict[Formula, Formula | None] = {}
        self._searched: set[Formula] = set()

    def simplified(self, formula: Formula, *, search: bool) -> Formula:
        """Go over a formula until it stops changing. Without `search`, only rewritings are tried."""
        for _ in range(_MOST_PASSES):
            shorter = self._one_pass(formula, search)
            if shorter == formula:
                break
            formula = shorter
        return formula

    def _one_pass(self, formula: Formula, search: bool) -> Formula:
        order = nodes.walk([formula])
        unfinished = _unfinished_products(order)  # These are searched as part of the longer product.
        replacements: dict[Formula, Formula] = {}
        for node in order:
            part = self._rebuilt(node, [replacements[operand] for operand in node.operands])
            if node == formula:
                part = self._shortest(part, search)
            elif self._algebra.work < _MOST_WORK and len(nodes.walk([part])) <= _MOST_NODES:
                worth_search = len(self._searched) < _MOST_SEARCHES and node not in unfinished
                part = self._shortest(part, search and worth_search)
            replacements[node] = part
            self._table.add(part)
        return replacements[formula]

    def _rebuilt(self, node: nodes.Kind, operands: list[Formula]) -> Formula:
        """Put simplified operands into a node, and tidy away any needless brackets that they bring."""
        part = nodes.with_operands(node, operands) if isinstance(node, _SIMPLIFIED_INSIDE) else node
        self._record_defined(part)  # Its operands have the values that they had.
        if part == node:
            return part
        tidy = self._algebra.tidy(part)
        return tidy if self._length(tidy) <= self._length(part) and self._is_defined(tidy, part) else part

    def _shortest(self, part: Formula, search: bool) -> Formula:
        best = self._shortest_rewriting(part)
        if not search or best in self._searched or self._length(best).symbols == 1:
            return best
        self._searched.add(best)
        self._table.add(best)
        return self._shortest_proved_guess(best)

    def _shortest_rewriting(self, part: Formula) -> Formula:
        for form in sorted(self._rewritings(part), key=self._length):
            if self._length(form) < self._length(part) and self._is_defined(form, part):
                return form
        return part

    def _shortest_proved_guess(self, part: Formula) -> Formula:
        for guess in sorted(dict.fromkeys(self._guesses(part)), key=self._length):
            if self._length(guess) >= self._length(part):
                break
            agrees = self._sample.get(guess) == self._sample.get(part)
            if agrees and self._is_defined(guess, part) and self._context.proves(part, guess):
                return guess
        return part

    # Candidates.

    def _rewritings(self, part: Formula) -> list[Formula]:
        """List forms that are equal by the rules that made them."""
        forms = [
            self._rewriter.shortest(part),
            self._rewriter.shortest(part.T).T,
            self._block_form(part),
            scalars.as_fraction(self._algebra, part),
        ]
        if self._with_tensor_laws and tensor_laws.can_apply(part):
            forms.append(tensor_laws.with_laws_applied(part, self._rewriter.shortest))
        if _is_operation_on_constants(part):
            forms.append(nodes.Constant(evaluate(part)))
        return [form for form in forms if form is not None]

    def _guesses(self, part: Formula) -> Iterator[Formula]:
        """Yield forms that still need a proof."""
        yield from map(self._rewriter.shortest, self._table.candidates(part))
        in_blocks = self._block_form(part)
        if isinstance(in_blocks, nodes.Block) and (inverse := self._table.as_inverse_of_blocks(in_blocks)):
            yield inverse
        # A pencil helps only where something can cancel through an inverse, so a matrix must occur twice.
        if analysis.has(nodes.Inverse, [part]) and self._length(part).matrices > len(part.symbols):
            sizes = self._sample.witness.sizes
            from_pencil = pencils.candidates(part, self._context.claim, sizes, self._eliminator)
            yield from map(self._rewriter.shortest, from_pencil)

    def _block_form(self, part: Formula) -> Formula | None:
        """Return a part as one block matrix. That is remembered even if longer: more may cancel above."""
        node = nodes.kind(part)
        if node.operands and self._length(node).symbols <= _LONGEST_IN_BLOCKS:
            operands = [self._block_forms.get(operand) or operand for operand in node.operands]
            on_blocks = nodes.with_operands(node, operands)
            self._block_forms[part] = blocks.multiplied_out(on_blocks, self._rewriter.shortest)
        return self._block_forms.get(part)

    # Whether a candidate has a value.

    def _is_defined(self, candidate: Formula, part: Formula) -> bool:
        """Tell whether a candidate for a part is known to have a value wherever the whole formula has."""
        for node in nodes.walk([candidate], self._defined.__contains__):
            if node not in self._defined:
                if not self._is_operation_defined(node, part):
                    return False
                self._record_defined(node)
        return True

    def _record_defined(self, node: Formula) -> None:
        self._defined.add(node)
        self._context.record_defined(node)

    def _is_operation_defined(self, node: nodes.Kind, part: Formula) -> bool:
        """Tell whether a new node is known to have a value, given that its operands have."""
        match node:
            case nodes.Inverse():
                return self._inverse_exists(node, part)
            case nodes.PseudoInverse(operand):  # X⁺ exists exactly where (Xᵀ)⁺ does.
                equivalent = {self._algebra.tidy(matrix).pinv() for matrix in (operand, operand.T)}
                return not equivalent.isdisjoint(self._defined) or self._context.can_assume_order()
            case nodes.Scaled(factor):
                return self._context.can_divide(int(factor.denominator))
        return not node.can_be_undefined

    def _inverse_exists(self, inverse: nodes.Inverse, part: Formula) -> bool:
        """Tell whether a new inverse is known to exist wherever the formula has a value.

        It does if the formula inverts all its factors, if an entry of the value table is proved to be that
        inverse, or if the matrix is proved to have no kernel.
        """
        context, matrix = self._context, inverse.operand
        if context.is_known_invertible(matrix):
            return True
        identity = eye(matrix.shape[0])
        if any(context.proves(matrix @ entry, identity) for entry in self._table.equal_entries(inverse)):
            return True
        failed = self._failed_kernel_proofs
        if (inverse, part) in failed or len(failed) >= _MOST_FAILED_KERNEL_PROOFS:
            return False
        if context.proves_invertible(matrix, part):
            return True
        failed.add((inverse, part))
        return False


class _ShorterForm(NamedTuple):
    """A result of `simplify`, and the proof that it equals the user's formula."""

    formula: Formula
    proof: Certificate


def _shorter_form(context: ClaimContext, sample: SamplePoint) -> _ShorterForm | None:
    """Simplify the left side of the context's claim. Return `None` if nothing shorter is proved."""
    formula, length = context.claim.lhs, context.algebra.length
    unproved: set[Formula] = set()
    # `verify` may miss a proof that uses the laws of tensor products. Then those are left out.
    attempts = [True, False] if tensor_laws.can_apply(formula) else [False]
    for with_tensor_laws in attempts:
        simplifier = _Simplifier(context, sample, with_tensor_laws=with_tensor_laws)
        # Each guess is proved, yet `verify` may miss the proof of them all at once. Then use no guess.
        for search in (True, False):
            result = simplifier.simplified(formula, search=search)
            if length(result) >= length(formula):
                break
            if result not in unproved and (proof := context.find_proof(formula, result, BUDGET)):
                return _ShorterForm(result, proof)
            unproved.add(result)
    return None


def _warn_if_shorter_over_q(result: Formula, context: ClaimContext, sample: SamplePoint) -> None:
    """Simplify again over Q alone, and warn if that beats the result for all fields."""
    length = context.algebra.length
    over_q = _shorter_form(ClaimContext(context.claim, TermAlgebra(thorough=True), every_field=False), sample)
    if over_q is None or length(over_q.formula) >= length(result):
        return
    if context.accepts(over_q.proof):
        reason = "it is not known to have a value in every field"
    else:
        reason = f"it is proved equal {characteristics(over_q.proof)}"
    warnings.warn(
        f"simplify left out the shorter form {over_q.formula}, because {reason}. "
        "Pass field=formulab.QQ, or another field in which it holds, to get it.",
        stacklevel=3,  # The caller of `simplify`.
    )


def simplify(
    formula: FormulaLike | str,
    assume: Assumptions = (),
    field: Field | None = None,
    *,
    where: WhereClauses = None,
) -> Formula:
    """Return an equal formula, as short as can be found, or the formula itself.

    The result is proved equal by `verify`, and has a value wherever the formula has. It may have one
    at more inputs, as I has for A A⁻¹. Length counts inputs, constants, numbers and operations.

    Args:
        formula: A formula, a SymPy matrix expression, or text as for `parse`.
        assume: Pairs of formulas that are taken to be equal, as for `verify`.
        field: The one field in which the result must hold. By default it holds in all of them.
        where: For text, the shapes, properties, definitions and equations of its letters.

    Warns:
        UserWarning: If no field is given and there is a shorter form over Q, which may fail in some
            characteristics or needs an ordered field. The warning gives that form.

    Examples:
        >>> n = fl.dims("n")
        >>> A, B = fl.symbol("A", n, n), fl.symbol("B", n, n)
        >>> fl.simplify(A - (A.inv() + (B.inv() - A).inv()).inv())
        A @ B @ A
    """
    reading = None
    if has_text([formula], where):
        reading, assume = read_text([formula], where, assume, field)
        formula = reading.formulas[0]
    accepted = accept(formula, field)
    claim = make_claim(accepted, zeros(*accepted.shape), assume, field)
    sample = SamplePoint.of(claim)
    result = accepted
    if sample is not None:
        context = ClaimContext(claim, TermAlgebra(thorough=True), every_field=field is None)
        shorter = _shorter_form(context, sample)
        result = accepted if shorter is None else shorter.formula
        if context.withheld:
            _warn_if_shorter_over_q(result, context, sample)
    return reading.shown_with(result) if reading else result
