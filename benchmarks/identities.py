"""`verify` on the textbook identities, beside what SymPy's `simplify` makes of them."""

import sympy

import formulab as fl
from benchmarks.harness import agree, mark, seconds, table, timed
from tests.verification.cases import IDENTITIES


def by_sympy(lhs: fl.Formula, rhs: fl.Formula) -> str:
    """SymPy takes no assumptions on products, and cannot refute: it gets zero or it does not."""
    try:
        difference = sympy.block_collapse(lhs.to_sympy().doit() - rhs.to_sympy().doit())
        forms = [difference, sympy.simplify(difference), sympy.simplify(difference.expand())]
    except Exception as error:
        return f"raises `{type(error).__name__}`"
    return "zero" if any(getattr(form, "is_ZeroMatrix", False) for form in forms) else "not zero"


def run() -> str:
    rows, slowest = [], 0.0
    for name, (status, *claim) in IDENTITIES.items():
        ours, verdict = timed(lambda claim=claim: fl.verify(*claim))
        agree(verdict.status, status, name)
        theirs, outcome = timed(lambda claim=claim: by_sympy(*claim[:2]))
        rows.append([name.replace("_", " "), status, seconds(ours), outcome, seconds(theirs)])
        slowest = max(slowest, ours)
    head = ["identity", "verdict", "time", "SymPy's difference of the sides", "time"]
    target = mark("< 1 s each", slowest < 1)
    return f"{table(head, rows)}\n\nThe slowest took {seconds(slowest)}. Target {target}."
