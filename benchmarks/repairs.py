"""`Verdict.repairs` on the textbook claims, each with one random slip in its text."""

import statistics
from collections import defaultdict
from typing import NamedTuple

from benchmarks.harness import agree, mark, seconds, table, timed
from formulab.verification.verdict import iter_repairs
from tests.verification.slips import OMISSIONS, TYPOS, with_a_slip
from tests.verification.test_textbook import CASES


class Outcome(NamedTuple):
    """Whether a claim got a repair, whether one of its repairs is an edit, and the time to the first."""

    repaired: bool
    edited: bool
    time: float


def outcomes(sorts: tuple[str, ...]) -> dict[str, list[Outcome]]:
    by_sort = defaultdict(list)
    for name, case in CASES.items():
        if (slipped := with_a_slip(case, 0, sorts)) is None:
            continue
        sort, verdict = slipped
        time, _ = timed(lambda verdict=verdict: next(iter_repairs(verdict), None))
        repairs = verdict.repairs()
        agree(all(repair.certificate.check() for repair in repairs), True, f"the repairs of {name}")
        by_sort[sort].append(Outcome(bool(repairs), not all(x.is_promise for x in repairs), time))
    return by_sort


def row(label: str, found: list[Outcome]) -> list:
    times = [outcome.time for outcome in found if outcome.repaired]
    edited = sum(outcome.edited for outcome in found)
    median = seconds(statistics.median(times)) if times else ""
    return [label, len(found), len(times), edited, sum(time < 1 for time in times), median]


def run() -> str:
    by_sort = outcomes(TYPOS)
    typos = [outcome for found in by_sort.values() for outcome in found]
    omissions = [outcome for found in outcomes(OMISSIONS).values() for outcome in found]
    rows = [row(sort, by_sort[sort]) for sort in TYPOS]
    rows += [row("all of these", typos), row("a whole factor or term left out", omissions)]
    head = ["slip", "claims", "repaired", "by an edit", "first repair within 1 s", "its median time"]
    share = sum(outcome.repaired for outcome in typos) / len(typos)
    target = mark("95%", share >= 0.95)
    return f"{table(head, rows)}\n\n{share:.0%} of the typos are repaired. Target {target}."
