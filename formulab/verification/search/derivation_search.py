"""One attempt to derive the goals of a statement from its given equations and the checker's laws.

Each goal is the difference of two sides, multiplied out. The laws that bear on the claim go into a
`Completion`, and the goals are reduced by each new rule until they are zero or the budget runs out. No one
way to do that suits all claims, so the caller tries each of the `SearchStyle`s that `styles` lists.

To *clear* an inverse is to multiply it away. With M on the left, the goal M⁻¹X + Y = 0 becomes X + M Y = 0.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from formulab.formulas import Formula, analysis, eye, nodes
from formulab.formulas.nodes import Shape
from formulab.verification.budget import Budget
from formulab.verification.checker.claim import Claim, Statement
from formulab.verification.checker.laws.blocks import (
    PartitionLaw,
)
from formulab.verification.checker.laws.definitions import (
    GivenLaw,
    InverseLaw,
)
from formulab.verification.checker.laws.law import Law, Premises
from formulab.verification.checker.steps import (
    Derivation,
    SquaresRule,
    SwapRule,
    TransposeRule,
)
from formulab.verification.search import constant_relations, relations
from formulab.verification.search.algebra import UNIT, Polynomial, WordAlgebra, scalar_product
from formulab.verification.search.completion import URGENT, Completion
from formulab.verification.search.facts import (
    ONE,
    FactMultiple,
    SumOfFacts,
    fact_alone,
    scaled,
    write_derivation,
)

# Products of constants are compared up to this length at least, so that they cancel in proofs too.
_MIN_CONSTANT_WORD_LENGTH = 3
_MAX_CLEARED_INVERSES = 8  # Each one multiplies the goal by a sum, so the goal grows fast.
_STEPS_PER_LAW = 20  # The cost of building a law's formula, before it is multiplied out.
# The kinds of node whose expansion or laws hold transposed letters.
_BRINGS_TRANSPOSES = nodes.Transpose | nodes.PseudoInverse | nodes.Slice | nodes.Ones


class SearchStyle(NamedTuple):
    """What an attempt does besides completion.

    Attributes:
        clears_inverses: Multiply the goal by what its outer inverses invert, as one does by hand.
        clears_denominators: Bring scalar fractions over one denominator, in place of rewriting with them.
        relates_constants: Find the relations among constant matrices, which can be expensive.
        ordered: Use that XᵀX = 0 gives X = 0, which holds in an ordered field such as Q.
    """

    clears_inverses: bool = False
    clears_denominators: bool = False
    relates_constants: bool = False
    ordered: bool = False


def styles(claim: Claim) -> list[SearchStyle]:
    """Return the styles that can differ on a claim, the one whose proofs read best first."""
    inverses = [node for node in claim.undefinable_parts() if isinstance(node, nodes.Inverse)]
    has_denominators = any(inverse.shape == (1, 1) for inverse in inverses)
    inverts_compound_matrix = any(
        inverse.shape != (1, 1) and nodes.kind(inverse.operand).operands for inverse in inverses
    )
    found = []
    if inverts_compound_matrix and isinstance(claim.rhs, Formula):
        found.append(SearchStyle(clears_inverses=True, clears_denominators=has_denominators))
    if has_denominators:
        found.append(SearchStyle(clears_denominators=True))
    found.append(SearchStyle())
    if claim.has_constants():
        return found + [style._replace(relates_constants=True) for style in found]
    has_transposes = analysis.has(nodes.Transpose, claim.formulas()) or claim.transposes()
    if has_transposes and claim.field.characteristic == 0:
        found.append(SearchStyle(clears_denominators=has_denominators, ordered=True))
    return found


class _OpenGoal:
    """A difference of two sides, partly reduced. It always equals `left · rest · right + Σ used`.

    Attributes:
        rest: What is still to be shown zero.
        left: The word of the inverses that have been cleared on the left, and likewise `right`.
        used: The multiples of facts that have been taken away.
    """

    def __init__(self, difference: Polynomial, shape: Shape) -> None:
        self.rest = difference
        self.shape = shape
        self.left = ""
        self.right = ""
        self.used: list[FactMultiple] = []

    def reduce_to(self, rest: Polynomial, multiples: Iterable[FactMultiple]) -> None:
        """Note that the old rest is the new one plus these multiples of facts."""
        self.rest = rest
        for number, scalars, left, fact, right in multiples:
            self.used.append(FactMultiple(number, scalars, self.left + left, fact, right + self.right))


class _Denominator(NamedTuple):
    """A scalar r = 1/g, and the index of the fact r g - 1 = 0."""

    reciprocal: str
    fact: int


def _is_promised_a_transpose(node: Formula) -> bool:
    return isinstance(node, nodes.Symbol) and (node.symmetric or node.orthogonal)


def _is_trace_of_a_matrix(node: Formula) -> bool:
    """Tell a real trace from tr(I), which is how a dimension is written."""
    return isinstance(node, nodes.Trace) and not isinstance(node.operand, nodes.Identity)


class DerivationSearch:
    """The state of one attempt, in one style. `run` raises `Exhausted` when the budget is spent."""

    def __init__(
        self, claim: Claim, statement: Statement, modulus: int, style: SearchStyle, budget: Budget
    ) -> None:
        self._claim = claim
        self._statement = statement
        self._style = style
        self._algebra = WordAlgebra(modulus, budget)
        self._premises = Premises(claim, statement.given, modulus)
        self._nodes = nodes.walk(claim.formulas())
        uses_transposes = style.ordered or any(
            isinstance(node, _BRINGS_TRANSPOSES) or _is_promised_a_transpose(node) for node in self._nodes
        )
        uses_traces = any(map(_is_trace_of_a_matrix, self._nodes))
        self._completion = Completion(self._algebra, uses_transposes=uses_transposes, uses_traces=uses_traces)
        self._denominators: list[_Denominator] = []

    def run(self, hints: Iterable[Law] = ()) -> Derivation | None:
        """Return a proof, or `None` if this style does not apply or the goals do not follow from its rules.

        Args:
            hints: More laws to start from.
        """
        algebra = self._algebra
        # Letters are ordered by first use. Meeting these first puts each inverse after what it inverts.
        for node in self._nodes:
            if not node.operands or node.can_be_undefined:
                algebra.expand(node)  # Only to give the node its letter.
        goals = [_OpenGoal(algebra.expand(lhs - rhs), lhs.shape) for lhs, rhs in self._statement.goals]
        if any(goal.rest for goal in goals):
            cleared = self._clear_inverses(goals[0]) if self._style.clears_inverses else []
            if self._style.clears_inverses and not cleared:
                return None  # The attempt would only repeat another style's.
            self._assume_laws(goals, cleared, hints)
            if not self._complete(goals):
                return None
        return write_derivation(algebra, self._completion.facts, [(goal.used, goal.shape) for goal in goals])

    def _complete(self, goals: Sequence[_OpenGoal]) -> bool:
        """Add rules until every goal is zero or no rule is left to find. Tell whether all are zero."""
        completion = self._completion
        rule_count = 0
        next_expensive_test = 0  # In rules. It grows by half each time, so those tests take a bounded share.
        while open_goals := [goal for goal in goals if goal.rest]:
            rule = completion.next_rule(URGENT)
            if rule is None and rule_count >= next_expensive_test:
                next_expensive_test = rule_count + 1 + rule_count // 2
                self._try_expensive_tests(open_goals)
                continue
            if rule is None:
                rule = completion.next_rule()
            if rule is None:
                self._try_expensive_tests(open_goals)
                return not any(goal.rest for goal in goals)
            rule_count += 1
            if self._style.ordered:
                self._cancel_first_letter(rule)
            for goal in open_goals:
                goal.reduce_to(*completion.reduce(goal.rest))
        return True

    def _try_expensive_tests(self, goals: Sequence[_OpenGoal]) -> None:
        """Try to show what is left of each goal zero by clearing denominators, or through its square."""
        for goal in goals:
            rest, used = self._reduce_over_common_denominator(goal.rest)
            if not rest:
                goal.reduce_to(rest, used)
            elif self._style.ordered and not goal.left and not goal.right:
                self._finish_by_squares(goal)

    # The laws to start from.

    def _assume_laws(
        self, goals: Sequence[_OpenGoal], cleared: Sequence[Formula], hints: Iterable[Law]
    ) -> None:
        """Give the completion the given equations, and the laws that bear on the goals."""
        algebra = self._algebra
        relevant = self._nodes_still_in_play(goals[0], cleared) if cleared else self._nodes
        self._assume(GivenLaw(index) for index in range(len(self._statement.given)))
        self._assume(hints)
        self._assume(relations.node_laws(relevant))
        self._assume(relations.block_laws(self._nodes))
        self._assume(relations.diagonal_laws(list(algebra.atoms.values()), self._nodes))
        if self._style.relates_constants:
            polynomials = [goal.rest for goal in goals] + [fact.terms for fact in self._completion.facts]
            length = max(constant_relations.longest_run(algebra, polynomials), _MIN_CONSTANT_WORD_LENGTH)
            self._assume(constant_relations.laws(algebra, self._claim.field, length))

    def _nodes_still_in_play(self, goal: _OpenGoal, cleared: Sequence[Formula]) -> list[Formula]:
        """Leave out the cleared inverses that no longer occur, whose laws would only distract."""
        remaining = [side for equation in self._statement.given for side in equation]
        for scalars, word in goal.rest:
            remaining += [self._algebra.atoms[letter] for letter in word]
            remaining += [self._algebra.scalars[scalar] for scalar in scalars]
        occurring = set(nodes.walk(remaining))
        return [node for node in self._nodes if node in occurring or node not in cleared]

    def _assume(self, laws: Iterable[Law]) -> None:
        """Record each law, and queue it to become a rule along with its immediate consequences."""
        for law in laws:
            index = self._record_law(law)
            match law:
                case InverseLaw(inverse) if self._style.clears_denominators and inverse.shape == (1, 1):
                    reciprocal, _ = next(iter(self._algebra.expand(inverse)))
                    self._denominators.append(_Denominator(reciprocal, index))
                    continue
                case PartitionLaw():  # Blocks are placed by a selection matrix and by its transpose.
                    self._enqueue(index, with_transpose=True)
                case _:
                    self._enqueue(index, with_transpose=self._completion.uses_transposes)
            self._assume_swapped(law, index)
            if self._style.ordered:
                self._assume_squares_vanish(law, index)

    def _record_law(self, law: Law) -> int:
        self._algebra.budget.spend(_STEPS_PER_LAW)
        zero = self._premises.apply(law)
        return self._completion.record(law, self._algebra.expand(zero), zero.shape)

    def _enqueue(self, index: int, *, with_transpose: bool) -> None:
        completion = self._completion
        completion.enqueue_fact(index)
        terms, (rows, columns), _ = completion.facts[index]
        if with_transpose and (rows, columns) != (1, 1):
            transposed = self._algebra.transposed(terms)
            completion.enqueue_fact(completion.record(TransposeRule(index), transposed, (columns, rows)))

    def _assume_swapped(self, law: Law, index: int) -> None:
        """If a law is written as P Q = c I with square P and Q, add Q P = c I."""
        pair = relations.inverse_pair(law, self._statement.given)
        if pair is None or not self._algebra.reduced(pair.number) or pair.left.shape == (1, 1):
            return
        shape = pair.left.shape
        swapped = self._algebra.expand(pair.right @ pair.left - pair.number * eye(shape[0]))
        swapped_index = self._completion.record(SwapRule(index, *pair), swapped, shape)
        self._enqueue(swapped_index, with_transpose=self._completion.uses_transposes)

    def _assume_squares_vanish(self, law: Law, index: int) -> None:
        """If a law is written as Σ XᵀX = 0, add X = 0 for each X."""
        parts = relations.squared_parts(law, self._statement.given)
        for k, part in enumerate(parts):
            step = SquaresRule(index, (*parts[k:], *parts[:k]))  # It shows that the first is zero.
            part_index = self._completion.record(step, self._algebra.expand(part), part.shape)
            self._enqueue(part_index, with_transpose=True)

    # Clearing inverses and denominators.

    def _clear_inverses(self, goal: _OpenGoal) -> list[Formula]:
        """Multiply away the inverses that stand at one end of the goal's terms. Return those inverses."""
        cleared: list[Formula] = []
        while len(cleared) < _MAX_CLEARED_INVERSES:
            inverse = self._clear_one_inverse(goal)
            if inverse is None:
                break
            cleared.append(inverse)
        return cleared

    def _clear_one_inverse(self, goal: _OpenGoal) -> Formula | None:
        """Clear the outermost inverse of a compound matrix that occurs only first, or only last, in words."""
        for node in reversed(self._nodes):
            if not isinstance(node, nodes.Inverse):
                continue
            if isinstance(node.operand, nodes.Symbol) or node.shape == (1, 1):
                continue
            letter = self._algebra.letter(node)
            words = [word for _, word in goal.rest if letter in word]
            if not words:
                continue
            only_first = not any(letter in word[1:] for word in words)
            only_last = not any(letter in word[:-1] for word in words)
            if only_first or only_last:
                self._factor_out(goal, node, on_left=only_first)
                return node
        return None

    def _factor_out(self, goal: _OpenGoal, inverse: nodes.Inverse, *, on_left: bool) -> None:
        """With Z = M⁻¹, use Z G + H = Z (G + M H) - (Z M - I) H, or its mirror image on the right."""
        algebra = self._algebra
        letter = algebra.letter(inverse)
        definition = self._record_law(InverseLaw(inverse, on_left))
        m = algebra.expand(inverse.operand)
        g: Polynomial = {}
        h: Polynomial = {}
        for (scalars, word), c in goal.rest.items():
            if letter in word:
                g[scalars, word.replace(letter, "")] = c
            else:
                h[scalars, word] = c
        if on_left:
            product = algebra.product(m, h)
            used = [FactMultiple(-c, scalars, "", definition, word) for (scalars, word), c in h.items()]
        else:
            product = algebra.product(h, m)
            used = [FactMultiple(-c, scalars, word, definition, "") for (scalars, word), c in h.items()]
        goal.reduce_to(algebra.total([*g.items(), *product.items()]), used)
        if on_left:
            goal.left += letter
        else:
            goal.right = letter + goal.right

    def _reduce_fully(self, polynomial: Polynomial) -> tuple[Polynomial, list[FactMultiple]]:
        """Reduce, and again as long as the scalars that this brings in lead to new rules."""
        rest, used = self._completion.reduce(polynomial)
        while rest and self._algebra.new_scalars:
            while self._completion.next_rule(URGENT) is not None:
                pass
            rest, more = self._completion.reduce(rest)
            used += more
        return rest, used

    def _reduce_over_common_denominator(
        self, polynomial: Polynomial
    ) -> tuple[Polynomial, list[FactMultiple]]:
        """Reduce, and give all terms the same power of each r = 1/g, so that they can cancel."""
        rest, used = self._reduce_fully(polynomial)
        for reciprocal, index in reversed(self._denominators):
            powers = {scalars.count(reciprocal) for scalars, _ in rest}
            if len(powers) <= 1:
                continue
            definition, taken = self._reduce_fully(self._completion.facts[index].terms)
            others = definition.keys() - {UNIT}
            if UNIT not in definition or any(scalars.count(reciprocal) != 1 for scalars, _ in others):
                continue  # The rules have changed it, and it no longer has the form r g - 1.
            step = SumOfFacts([fact_alone(index), *scaled(-ONE, taken)], (1, 1))
            reduced_index = self._completion.record(step, definition, (1, 1))
            for power in range(min(powers), max(powers)):
                rest, more = self._raise_power(rest, _Denominator(reciprocal, reduced_index), power)
                used += more
            rest, more = self._reduce_fully(rest)
            used += more
        return rest, used

    def _raise_power(
        self, polynomial: Polynomial, denominator: _Denominator, power: int
    ) -> tuple[Polynomial, list[FactMultiple]]:
        """Multiply the terms with this power of r by r g, which is 1. Also return the facts used."""
        algebra = self._algebra
        definition = self._completion.facts[denominator.fact].terms
        taken = [
            FactMultiple(algebra.reduced(c / definition[UNIT]), scalars, word, denominator.fact, "")
            for (scalars, word), c in polynomial.items()
            if scalars.count(denominator.reciprocal) == power
        ]
        changes = (
            ((scalar_product(multiple.scalars, scalars), multiple.left), -multiple.number * c)
            for multiple in taken
            for (scalars, _), c in definition.items()
        )
        return algebra.total(itertools.chain(polynomial.items(), changes)), taken

    # XᵀX = 0 gives X = 0, in an ordered field.

    def _zero_by_square(self, x: Polynomial, shape: Shape) -> int | None:
        """Return the index of a new fact X = 0, if XᵀX reduces to zero."""
        algebra = self._algebra
        square = algebra.product(algebra.transposed(x), x)
        rest, used = self._reduce_over_common_denominator(square)
        if rest or not used:
            return None
        square_shape = shape[1], shape[1]
        index = self._completion.record(SumOfFacts(used, square_shape), square, square_shape)
        return self._completion.record(SquaresRule(index, (algebra.formula(x, shape),)), x, shape)

    def _cancel_first_letter(self, index: int) -> None:
        """From a fact L Y = 0 with a single letter L, try for Y = 0, as Aᵀ A B = 0 gives A B = 0."""
        terms, (_, columns), _ = self._completion.facts[index]
        first_letters = {word[:1] for _, word in terms}
        if len(first_letters) != 1 or any(len(word) <= 1 for _, word in terms):
            return
        rows = self._algebra.atoms[first_letters.pop()].shape[1]
        y = {(scalars, word[1:]): c for (scalars, word), c in terms.items()}
        if found := self._zero_by_square(y, (rows, columns)):
            self._enqueue(found, with_transpose=True)

    def _finish_by_squares(self, goal: _OpenGoal) -> None:
        """Show that the rest X of a goal is zero, if XᵀX or X Xᵀ reduces to zero."""
        rows, columns = goal.shape
        if found := self._zero_by_square(goal.rest, goal.shape):
            goal.reduce_to({}, [fact_alone(found)])
        elif found := self._zero_by_square(self._algebra.transposed(goal.rest), (columns, rows)):
            transposed = self._completion.record(TransposeRule(found), goal.rest, goal.shape)
            goal.reduce_to({}, [fact_alone(transposed)])
