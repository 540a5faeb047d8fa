"""`simplify`: shorten each part from the inside out, and prove the result."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterator
from typing import cast

from formulab.fields import Field
from formulab.formulas import Formula, analysis, evaluate, eye, nodes, zeros
from formulab.formulas.sympy_bridge import FormulaLike, accept
from formulab.simplification import blocks, pencils, scalars
from formulab.simplification.algebra import Algebra
from formulab.simplification.context import Context, Sample
from formulab.simplification.elimination import Eliminator
from formulab.simplification.matching import Table
from formulab.simplification.rewriting import Rewriter
from formulab.verification.certificate import Certificate
from formulab.verification.identity import BUDGET
from formulab.verification.scope import characteristics
from formulab.verification.stating import Assumptions, make_claim

# Parts are searched until this many have been, or this much work is done, and then only tidied. The whole
# formula is always searched.
_SEARCHES, _WORK = 100, 200_000
_ROUNDS, _KERNEL_PROOFS, _LONGEST_IN_BLOCKS, _LARGEST_PART = 4, 24, 1000, 120


class _Simplifier:
    """One formula's parts, each replaced by the shortest candidate that is safe and proved."""

    def __init__(self, context: Context, sample: Sample) -> None:
        self._context, self._sample, self._algebra = context, sample, context.algebra
        self._rewriter = Rewriter(context.algebra)
        self._table = Table(context, sample)
        self._eliminator = Eliminator(context, sample, self._rewriter.shortest)
        self._defined: set[Formula] = set(nodes.walk(context.claim.formulas()))
        self._doubtful: set[tuple[Formula, Formula]] = set()
        self._blocked: dict[Formula, Formula | None] = {}
        self._searched: set[Formula] = set()

    def _in_blocks(self, node: Formula) -> Formula | None:
        """Return a node as one block matrix. That is kept even if longer, since more may cancel above."""
        below = [self._blocked.get(x) or x for x in nodes.kind(node).operands]
        if below and self._algebra.length(node).symbols <= _LONGEST_IN_BLOCKS:
            whole = nodes.with_operands(nodes.kind(node), below)
            self._blocked[node] = blocks.multiplied_out(whole, self._rewriter.shortest)
        return self._blocked.get(node)

    def _rewritten(self, node: Formula) -> Iterator[Formula | None]:
        """Yield forms that are equal by the rules that made them."""
        shortest = self._rewriter.shortest
        yield shortest(node)
        yield shortest(node.T).T
        yield self._in_blocks(node)
        yield scalars.as_fraction(self._algebra, node)
        operands = nodes.kind(node).operands
        if operands and all(isinstance(x, nodes.Constant) for x in operands):
            yield nodes.Constant(evaluate(node)) if all(isinstance(x, int) for x in node.shape) else None

    def _guessed(self, node: Formula) -> Iterator[Formula]:
        """Yield forms that still need a proof."""
        yield from map(self._rewriter.shortest, self._table.candidates(node))
        if isinstance(whole := self._in_blocks(node), nodes.Block):
            yield from self._table.inverses_of_blocks(whole)
        if analysis.has(nodes.Inverse, [node]) and self._algebra.length(node).matrices > len(node.symbols):
            found = pencils.candidates(
                node, self._context.claim, self._sample.witness.sizes, self._eliminator
            )
            yield from map(self._rewriter.shortest, found)

    def _is_invertible(self, node: nodes.Inverse, part: Formula) -> bool:
        """Try three reasons: its factors are inverted already, its inverse is known, or it has no kernel."""
        context, operand = self._context, node.operand
        if context.is_unit(operand):
            return True
        if any(context.proves(operand @ x, eye(node.shape[0])) for x in self._table.equal(node)):
            return True
        if (node, part) not in self._doubtful and len(self._doubtful) < _KERNEL_PROOFS:
            if context.proves_invertible(operand, part):
                return True
            self._doubtful.add((node, part))
        return False

    def _is_defined(self, candidate: Formula, part: Formula) -> bool:
        """Tell whether a candidate for a part is known to have a value wherever the whole formula has."""
        for node in nodes.walk([candidate], self._defined.__contains__):
            match node:
                case _ if node in self._defined:
                    continue
                case nodes.Inverse():
                    safe = self._is_invertible(node, part)
                case nodes.PseudoInverse(operand):
                    known = {self._algebra.tidy(x).pinv() for x in (operand, operand.T)} & self._defined
                    safe = bool(known) or self._context.can_assume_order()
                case nodes.Scaled(factor):
                    safe = self._context.can_divide(int(factor.denominator))
                case _:
                    safe = True
            if not safe:
                return False
            self._admit(node)
        return True

    def _admit(self, node: Formula) -> None:
        self._defined.add(node)
        self._context.admit(node)

    def _shortest(self, node: Formula, search: bool) -> Formula:
        length = self._algebra.length
        forms = sorted((x for x in self._rewritten(node) if x is not None), key=length)
        best = next((x for x in forms if length(x) < length(node) and self._is_defined(x, node)), node)
        if not search or best in self._searched or length(best).symbols == 1:
            return best
        self._searched.add(best)
        self._table.add(best)
        for guess in sorted(dict.fromkeys(self._guessed(best)), key=length):
            if length(guess) >= length(best):
                break
            equal = self._sample.get(guess) == self._sample.get(best)
            if equal and self._is_defined(guess, best) and self._context.proves(best, guess):
                return guess
        return best

    def _round(self, formula: Formula, search: bool) -> Formula:
        order, length = nodes.walk([formula]), self._algebra.length
        # The start of a longer product is searched as part of that.
        uses = Counter(x for node in order for x in node.operands)
        starts = {x.left for x in order if isinstance(x, nodes.Product) and isinstance(x.left, nodes.Product)}
        done: dict[Formula, Formula] = {}
        for node in order:
            new = nodes.with_operands(node, [done[x] for x in node.operands]) if node.operands else node
            self._admit(new)
            if (
                new != node
                and length(tidy := self._algebra.tidy(new)) <= length(new)
                and self._is_defined(tidy, new)
            ):
                new = tidy  # A new part leaves no needless brackets behind.
            if node == formula:
                new = self._shortest(new, search)
            elif self._algebra.work < _WORK and len(nodes.walk([new])) <= _LARGEST_PART:
                wanted = len(self._searched) < _SEARCHES and (node not in starts or uses[node] > 1)
                new = self._shortest(new, search and wanted)
            done[node] = new
            self._table.add(new)
        return done[formula]

    def result(self, formula: Formula, *, search: bool) -> Formula:
        """Go over the formula until it stops getting shorter."""
        for _ in range(_ROUNDS):
            if formula == (formula := self._round(formula, search)):
                break
        return formula


