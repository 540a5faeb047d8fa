"""Lemmas for claims that have tensor products together with inverses, determinants or assumptions.

First the functions of tensor products are replaced where a law allows it: (A ⊗ B)⁻¹ by A⁻¹ ⊗ B⁻¹, and
det(A ⊗ B) by powers of det A and det B. Then an equation is tried in these ways, the shortest first:

1. Its networks agree, once equal factors such as A⁻¹A and I are written alike.
2. Gathered (`gathering.py`), it follows by the ordinary methods.
3. The same holds once an inverse at its front is multiplied away, or products are moved out of ⊗.
4. Separated (`separation.py`), it follows by a derivation from the relations among its lifts.

A *remainder* is a formula that is plainly zero, and by which two sides differ (`rewriting.py`). A *lift* of X
is I ⊗ X ⊗ I. A *plain* inverse is one with no tensor product inside.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from formulab.errors import LimitError
from formulab.fields import Matrix
from formulab.formulas import Formula, analysis, desugar, eye, nodes, zeros
from formulab.formulas.size_counter import SizeCounter
from formulab.formulas.value_cache import ValueCache
from formulab.verification.checker import methods
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.checker.laws.determinants import DetEqualLaw
from formulab.verification.checker.laws.law import Law
from formulab.verification.checker.laws.tensors import DetKroneckerLaw, DetSwapLaw, kronecker_sum
from formulab.verification.checker.ledger import Invalid, Ledger
from formulab.verification.checker.networks import comparison
from formulab.verification.checker.proofs import DensityProof, Lemma, NetworksProof
from formulab.verification.search import determinants
from formulab.verification.search.density.inversions import Inverter
from formulab.verification.search.gradient_search import GradientSearch
from formulab.verification.search.lemma_chain import LemmaChain
from formulab.verification.search.tensors.decision import BRIEF_TERMS, TENSOR_KINDS, has_tensors
from formulab.verification.search.tensors.gathering import gathered
from formulab.verification.search.tensors.inverse_guesses import InverseGuesser
from formulab.verification.search.tensors.rewriting import (
    Rewritten,
    factored,
    remainder_sum,
    replaced_by,
    substituted,
)
from formulab.verification.search.tensors.separation import Separator
from formulab.verification.search.terms import summands

_MAX_NODES = 400
_MAX_COMPARED = 12  # The Kronecker products of which each two are multiplied, to find inverses.
_STEPS_FOR_GRADIENTS = 20_000


def _definitions(node: Formula, matrix: Formula) -> list[Equation]:
    """List the equations which say that a node is the inverse or the pseudo-inverse of a matrix."""
    if isinstance(node, nodes.Inverse):
        return [(node @ matrix, eye(node.shape[0])), (matrix @ node, eye(node.shape[0]))]
    return _penrose_equations(node, matrix)


def _penrose_equations(inverse: Formula, matrix: Formula) -> list[Equation]:
    left, right = inverse @ matrix, matrix @ inverse
    return [(right @ matrix, matrix), (left @ inverse, inverse), (left.T, left), (right.T, right)]


def _conditions(guess: Formula, node: nodes.Inverse | nodes.PseudoInverse) -> list[Equation]:
    """List the equations that make a guess equal to an inverse. For a square matrix one side is enough."""
    if isinstance(node, nodes.Inverse):
        return [(guess @ node.operand, eye(node.shape[0]))]
    return _penrose_equations(guess, node.operand)


def _square_pairs(matrix: Formula) -> tuple[tuple[Formula, Formula], ...]:
    """Return the factors of a matrix that is written as Σ X ⊗ Y with square X and Y, or else nothing."""
    terms = [term.formula for term in summands(matrix)]
    pairs = tuple((x.left, x.right) for x in terms if isinstance(x, nodes.Kronecker))
    shapes = {x.shape for x, _ in pairs}
    if len(shapes) != 1 or any(rows != columns for rows, columns in shapes) or kronecker_sum(pairs) != matrix:
        return ()
    return pairs


def _under_vec(lhs: Formula, rhs: Formula) -> tuple[Equation, nodes.Reshape] | None:
    """Return X = Y for an equation vec X = vec Y, in which one side may be 0, and one of those vecs."""
    stacked = [side for side in (lhs, rhs) if isinstance(side, nodes.Reshape)]
    if len({side.operand.shape for side in stacked}) != 1:
        return None
    if not all(isinstance(side, nodes.Reshape | nodes.Zero) for side in (lhs, rhs)):
        return None
    zero = zeros(*stacked[0].operand.shape)
    left, right = (side.operand if isinstance(side, nodes.Reshape) else zero for side in (lhs, rhs))
    return (left, right), stacked[0]


def _negated(remainder: Formula | None) -> Formula | None:
    return None if remainder is None else -remainder


class _TensorProver:
    """The search on one claim. Each method that proves an equation adds it to the chain."""

    def __init__(self, chain: LemmaChain, values: ValueCache) -> None:
        self._chain = chain
        self._claim = chain.claim
        self._values = values
        self._expander = comparison.expander_for(chain.claim, Ledger(chain.modulus, metered=True))
        self._nodes = nodes.walk(chain.claim.formulas())
        inverses = [x for x in self._nodes if isinstance(x, nodes.Inverse | nodes.PseudoInverse)]
        self._tensor_inverses = [x for x in inverses if has_tensors([x])]
        self._plain_inverses = [x for x in inverses if x not in self._tensor_inverses]
        self._replacements: dict[Formula, Rewritten | None] = {}
        self._determinants: list[Formula] = []  # Those of sums of Kronecker products that have been met.
        self._equations = set(chain.claim.assume)  # Those that a remainder may cite.
        self._given = list(chain.claim.assume)

    def prove_claim(self) -> bool:
        """Replace what can be, from the inputs up, and then prove the claim."""
        for node in self._nodes:
            self._replacement(node)  # The result is cached, and its lemmas join the chain.
        for assumed in self._claim.assume:
            self._given += self._restated(assumed)
            if cleared := self._without_leading_inverse(assumed):
                self._given += self._restated(self._guess_from(cleared, [assumed]))
        goal = self._chain.goal
        return (
            self._prove(goal)
            or self._by_clearing(goal)
            or self._by_factoring(goal)
            or self._by_separation(goal)
            or self._with_unknown_products(goal)
        )

    # Single lemmas.

    def _by_networks(self, equation: Equation, *remainders: Formula | None) -> bool:
        """Prove that the sides differ by these remainders, and then the guesses that those cite."""
        remainder = remainder_sum(remainders)
        parts = [] if remainder is None else nodes.walk([remainder])
        differences = [(x.left, x.right) for x in parts if isinstance(x, nodes.Difference)]
        cited = [pair for pair in differences if pair in self._equations]
        symmetries = [pair for pair in self._claim.assume if pair[0] == pair[1].T and pair not in cited]
        # An equation x = x keeps an inverse in the lemma's claim, where only the remainder has it.
        stated = Claim(*equation, (*cited, *symmetries), self._claim.field)
        missing = [(x, x) for x in parts if x.can_be_undefined and x not in stated.undefinable_parts()]
        claim = replace(stated, assume=(*stated.assume, *missing))
        proof = NetworksProof(remainder)
        try:
            methods.check(claim, proof, Ledger(self._chain.modulus, BRIEF_TERMS, metered=True))
        except (Invalid, LimitError):
            return False
        return self._chain.adopt(claim, proof)

    def _guess_by_networks(self, equation: Equation, *remainders: Formula | None) -> Equation:
        self._equations.add(equation)
        return self._chain.guess(equation, lambda: self._by_networks(equation, *remainders))

    def _guess_from(self, equation: Equation, given: Sequence[Equation]) -> Equation:
        self._equations.add(equation)
        return self._chain.guess(equation, lambda: self._chain.prove(equation, given))

    # Replacing inverses and determinants.

    def _rewritten(self, formula: Formula) -> Rewritten:
        """Replace the functions of tensor products in a formula, and gather it."""
        new, remainder = substituted(formula, self._replacement)
        return Rewritten(gathered(new, self._expander), remainder)

    def _replacement(self, node: Formula) -> Rewritten | None:
        """Return what a function of a tensor product, such as its inverse, is proved to equal."""
        if not isinstance(node, nodes.Inverse | nodes.PseudoInverse | nodes.Determinant | nodes.Adjugate):
            return None
        if node not in self._replacements:
            self._replacements[node] = None
            if not has_tensors([node]):
                return None
            if isinstance(node, nodes.Determinant):
                self._replacements[node] = self._determinant_by_law(node)
            elif isinstance(node, nodes.Adjugate):
                self._replacements[node] = self._adjugate_by_guess(node)
            else:
                self._replacements[node] = self._inverse_by_guess(node)
        return self._replacements[node]

    def _guessed_inverse(self, node: nodes.Inverse | nodes.PseudoInverse) -> Formula | None:
        """Return a guess for an inverse, with no tensor product inverted, if it meets the definition."""
        matrix = node.operand
        guesser = InverseGuesser(self._plain_inverses, self._values)
        guess = guesser.guess(matrix, type(node))
        if guess is None:
            guess = guesser.guess(self._rewritten(matrix).formula, type(node))
        if guess is None or self._values.get(guess) != self._values.get(node):
            return None
        conditions = _conditions(guess, node)
        return guess if all(self._prove(pair) or self._by_separation(pair) for pair in conditions) else None

    def _inverse_by_guess(self, node: nodes.Inverse | nodes.PseudoInverse) -> Rewritten | None:
        """Replace an inverse by a guess that meets its definition, which only one matrix does."""
        guess = self._guessed_inverse(node)
        if guess is None or not self._chain.prove(
            (node, guess), _conditions(guess, node), [node.operand, guess]
        ):
            return None
        return self._replaced(node, guess)

    def _adjugate_by_guess(self, node: nodes.Adjugate) -> Rewritten | None:
        """Replace an adjugate by the determinant times a guess that is proved to be the inverse."""
        inverse = nodes.Inverse(node.operand)
        guess = self._guessed_inverse(inverse)
        if guess is None:
            return None
        value = node.operand.det() * guess
        if not self._chain.prove((node, value), _conditions(guess, inverse), [node.operand, guess]):
            return None
        return self._replaced(node, value)

    def _replaced(self, node: Formula, value: Formula) -> Rewritten:
        """Return the rewriting by a proved equation. Functions in its right side are replaced in turn."""
        self._equations.add((node, value))
        if isinstance(value, nodes.Determinant):
            return replaced_by(node, value)
        final, rest = substituted(value, self._replacement)
        return Rewritten(final, remainder_sum([nodes.Difference(node, value), rest]))

    def _determinant_by_law(self, node: nodes.Determinant) -> Rewritten | None:
        """Bring the operand to a sum of Kronecker products, and apply a law to that if one helps."""
        matrix, remainder = node.operand, None
        if len(_square_pairs(matrix)) != 1:
            matrix, remainder = self._rewritten(matrix)
        value, laws = self._law_for(matrix)
        if value == node:
            return None
        given = [] if matrix == node.operand else [self._guess_by_networks((node.operand, matrix), remainder)]

        def hints(usable: Sequence[Equation]) -> list[Law]:
            return [*laws, *map(DetEqualLaw, range(len(usable)))]

        if not self._chain.prove((node, value), given, hints=hints):
            return None
        return self._replaced(node, value)

    def _law_for(self, matrix: Formula) -> tuple[Formula, list[Law]]:
        """Return another form of a matrix's determinant, and the law that gives it."""
        pairs = _square_pairs(matrix)
        if len(pairs) == 1 and isinstance(matrix, nodes.Kronecker):
            law = DetKroneckerLaw(matrix)
            return law.value(), [law]
        if pairs:
            swapped = kronecker_sum((y, x) for x, y in pairs).det()
            if self._expander.expand(swapped) in map(self._expander.expand, self._determinants):
                return swapped, [DetSwapLaw(pairs)]
            self._determinants.append(matrix.det())
        return matrix.det(), []

    # The ways to prove an equation.

    def _prove(self, equation: Equation) -> bool:
        """Prove an equation by its networks, or in its gathered form."""
        difference, replaced = substituted(nodes.Difference(*equation), self._replacement)
        if self._by_networks(equation, replaced):
            return True
        for form in dict.fromkeys([difference, gathered(difference, self._expander)]):
            _, equalised = substituted(form, self._equal_factors(form).get)
            if equalised is not None and self._by_networks(equation, replaced, equalised):
                return True
        left, right = map(self._rewritten, equation)
        sides = left.formula, right.formula
        remainder: Formula = nodes.Difference(*sides)
        if unstacked := _under_vec(*sides):
            sides, vec = unstacked
            remainder = nodes.with_operands(vec, [nodes.Difference(*sides)])
        if not self._by_ordinary_methods(sides):
            return False
        self._equations.add(sides)
        return sides == equation or self._by_networks(
            equation, left.remainder, _negated(right.remainder), remainder
        )

    def _equal_factors(self, formula: Formula) -> dict[Formula, Rewritten]:
        """Guess, for the factors of tensor products, the shortest one with the same value up to sign."""
        tensors = [node for node in nodes.walk([formula]) if isinstance(node, TENSOR_KINDS)]
        factors = dict.fromkeys(x for node in tensors for x in node.operands if not has_tensors([x]))
        simplest: list[Formula] = [zeros(*x.shape) for x in factors]
        simplest += [eye(x.shape[0]) for x in factors if x.shape[0] == x.shape[1]]
        first_with: dict[tuple[nodes.Shape, Matrix], Formula] = {}
        found = {}
        for factor in [*simplest, *sorted(factors, key=SizeCounter())]:
            value = self._values.get(factor)
            if value is None:
                continue
            model = first_with.setdefault((factor.shape, value), factor)
            first_with.setdefault((factor.shape, -value), -model)
            if self._expander.expand(model) != self._expander.expand(factor):
                self._guess_from((factor, model), self._given + self._existing())
                found[factor] = replaced_by(factor, model)
        return found

    def _existing(self) -> list[Equation]:
        """List equations x = x, which let a lemma use inverses that its own sides do not mention."""
        return [(x, x) for x in self._plain_inverses]

    def _restated(self, assumed: Equation) -> Iterator[Equation]:
        """Yield an assumption in its gathered form, and without vec if that stands on both sides."""
        if not has_tensors(assumed):
            return
        left, right = map(self._rewritten, assumed)
        sides = left.formula, right.formula
        remainder = remainder_sum([nodes.Difference(*assumed), _negated(left.remainder), right.remainder])
        assert remainder is not None
        if unstacked := _under_vec(*sides):
            sides, vec = unstacked
            remainder = nodes.Reshape(remainder, *vec.operand.shape)
        if sides != assumed:
            yield self._guess_by_networks(sides, remainder)

    def _by_ordinary_methods(self, equation: Equation, known: Sequence[Equation] = ()) -> bool:
        """Prove an equation as if its tensor products were unknown matrices."""
        given = [*self._given, *known, *self._existing()]
        for node in nodes.walk(equation):
            if node in self._tensor_inverses:
                matrix, remainder = self._rewritten(node.operands[0])
                if matrix != node.operands[0]:
                    given.append(self._guess_by_networks((node.operands[0], matrix), remainder))
        if self._chain.prove(equation, given):
            return True
        if not analysis.has(nodes.Determinant | nodes.Trace, equation):
            return False
        claim = Claim(*equation, tuple(given), self._claim.field)
        if self._chain.prove_by(claim, determinants.prove_by_laws):
            return True
        if self._chain.modulus == 0:
            proof = GradientSearch(claim, self._chain.sizes, _STEPS_FOR_GRADIENTS).run()
            if proof is not None and self._chain.adopt(claim, proof):
                return True
        return self._chain.prove_by(claim, lambda inner: determinants.prove(inner, self._values))

    def _without_leading_inverse(self, equation: Equation) -> Equation | None:
        """Return G x = y for an equation x = G⁻¹ y, or a multiple of that, if G has tensor products."""
        for side, other in (equation, equation[::-1]):
            match summands(side):
                case [(number, product)]:
                    first, *rest = desugar.factors(product)
                    if isinstance(first, nodes.Inverse) and first in self._tensor_inverses:
                        return first.operand @ other, number * desugar.product(rest, first.shape[0])
        return None

    def _by_clearing(self, equation: Equation) -> bool:
        """Prove that x solves a linear system, in place of x = G⁻¹ y."""
        cleared = self._without_leading_inverse(equation)
        return cleared is not None and self._prove(cleared) and self._chain.prove(equation, [cleared])

    def _by_factoring(self, equation: Equation) -> bool:
        """Prove an equation in which each A C ⊗ B D has become the product of two unknown matrices."""
        sides = factored(equation[0]), factored(equation[1])
        inverses = [node for node in nodes.walk(equation) if node in self._tensor_inverses]
        operands = {node: factored(node.operand) for node in inverses if isinstance(node, nodes.Inverse)}
        known = list(self._inverse_pairs([*sides, *operands.values()]))
        for node, matrix in operands.items():
            if matrix != node.operand:
                same = self._guess_by_networks((node.operand, matrix))
                known += [self._guess_from(pair, [same]) for pair in _definitions(node, matrix)]
        if sides == equation and not known:
            return False
        if analysis.has(nodes.Determinant, equation):
            is_proved = self._by_ordinary_methods(sides, known)
        else:
            hidden = [node for node, matrix in operands.items() if matrix != node.operand]
            is_proved = self._chain.prove(sides, [*self._given, *known], hidden)
        self._equations.add(sides)
        return is_proved and (sides == equation or self._by_networks(equation, nodes.Difference(*sides)))

    def _inverse_pairs(self, formulas: Sequence[Formula]) -> Iterator[Equation]:
        """Guess equations P Q = I between the Kronecker products in some formulas and their transposes."""
        products = [node for node in nodes.walk(formulas) if isinstance(node, nodes.Kronecker)]
        compared = products[:_MAX_COMPARED]
        pairs: list[tuple[Formula, Formula]] = list(itertools.product(compared, compared))
        pairs += [pair for x in products for pair in ((x.T, x), (x, x.T))]
        for left, right in pairs:
            identity = eye(left.shape[0])
            if left.shape == right.shape[::-1] and self._values.get(left @ right) == self._values[identity]:
                equation = left @ right, identity
                yield self._chain.guess(equation, partial(self._prove, equation))

    def _by_separation(self, equation: Equation) -> bool:
        """Derive the separated form of an equation from the relations among its lifts."""
        separator = Separator()
        left, right = map(self._rewritten, equation)
        goal = separator.separated(left.formula), separator.separated(right.formula)
        known = list(self._separated_facts(separator))
        lifted = [self._guess_by_networks(*relation) for relation in separator.relations(known)]
        # A derivation knows the definitions of the inverses that it sees, and the promises of its inputs.
        given = [pair for pair in known if pair not in self._plain_definitions()] + lifted + self._existing()
        hidden = [node for node in nodes.walk(x for pair in [goal, *given] for x in pair) if _is_hidden(node)]
        if not hidden or not self._chain.prove(goal, given, hidden):
            return False
        self._equations.add(goal)
        return self._by_networks(equation, left.remainder, _negated(right.remainder), nodes.Difference(*goal))

    def _with_unknown_products(self, equation: Equation) -> bool:
        """Take each Kronecker product as an unknown matrix, so that its order of indices cannot clash."""
        products = [node for node in self._nodes if isinstance(node, nodes.Kronecker)]
        has_others = analysis.has(nodes.Hadamard | nodes.Reshape | nodes.Diag, equation)
        return bool(products) and has_others and self._chain.prove(equation, self._given, products)

    def _plain_definitions(self) -> list[Equation]:
        """List the equations that hold of the plain inverses and of the orthogonal inputs."""
        found = [pair for node in self._plain_inverses for pair in _definitions(node, node.operand)]
        for x in self._claim.symbols().values():
            if x.orthogonal:
                found += [(x.T @ x, eye(x.rows)), (x @ x.T, eye(x.rows))]
        return found

    def _separated_facts(self, separator: Separator) -> Iterator[Equation]:
        """Yield the assumptions and the definitions of the inverses, all in separated form."""
        for equation in self._plain_definitions():
            yield self._guess_from(equation, self._existing())
        facts = list(self._given)
        for node in self._tensor_inverses:
            facts += [self._guess_from(pair, []) for pair in _definitions(node, node.operand)]
        for fact in facts:
            if not has_tensors(fact):
                yield fact
                continue
            left, right = (substituted(side, self._replacement) for side in fact)
            sides = separator.separated(left.formula), separator.separated(right.formula)
            remainders = nodes.Difference(*fact), _negated(left.remainder), right.remainder
            yield fact if sides == fact else self._guess_by_networks(sides, *remainders)


