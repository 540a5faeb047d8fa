"""Put one slip into the text of a true claim. This shares no code with the repairs that undo it."""

import ast
import copy
import random

import formulab as fl
from tests.verification import claims

_ATTEMPTS = 60
TYPOS = ("sign", "transpose", "inverse", "number", "letter", "order", "extra factor", "extra term")
# What is left out may be long, and occur nowhere else. No small edit restores that.
OMISSIONS = ("dropped factor", "dropped term")


def _expression(text):
    return ast.parse(text, mode="eval").body


def _operator(node):
    return type(node.op) if isinstance(node, ast.BinOp) else None


def _variants(node, letters):
    """Yield each sort of slip with what a writer might put in place of one node."""
    text = f"({ast.unparse(node)})"
    if _operator(node) in (ast.Add, ast.Sub):
        yield "sign", ast.BinOp(node.left, ast.Sub() if _operator(node) is ast.Add else ast.Add(), node.right)
        yield "dropped term", node.left
        yield "extra term", _expression(f"{text} + {letters[0]}")
    if _operator(node) is ast.MatMult:
        yield "dropped factor", node.left
        yield "extra factor", _expression(f"{text} @ {letters[-1]}")
        if _operator(node.left) is ast.MatMult:  # A @ B @ C becomes A @ C @ B.
            first = ast.BinOp(node.left.left, ast.MatMult(), node.right)
            yield "order", ast.BinOp(first, ast.MatMult(), node.left.right)
        else:
            yield "order", ast.BinOp(node.right, ast.MatMult(), node.left)
    if isinstance(node, ast.UnaryOp):
        yield "sign", node.operand
    if isinstance(node, ast.Attribute) and node.attr == "T":
        yield "transpose", node.value
    if isinstance(node, ast.Call) and ast.unparse(node.func) == "inv":
        yield "inverse", node.args[0]
    if isinstance(node, ast.Constant):
        yield "number", ast.Constant(node.value + 1)
    if isinstance(node, ast.Name) and node.id in letters:
        yield "transpose", _expression(f"{text}.T")
        yield "inverse", _expression(f"inv{text}")
        yield "number", _expression(f"2 * {text}")
        for other in letters:
            yield "letter", _expression(other)


def _with_replaced(tree, old, new):
    return ast.unparse(copy.deepcopy(tree, {id(old): new}))


def with_a_slip(case, seed, sorts=TYPOS):
    """Return the sort of a random slip and the refuted verdict, or `None` if no slip is refuted."""
    source = random.Random(f"{seed} {case['lhs']} {case['rhs']}")
    by_sort = {}
    for side in ("lhs", "rhs"):
        tree = _expression(case[side])
        for node in ast.walk(tree):
            for sort, new in _variants(node, list(case["symbols"])):
                if sort in sorts:
                    by_sort.setdefault(sort, []).append({side: _with_replaced(tree, node, new)})
    for _ in range(_ATTEMPTS if by_sort else 0):
        sort = source.choice(sorted(by_sort))
        try:
            verdict = fl.verify(*claims.build(case | source.choice(by_sort[sort])), budget=100_000)
        except (fl.FormulabError, AttributeError, TypeError):  # The shapes do not fit, or it is no formula.
            continue
        if verdict.status == "refuted":
            return sort, verdict
    return None
