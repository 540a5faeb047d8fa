"""The longest step of a stream, with folds made at once and with `worst_case=True`."""

import gc
import random
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import formulab as fl
from benchmarks.harness import agree, seconds, table, timed, to_flint
from formulab.applications import OnlineSystem
from formulab.engines import Column, LookAhead, OneLayer, TwoLayer

FIELD, SIZE, EQUATIONS, RUNS = fl.GF(65521), 1500, 512, 3
Steps = list[Callable[[], Any]]


def engine_steps(kind: type, columns: bool, count: int, matrix: fl.Matrix, worst_case: bool) -> Steps:
    """Return steps of an update and a query: a column and a row, or an entry and an entry."""
    draw, schedule, steps = random.Random(0), [], []

    def call(method: str, *arguments: Any) -> Any:
        return getattr(engine, method)(*arguments)

    def step(update: tuple, value: Any, query: tuple) -> Any:
        call(*update, value)
        return call(*query)

    for number in range(count):
        i, j, k, m = draw.choices(range(SIZE), k=4)
        update, query = (("set_column", j), ("row", k)) if columns else (("set_entry", i, j), ("entry", k, m))
        value = FIELD.random(SIZE, 1, seed=number + 2) if columns else draw.randrange(FIELD.order)
        schedule += [update, query]
        steps.append(partial(step, update, value, query))
    arguments = (matrix, schedule) if kind is LookAhead else (matrix,)
    engine = kind(*arguments, worst_case=worst_case)
    return steps


def system_steps(matrix: fl.Matrix, worst_case: bool) -> Steps:
    system = OnlineSystem(EQUATIONS, FIELD, worst_case=worst_case)
    return [partial(system.add, row, number) for number, row in enumerate(matrix)]


def measured(steps: Callable[[], Steps]) -> tuple[np.ndarray, list]:
    """Return each step's best time over some runs, which leaves out the machine's pauses, and the answers."""
    runs = []
    for _ in range(RUNS):
        ready = steps()
        gc.collect()
        runs.append([timed(step) for step in ready])
    return np.min([[time for time, _ in run] for run in runs], axis=0), [answer for _, answer in runs[0]]


def compared(label: str, steps: Callable[[bool], Steps]) -> tuple[list[str], list]:
    (before, expected), (after, answers) = (measured(partial(steps, flag)) for flag in (False, True))
    agree(answers, expected, label)
    cells = [seconds(x) for times in (before, after) for x in (times.mean(), times.max())]
    return [label, *cells, f"{before.max() / after.max():.1f}× shorter"], answers


def run() -> str:
    matrix, rows = FIELD.random(SIZE, SIZE, seed=1), []
    streams = [(OneLayer, False, 460), (TwoLayer, False, 800), (Column, True, 240), (LookAhead, True, 240)]
    for kind, columns, count in streams:
        calls = "column updates and row queries" if columns else "entry updates and entry queries"
        label = f"`{kind.name}`, {count} {calls}"
        rows.append(compared(label, partial(engine_steps, kind, columns, count, matrix))[0])
    matrix = matrix[:EQUATIONS, :EQUATIONS]
    row, solutions = compared(f"`OnlineSystem`, {EQUATIONS} equations", partial(system_steps, matrix))
    agree(
        to_flint(matrix) * to_flint(solutions[-1]),
        to_flint(FIELD.matrix(list(range(EQUATIONS)))),
        "the system",
    )
    head = [
        "stream",
        "mean, amortised",
        "longest, amortised",
        "mean, `worst_case`",
        "longest, `worst_case`",
        "longest step",
    ]
    return table(head, [*rows, row])