def _is_hidden(node: Formula) -> bool:
    """Tell the parts that a derivation on lifts must not look inside: they would bring other letters."""
    is_inverse = isinstance(node, nodes.Inverse | nodes.PseudoInverse)
    return isinstance(node, nodes.Kronecker | nodes.Reshape) or (is_inverse and has_tensors([node]))


def applies(claim: Claim) -> bool:
    """Tell whether a claim has tensor products, and is small enough for these lemmas."""
    return has_tensors(claim.formulas()) and len(nodes.walk(claim.formulas())) <= _MAX_NODES


def _factors_under_adjugates(claim: Claim) -> list[Formula]:
    """List the square factors of the Kronecker products under a claim's adjugates."""
    matrices = [node.operand for node in nodes.walk(claim.formulas()) if isinstance(node, nodes.Adjugate)]
    products = [node for node in nodes.walk(matrices) if isinstance(node, nodes.Kronecker)]
    factors = dict.fromkeys(factor for product in products for factor in product.operands)
    square = [x for x in factors if x.shape[0] == x.shape[1]]
    return [x for x in square if not isinstance(x, nodes.Kronecker | nodes.Identity)]


def prove(chain: LemmaChain, values: ValueCache) -> bool:
    """Prove the chain's claim. For an adjugate, density may first have to provide the factors' inverses."""
    if _TensorProver(chain, values).prove_claim():
        return True
    inverter = Inverter(chain.claim, chain.modulus, chain.sizes)
    if not all(map(inverter.invert, _factors_under_adjugates(chain.claim))) or not inverter.inversions:
        return False
    inner = chain.for_claim(inverter.claim)
    if not _TensorProver(inner, values).prove_claim():
        return False
    proof = DensityProof(tuple(inverter.inversions), tuple(inner.lemmas))
    return chain.add(Lemma(chain.goal, chain.claim.assume, proof))