def _shortening(context: Context, sample: Sample) -> Certificate | None:
    """Return a proof whose right side is a shorter form of the context's formula, if one is found."""
    formula, length = context.claim.lhs, context.algebra.length
    simplifier = _Simplifier(context, sample)
    for search in (True, False):  # Each step is proved, yet `verify` may miss the proof of them all at once.
        result = simplifier.result(formula, search=search)
        if length(result) >= length(formula):
            break
        if proof := context.proof(formula, result, BUDGET):
            return proof
    return None


def _warn_of_shorter_form(result: Formula, context: Context, sample: Sample) -> None:
    """Simplify again over Q alone, and warn if that beats the result for all fields."""
    length = context.algebra.length
    proof = _shortening(Context(context.claim, Algebra(thorough=True), anywhere=False), sample)
    if proof is None or length(shorter := cast("Formula", proof.claim.rhs)) >= length(result):
        return
    if context.accepts(proof):
        reason = "it is not known to have a value in every field"
    else:
        reason = f"it is proved equal {characteristics(proof)}"
    warnings.warn(
        f"simplify left out the shorter form {shorter}, because {reason}. "
        "Pass field=formulab.QQ, or another field in which it holds, to get it.",
        stacklevel=3,
    )


def simplify(formula: FormulaLike, assume: Assumptions = (), field: Field | None = None) -> Formula:
    """Return an equal formula, as short as can be found, or the formula itself.

    The result is proved equal by `verify`, and has a value wherever the formula has. It may have one
    at more inputs, as I has for A A⁻¹. Length counts inputs, constants, numbers and operations.

    Args:
        formula: A formula, or a SymPy matrix expression.
        assume: Pairs of formulas that are taken to be equal, as for `verify`.
        field: The one field in which the result must hold. By default it holds in all of them.

    Warns:
        UserWarning: If no field is given and there is a shorter form over Q, which may fail in some
            characteristics or needs an ordered field. The warning gives that form.

    Examples:
        >>> n = fl.dims("n")
        >>> A, B = fl.symbol("A", n, n), fl.symbol("B", n, n)
        >>> fl.simplify(A - (A.inv() + (B.inv() - A).inv()).inv())
        A @ B @ A
    """
    accepted = accept(formula, field)
    claim = make_claim(accepted, zeros(*accepted.shape), assume, field)
    if (sample := Sample.of(claim)) is None:
        return accepted
    context = Context(claim, Algebra(thorough=True), anywhere=field is None)
    proof = _shortening(context, sample)
    result = accepted if proof is None else cast("Formula", proof.claim.rhs)
    if context.withheld:
        _warn_of_shorter_form(result, context, sample)
    return result
