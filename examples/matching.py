"""The size of a maximum matching in a changing graph: half the rank of its Tutte matrix (Lovász).

The Tutte matrix is X - Xᵀ, where X has a random element of GF(p) for each edge. Its rank is never too
high, and is too low only if a non-zero minor of degree at most n vanishes: probability at most n/p.
"""

import argparse
import random
import sys

import formulab as fl

P, STEPS = 2**31 - 1, 120


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "file", nargs="?", help="an edge list, with two vertex names on each line; by default a small example"
    )
    path = parser.parse_args().file
    try:
        import networkx as nx
    except ImportError:
        sys.exit('This example needs NetworkX: install the "examples" extra, or pip install networkx')

    if path:
        graph = nx.convert_node_labels_to_integers(nx.read_edgelist(path, data=False, encoding="utf-8-sig"))
    else:
        graph = nx.gnm_random_graph(30, 25, seed=1)
    if (n := len(graph)) < 2:
        sys.exit("The graph needs at least two vertices.")
    draw, X = random.Random(0), fl.symbol("X", n, n)
    weights = [[draw.randrange(P) * (u < v and graph.has_edge(u, v)) for v in range(n)] for u in range(n)]
    live = fl.maintain(X - X.T, {X: weights}, field=fl.GF(P))

    sizes = []
    for step in range(STEPS):
        if step % 2:
            graph.remove_edge(*(edge := draw.choice(list(graph.edges))))
        else:
            graph.add_edge(*(edge := draw.sample(range(n), 2)))
        live.set_entry(X, *sorted(edge), draw.randrange(P) * graph.has_edge(*edge))
        sizes.append(len(nx.max_weight_matching(graph, maxcardinality=True)))
        if live.rank() != 2 * sizes[-1]:
            sys.exit(f"NetworkX disagrees after step {step}.")
    print(f"{STEPS} edge updates on {n} vertices: the matching had {min(sizes)} to {max(sizes)} edges.")
    print(f"All agree with NetworkX. An answer is wrong with probability at most n/p = {n / P:.0e}.")


if __name__ == "__main__":
    try:
        main()
    except (fl.FormulabError, OSError, UnicodeError) as error:
        sys.exit(f"error: {error}")
