"""Seeded formulas with tall, wide, square and diagonal inputs."""

import random

import formulab as fl


def random_formula(field: fl.Field, draw: random.Random) -> tuple[fl.Formula, dict[str, fl.Matrix]]:
    """Return a formula of up to four nested operations, and values for its inputs.

    An inverse is always of a sum with a square input, which keeps it from being singular by its shape.
    """
    sizes = {
        "n": draw.choice([300, 600, 1000]),
        "m": draw.choice([60, 150, 300]),
        "d": draw.choice([5, 20, 50]),
    }
    sizes["1"] = 1
    inputs = {}

    def leaf(rows: str, columns: str) -> fl.Formula:
        diagonal = rows == columns and draw.random() < 0.3
        name = f"{'D' if diagonal else draw.choice('AB')}_{rows}{columns}"
        if name not in inputs:
            inputs[name] = field.random(sizes[rows], 1 if diagonal else sizes[columns], seed=len(inputs))
        return fl.symbol(name, *(1 if x == "1" else fl.dims(x) for x in (rows, columns)), diagonal=diagonal)

    def part(rows: str, columns: str, depth: int) -> fl.Formula:
        if depth <= 0:
            return leaf(rows, columns)
        depth -= draw.choice([1, 1, 2])
        operations = ["@"] * 4 + ["+", "-", "T"]  # With repeats for weight.
        if rows == columns:
            operations += ["inv"] * 5
        match draw.choice(operations):
            case "@":
                middle = draw.choice("nnmd")
                return part(rows, middle, depth) @ part(middle, columns, depth)
            case "+":
                return part(rows, columns, depth) + part(rows, columns, depth)
            case "-":
                return part(rows, columns, depth) - part(rows, columns, depth)
            case "T":
                return part(columns, rows, depth).T
        return (part(rows, rows, depth) + leaf(rows, rows)).inv()

    return part(draw.choice("nmd"), draw.choice("nmd1"), 4), inputs
