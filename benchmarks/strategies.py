"""What each strategy of `verify` earns: the verdicts that are lost, and the time, when it is switched off.

Strategies do not affect each other except through the witness. So a claim is run again only without the
strategies that contributed to its verdict, and the findings of the others are reused.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import formulab as fl
from benchmarks.harness import seconds, table
from formulab.verification.checker.claim import Claim
from formulab.verification.findings import Findings
from formulab.verification.identity import BUDGET
from formulab.verification.strategies import STRATEGIES, Problem, Strategy, run_in_order
from tests.verification import claims, families
from tests.verification.cases import FOR_ONE_STRATEGY, IDENTITIES, claim_of
from tests.verification.test_identities import MORE
from tests.verification.test_textbook import CASES, CONSTRAINED, LAWS


@dataclass(eq=False)
class Remembered:
    """A strategy that runs once for each witness of one claim, and remembers how long that took."""

    strategy: Strategy
    runs: dict[str, tuple[Findings, float]] = field(default_factory=dict)
    last_time: float = 0

    @property
    def name(self) -> str:
        """The strategy's own."""
        return self.strategy.name

    @property
    def needs_witness(self) -> bool:
        """The strategy's own."""
        return self.strategy.needs_witness

    def run(self, problem: Problem) -> Findings:
        """Return the strategy's findings."""
        witness = problem.witness
        key = "none" if witness is None else repr((witness.sizes, [x.tolist() for x in witness.values()]))
        if key not in self.runs:
            start = time.process_time()
            self.runs[key] = self.strategy.run(problem), time.process_time() - start
        findings, self.last_time = self.runs[key]
        return findings


@dataclass
class Outcome:
    """How one claim fared.

    Attributes:
        status: "proved", "refuted" or "open".
        sizes: For an open claim, the number of sizes at which it held.
        time: The processor time of all strategies that ran.
        contributors: The strategies that gave the first witness, the conclusion, or sizes that passed.
    """

    status: str = "open"
    sizes: int = 0
    time: float = 0
    contributors: set[str] = field(default_factory=set)


def outcome(claim: Claim, strategies: list[Remembered]) -> Outcome:
    result, total, passing = Outcome(), Findings(), set()
    for strategy, findings in run_in_order(Problem(claim, BUDGET, 0), strategies):
        result.time += strategy.last_time
        if findings.is_conclusive() or (total.witness is None and findings.witness is not None):
            result.contributors.add(strategy.name)
        if findings.passed:
            passing.add(strategy.name)
        total.add(findings)
    if total.is_conclusive():
        result.status = "proved" if total.evidence else "refuted"
    else:
        result.sizes = len(total.passed)
        result.contributors |= passing
    return result


def all_claims() -> Iterator[Claim]:
    for case in (CASES | CONSTRAINED).values():
        yield claim_of(*claims.build(case))
        yield claim_of(*claims.build(case, twin=True))
    for _, *claim in (IDENTITIES | MORE).values():
        yield claim_of(*claim)
    for claim in LAWS.values():
        yield claim_of(*claim)
    for family, depth in families.DEPTHS.items():
        yield claim_of(*family(depth))
    for _, claim in FOR_ONE_STRATEGY.values():
        yield claim


def run() -> str:
    used, lost, sizes_lost, extra_time = Counter(), Counter(), Counter(), defaultdict(float)
    statuses = Counter()
    fl.verify(*claims.woodbury(1))  # Loads and compiles what the first claim would be charged for.
    for claim in all_claims():
        strategies = [Remembered(strategy) for strategy in STRATEGIES]
        usual = outcome(claim, strategies)
        statuses[usual.status] += 1
        for name in usual.contributors:
            without = outcome(claim, [each for each in strategies if each.name != name])
            used[name] += 1
            if without.status != usual.status:
                lost[name] += 1
            else:
                sizes_lost[name] += usual.sizes - without.sizes
                extra_time[name] += without.time - usual.time
    rows = []
    for name in (strategy.name for strategy in STRATEGIES):
        slower = seconds(extra_time[name]) if extra_time[name] > 0 else "none"
        rows.append([name, used[name], lost[name], sizes_lost[name], slower])
    head = ["strategy", "claims that use it", "verdicts lost", "tested sizes lost", "extra time for the rest"]
    counts = ", ".join(f"{statuses[status]} {status}" for status in ("proved", "refuted", "open"))
    return f"{table(head, rows)}\n\nOf {statuses.total()} claims: {counts}."
