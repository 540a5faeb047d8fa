"""Certificates of every method, and a check of what their explanations print."""

import functools
import re

import formulab as fl
from formulab.formulas import analysis, nodes
from formulab.formulas.dimensions import names_of
from formulab.verification.explanations.lines import ProofRow, ShownEquation
from tests.oracle import Plain
from tests.verification import claims, evaluator
from tests.verification.cases import IDENTITIES, A, B, In, R, S, T, U, V, X, k, n

v, E = fl.symbol("v", n, 1), fl.symbol("E", 2, 2)
F4 = fl.GF(4)
K, W = F4.matrix([[2, 1], [0, 3]]), fl.symbol("W", 2, n)
VERDICTS = {
    "expansion": lambda: fl.verify((A + B) @ (A - B).T / 3, (A @ A.T - A @ B.T + B @ A.T - B @ B.T) / 3),
    "entries": lambda: fl.verify(E.inv() * E.det(), E.trace() * fl.eye(2) - E),
    "elimination": lambda: fl.reduce((X.T @ X).inv() @ X.T @ v).verify(),
    "derivation": lambda: fl.verify(*IDENTITIES["block_inverse"][1:]),
    "derivation-ordered": lambda: fl.verify((X.T @ X).pinv() @ X.T @ X @ X.T, X.T, [((A.T @ A).trace(), 0)]),
    "derivation-constants": lambda: fl.verify(K**3 @ W, K @ (K @ W * 1 - W) + K @ W + (K**3 - K**2) @ W),
    "derivation-reduction": lambda: fl.Reduction(A.inv() @ v, [[0, -1], [A, v]], 0, 0).verify(),
    "subspaces": lambda: fl.verify(*claims.woodbury(4)),
    "subspaces-reduction": lambda: fl.reduce(claims.woodbury(4)[1], "minimal").verify(),
    "lemmas": lambda: fl.verify(fl.block([[A, R], [S, T]]).det(), A.det() * (T - S @ A.inv() @ R).det()),
    "lemmas-iteration": lambda: fl.verify(*claims.bfgs(3)),
    "lemmas-sylvester": lambda: fl.verify((In + U @ V).det(), (fl.eye(k) + V @ U).det()),
}


@functools.cache
def certificate(name):
    return VERDICTS[name]().certificate


_explained = {}


def explained(found):
    """Explain each certificate once."""
    return (_explained.get(id(found)) or _explained.setdefault(id(found), (found, found.explain())))[1]


def printed(explanation):
    """Return each equation that is printed, with the new names put back."""
    equations, last = [], None
    for line in explanation._lines():
        if isinstance(line, ProofRow):
            equations.append((line.equation.lhs or last, last := line.equation.rhs))
        else:
            equations += [x for x in line if isinstance(x, ShownEquation) and line[0] != "with "]
    names, meanings = explanation._names, {}
    meanings |= {x: old for old, x in names.short.items() if old != x and isinstance(x, nodes.Symbol)}
    for name, meaning in names.definitions:  # By the printed definition, not by what it was meant to be.
        meanings[name] = analysis.substitutions([meaning], meanings)[meaning]
    new = analysis.substitutions([side for pair in equations for side in pair], meanings)
    return [(new[lhs], new[rhs]) for lhs, rhs in equations]


def with_unknowns(claim, formulas):
    """Return what the unknowns of a reduction stand for: blocks of N⁻¹, and zero for its kernel."""
    system, found = claim.rhs, {}
    for name, x in nodes.symbols_of(formulas).items():
        if name not in claim.symbols():
            j = int(re.search(r"\d+", name)[0])
            top, left = sum(system.widths[:j]), sum(system.heights[: system.column])
            whole = fl.Reduction(claim.lhs, system, 0, 0).matrix.inv()
            rows, columns = x.shape
            found[x] = (
                whole[top : top + rows, left : left + columns]
                if name[0].isupper()
                else fl.zeros(rows, columns)
            )
    return found


def false_equations(certificate, point):
    """Return the printed equations that fail at a point, by the oracle's arithmetic."""
    equations = printed(explained(certificate))
    sides = [side for pair in equations for side in pair]
    assert len(equations) >= 2
    new = analysis.substitutions(sides, with_unknowns(certificate.claim, sides))
    order = point.field.order
    inputs = {name: Plain.of(order, x.tolist(), x.shape) for name, x in point.items()}
    sizes = {name: 2 for x in nodes.walk(sides) for size in x.shape for name in names_of(size)}
    value = functools.partial(evaluator.value, inputs=inputs, sizes=sizes | point.sizes, order=order)
    return [(a, b) for a, b in equations if value(new[a]).tolist() != value(new[b]).tolist()]
