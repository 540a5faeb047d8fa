"""`verify` on textbook identities and on ever deeper ones, beside what SymPy makes of them."""

import multiprocessing

import sympy

import formulab as fl
from benchmarks.harness import agree, mark, seconds, table, timed
from tests.verification import claims
from tests.verification.test_textbook import CASES

DEPTHS = {
    claims.woodbury: (1, 3, 6, 10),
    claims.sherman_morrison: (1, 3, 6, 10),
    claims.schur_orders: (3, 4, 6, 8),
    claims.kalman: (1, 3, 6, 10),
    claims.bfgs: (1, 2, 3, 4),
    claims.determinant_lemma: (1, 2, 4, 6),
}
PATIENCE = 10


def by_sympy(lhs: fl.Formula, rhs: fl.Formula) -> tuple[float, str]:
    """SymPy takes no assumptions on products, and cannot refute: it gets zero or it does not."""

    def forms() -> list:
        difference = sympy.block_collapse(lhs.to_sympy().doit() - rhs.to_sympy().doit())
        return [difference, sympy.simplify(difference), sympy.simplify(difference.expand())]

    try:
        time, found = timed(forms)
    except Exception:
        return 0, "an error"
    return time, "zero" if any(getattr(form, "is_ZeroMatrix", False) for form in found) else "not zero"


def patiently(lhs: fl.Formula, rhs: fl.Formula) -> str:
    with multiprocessing.Pool(1) as pool:
        try:
            time, outcome = pool.apply_async(by_sympy, (lhs, rhs)).get(PATIENCE)
        except multiprocessing.TimeoutError:
            return f"stopped at {PATIENCE} s"
    return f"{outcome} after {seconds(time)}" if time else outcome


def textbook() -> str:
    rows = []
    for label, twin, wanted in [("true claims", False, "proved"), ("false twins", True, "refuted")]:
        runs = [
            timed(lambda case=case, twin=twin: fl.verify(*claims.build(case, twin)))
            for case in CASES.values()
        ]
        times = sorted(time for time, verdict in runs if verdict.status == wanted)
        rows.append(
            [
                label,
                f"{len(times)} of {len(runs)} {wanted}",
                seconds(times[len(times) // 2]),
                seconds(times[-1]),
            ]
        )
    return table(["claims", "verdicts", "median", "slowest"], rows)


def run() -> str:
    rows, slowest = [], 0.0
    for family, depths in DEPTHS.items():
        times, theirs = [], []
        for depth in depths:
            time, verdict = timed(lambda claim=family(depth): fl.verify(*claim))  # noqa: B008
            agree(verdict.status, "proved", f"{family.__name__}({depth})")
            times.append(seconds(time))
            theirs.append(theirs[-1] if theirs and "stopped" in theirs[-1] else patiently(*family(depth)[:2]))
            slowest = max(slowest, time)
        rows.append(
            [f"`{family.__name__}`", ", ".join(map(str, depths)), ", ".join(times), "; ".join(theirs)]
        )
    deep = table(["family", "depths", "formulab proves it in", "SymPy's difference of the sides"], rows)
    target = mark("< 5 s each", slowest < 5)
    return f"{textbook()}\n\n{deep}\n\nThe slowest deep claim took {seconds(slowest)}. Target {target}."
