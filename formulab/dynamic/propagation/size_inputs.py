"""Appending rows without starting anew.

`append_rows` first pads the inputs with rows of zeros, and then writes the new rows as an ordinary
update. That is right only if the padding changes nothing that is stored. It leaves XᵀX alone, but not
the number n, nor 1ᵀ1: these depend on the size itself.

So when a dimension n grows, each column of ones and each identity of that size becomes a *size input*:
a hidden mutable input, which is padded with zeros and then given ones. The number n is written 1ᵀ1.
A running mean then costs the new rows alone.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

from formulab.formulas import analysis, eye, nodes, ones, symbol
from formulab.formulas.dimensions import Size, terms_of
from formulab.formulas.nodes import Formula


def _only_grows(size: Size, growing: Collection[str]) -> bool:
    """Tell whether a size has one of the growing dimensions in it, and subtracts none of them."""
    counts = [count for names, count in terms_of(size).items() if any(name in growing for name in names)]
    return bool(counts) and min(counts) > 0


def _is_dimension(node: Formula) -> bool:
    """Tell whether a node is a dimension used as a number, which is written as the trace of an identity."""
    return isinstance(node, nodes.Trace) and isinstance(node.operand, nodes.Identity)


def with_size_inputs(
    formulas: Sequence[Formula], growing: Collection[str]
) -> tuple[dict[Formula, Formula], dict[str, Formula]]:
    """Replace the vectors of ones, the identities and the dimensions that grow by size inputs.

    Returns:
        What each part of the formulas becomes; and by name, the column of ones or the identity that each
        size input stands for.
    """
    longest_name = max(map(len, nodes.symbols_of(formulas)), default=0)
    prefix = "#" * (longest_name + 1)  # Longer than any name of the user's, so none clashes.
    names: dict[Formula, str] = {}

    def input_for(constant: Formula) -> Formula:
        name = names.setdefault(constant, f"{prefix}{len(names)}")
        return symbol(name, *constant.shape, diagonal=isinstance(constant, nodes.Identity))

    replacements: dict[Formula, Formula] = {}
    for node in nodes.walk(formulas, closed=_is_dimension):
        rows, columns = node.shape
        if _is_dimension(node):
            dimension = node.operands[0].shape[0]
            if _only_grows(dimension, growing):
                column = input_for(ones(dimension, 1))
                replacements[node] = column.T @ column
        elif isinstance(node, nodes.Identity) and _only_grows(rows, growing):
            replacements[node] = input_for(eye(rows))
        elif isinstance(node, nodes.Ones) and columns == 1 and _only_grows(rows, growing):
            replacements[node] = input_for(node)
        elif isinstance(node, nodes.Ones) and rows == 1 and _only_grows(columns, growing):
            replacements[node] = input_for(ones(columns, 1)).T
    size_inputs = {name: constant for constant, name in names.items()}
    return analysis.substitutions(formulas, replacements), size_inputs
