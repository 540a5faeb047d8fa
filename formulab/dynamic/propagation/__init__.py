"""The plan `propagate`: a change travels up the formula, from node to node, as a thin product U Vᵀ.

Some nodes *keep* a value: every inverse does, and so does a sum or product that is small and dear to
compute, such as XᵀX for a tall X. The others are *virtual*, and are read through their operands.
Of the kept nodes, the sums and products are called *stored*. A matrix is *thin* if it has only a few rows or
columns, and *wide* if it has many of both.

| File | Holds |
| --- | --- |
| `rewriting.py`, `size_inputs.py` | The formula, rewritten into the nodes that can pass a change on |
| `roles.py` | The ways in which a node's value can be had |
| `costs.py` | A role for each node, and the estimated time of an update and a query with those roles |
| `storage_plan.py` | The search for the cheapest roles, and its result |
| `reader.py` | Reading any node |
| `update.py` | One update, on its way up |
| `state.py` | The kept values at one moment |
"""
