"""The strategies that `verify` tries, in order, until one proves or refutes the claim.

A *strategy* is one named way to look for a proof, a counterexample or a witness. Each gets a budget of its
own and a stream of random numbers that is derived from the seed, the claim and its name. The only thing
that passes from one to another is the first witness, without which nothing can be proved. So a strategy
can be added, tuned or removed without changing what any other finds from that witness.

`python -m benchmarks strategies` switches each one off and counts the verdicts that are lost.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Protocol

from formulab.errors import LimitError
from formulab.formulas import analysis, nodes
from formulab.formulas.binding import Binding, Point
from formulab.verification.budget import Exhausted
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.evidence import Evidence
from formulab.verification.findings import Findings
from formulab.verification.sampling import singular_points, sweeps
from formulab.verification.sampling.techniques import Technique
from formulab.verification.sampling.trials import SAMPLING, Trials
from formulab.verification.search import complements, density, determinants, equal_products, iterations
from formulab.verification.search.direct import FalseSizes
from formulab.verification.search.prover import Prover, Tactic
from formulab.verification.search.tensors import lemmas as tensor_lemmas

_SMALL_BUDGET = 100_000  # A strategy's share is never less than this, or than the whole budget.
_MORE_ROUNDS = 3  # Of special points, for a claim that is still open after the searches for a proof.
_PREDICTED_EFFORT = 100  # A counterexample that a decision predicts is worth this many usual budgets.
_GENERIC_SIZE = 5  # Lemmas are guessed at about this size, at which few things hold by accident.


@dataclass(frozen=True)
class Problem:
    """All that a strategy is given.

    Attributes:
        claim: What is to be decided.
        budget: The user's budget, from which each strategy derives its own.
        seed: The user's seed.
        witness: A point at which the claim has a value, once one is known.
    """

    claim: Claim
    budget: int
    seed: int
    witness: Point | None = None

    def trials(self, name: str, effort: int = 1, techniques: Technique = Technique.ALL) -> Trials:
        """Return a new sampler with the random stream of this name, and `effort` times the usual steps."""
        steps = effort * max(3 * self.budget, SAMPLING)
        return Trials(self.claim, self.seed, steps, stream=name, techniques=techniques, witness=self.witness)

    def prover(self, steps: int) -> Prover:
        """Return a new search for a proof."""
        assert self.witness is not None
        return Prover(self.claim, self.witness, steps)

    @cached_property
    def generic_point(self) -> Binding:
        """The point at which lemmas are guessed. It has its own stream, so it is the same whoever asks."""
        assert self.witness is not None
        trials = self.trials("generic point")
        return trials.generic(_GENERIC_SIZE) or trials.bound(self.witness)


class Strategy(Protocol):
    """One way to learn something about a claim."""

    @property
    def name(self) -> str:
        """Its name in the benchmark, which also selects its random stream."""

    @property
    def needs_witness(self) -> bool:
        """Whether it has to wait until a witness is known."""

    def run(self, problem: Problem) -> Findings:
        """Return what it finds within its budget."""


@dataclass(frozen=True)
class SamplingStrategy:
    """A strategy that tests the claim at points.

    Attributes:
        search: Draws and tests the points.
        techniques: The special ways to meet assumptions that it may use.
        effort: Its budget, as a multiple of the usual one for sampling.
    """

    name: str
    search: Callable[[Trials], None]
    needs_witness: bool = False
    techniques: Technique = Technique.NONE
    effort: int = 1

    def run(self, problem: Problem) -> Findings:
        """Sample until the search ends, its budget runs out, or its points outgrow `formulab.limits`."""
        trials = problem.trials(self.name, self.effort, self.techniques)
        with contextlib.suppress(Exhausted, LimitError):
            self.search(trials)
        return trials.findings


@dataclass(frozen=True)
class ProofStrategy:
    """A strategy that looks for a proof. It draws no random numbers.

    Attributes:
        search: Runs one method of the prover.
        share: It gets the user's budget divided by this, unless the budget is small already.
        is_final: Whether no later strategy repeats it with more steps. Only then does running out of
            steps mean that a larger budget may help.
    """

    name: str
    search: Callable[[Prover, Problem], Evidence | None]
    share: int = 1
    is_final: bool = True
    needs_witness: bool = True

    def run(self, problem: Problem) -> Findings:
        """Search, and report why the search ended."""
        steps = max(problem.budget // self.share, min(problem.budget, _SMALL_BUDGET))
        if steps == problem.budget and self.share > 1 and not self.is_final:
            return Findings()  # The later strategy would only repeat it.
        prover = problem.prover(steps)
        evidence = self.search(prover, problem)
        out_of_steps = self.is_final and prover.out_of_steps
        return Findings(evidence, out_of_steps=out_of_steps, out_of_memory=prover.out_of_memory)


@dataclass(frozen=True)
class DecisionStrategy:
    """The decision procedure. It needs no budget, and for a false claim it says at which sizes to look."""

    name: str
    needs_witness: bool = True

    def run(self, problem: Problem) -> Findings:
        """Prove the claim, or else look for the counterexample that the procedure predicts."""
        prover = problem.prover(problem.budget)
        evidence = prover.by_decision()
        if evidence is not None or prover.false_at is None or not problem.claim.is_general():
            return Findings(evidence)
        return _sample_multiples(self.name, problem, prover.false_at)


@dataclass(frozen=True)
class GradientStrategy:
    """The decision for products of determinants and sums of traces. It too says where to look."""

    name: str
    needs_witness: bool = True

    def run(self, problem: Problem) -> Findings:
        """Prove the claim, or else look for a counterexample at the sizes that its gradient points to."""
        prover = problem.prover(problem.budget)
        evidence, suspects = prover.by_gradients()
        if evidence is not None:
            return Findings(evidence)
        findings = Findings(out_of_steps=prover.out_of_steps)
        for false_at in suspects:
            findings.counterexample = _sample_multiples(self.name, problem, false_at).counterexample
            if findings.is_conclusive():
                break
        return findings


@dataclass(frozen=True)
class NetworkStrategy:
    """The decision for tensor products. It needs no budget, and bounds the size of a counterexample."""

    name: str
    needs_witness: bool = True

    def run(self, problem: Problem) -> Findings:
        """Prove the claim, or else look for the counterexample that its networks predict."""
        prover = problem.prover(problem.budget)
        evidence = prover.by_networks()
        if evidence is not None or prover.false_by_size is None:
            return Findings(evidence)
        search = partial(sweeps.up_to, largest=prover.false_by_size)
        return SamplingStrategy(self.name, search, effort=_PREDICTED_EFFORT).run(problem)


def _sample_multiples(name: str, problem: Problem, false_at: FalseSizes) -> Findings:
    """Look for a counterexample at the multiples of the sizes that a decision points to."""
    search = partial(sweeps.multiples, proportions=false_at.sizes, blocks=false_at.blocks)
    return SamplingStrategy(name, search, effort=_PREDICTED_EFFORT).run(problem)


def _tensor_lemmas(prover: Prover, problem: Problem) -> Evidence | None:
    return _lemmas(tensor_lemmas.prove)(prover, problem) if tensor_lemmas.applies(problem.claim) else None


def _determinant_laws(prover: Prover, problem: Problem) -> Evidence | None:
    return prover.by_chain(determinants.prove_by_laws)


def _equal_products(prover: Prover, problem: Problem) -> Evidence | None:
    if not analysis.has(nodes.Determinant, problem.claim.formulas()):
        return None
    assert problem.witness is not None
    return _lemmas(partial(equal_products.prove, sizes=problem.witness.sizes))(prover, problem)


def _lemmas(tactic: Tactic) -> Callable[[Prover, Problem], Evidence | None]:
    return lambda prover, problem: prover.by_lemmas(tactic, lambda: problem.generic_point)


def _derivation(prover: Prover, problem: Problem) -> Evidence | None:
    return prover.by_derivation()


def _with_generalised_inverses(trials: Trials) -> None:
    if trials.roles.generalised_inverses:
        trials.find_witness()
        trials.refute()


def _with_generalised_inverses_at_all_sizes(trials: Trials) -> None:
    if trials.roles.generalised_inverses:
        sweeps.small_sizes(trials)
        sweeps.large_sizes(trials)


def _more_special_points(trials: Trials) -> None:
    """Go on looking where counterexamples are rare, such as A² ≠ 0 with A B − B A = A."""
    for _ in range(_MORE_ROUNDS):
        if not trials.roles.uniform and trials.counterexample is None:
            trials.refute()


STRATEGIES: tuple[Strategy, ...] = (
    SamplingStrategy("witness", Trials.find_witness, effort=10),
    # Most claims are settled in a moment by these, and the short proofs are the ones that read best.
    ProofStrategy("short proof", lambda prover, _: prover.quickly(), is_final=False),
    SamplingStrategy("generalised inverses", _with_generalised_inverses, techniques=Technique.INVERSES),
    SamplingStrategy("likely counterexamples", Trials.refute, needs_witness=True),
    NetworkStrategy("networks"),
    SamplingStrategy(
        "commuting guesses", Trials.guess_jointly, techniques=Technique.COMMUTING | Technique.INVERSES
    ),
    SamplingStrategy("sieve", Trials.guess_jointly, techniques=Technique.SIEVE | Technique.INVERSES),
    DecisionStrategy("decision procedure"),
    ProofStrategy("rewriting", lambda prover, _: prover.by_rewriting()),
    ProofStrategy("entries", lambda prover, _: prover.by_entries()),
    ProofStrategy("tensor lemmas", _tensor_lemmas, share=4),
    # The textbook's laws give a shorter proof than the gradient does, where they give one at once.
    ProofStrategy("determinant laws", _determinant_laws, share=10, is_final=False),
    GradientStrategy("gradient"),
    ProofStrategy("equal products", _equal_products, share=10),
    # It may derive several goals, and the right one takes few steps.
    ProofStrategy("density lemmas", _lemmas(density.prove), share=4),
    ProofStrategy("determinant lemmas", _lemmas(determinants.prove)),
    # This one spends all it gets on each wrong guess, and its right guesses are quick to prove.
    ProofStrategy("step-by-step lemmas", _lemmas(iterations.prove), share=10),
    # A derivation tries several styles in turn. A brief round keeps one that fails from holding up the next.
    ProofStrategy("brief derivation", _derivation, share=10, is_final=False),
    ProofStrategy("complement lemmas", _lemmas(complements.prove)),
    ProofStrategy("derivation", _derivation),
    ProofStrategy("long expansion", lambda prover, _: prover.by_expansion()),
    # What is left is probably true. These give the evidence for that, and the bound on the error.
    SamplingStrategy("more special points", _more_special_points, needs_witness=True),
    SamplingStrategy("small sizes", sweeps.small_sizes),
    SamplingStrategy("large sizes", sweeps.large_sizes),
    SamplingStrategy(
        "generalised inverses at all sizes",
        _with_generalised_inverses_at_all_sizes,
        techniques=Technique.INVERSES,
    ),
    SamplingStrategy("singular N", singular_points.find, needs_witness=True),
)


def run_in_order(problem: Problem, strategies: Sequence[Strategy]) -> Iterator[tuple[Strategy, Findings]]:
    """Run strategies until one is conclusive, and yield each with its findings.

    Those that need a witness are passed over until there is one, and then come next.
    """
    waiting = list(strategies)
    while ready := [each for each in waiting if problem.witness is not None or not each.needs_witness]:
        strategy = ready[0]
        waiting.remove(strategy)
        findings = strategy.run(problem)
        yield strategy, findings
        if findings.is_conclusive():
            return
        if problem.witness is None and findings.witness is not None:
            problem = replace(problem, witness=findings.witness)
