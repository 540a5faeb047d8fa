"""Dynamic reachability (Sankowski): u reaches v when entry (u, v) of (I - A)⁻¹ is not zero.

A has a random element of GF(p) for each edge. If there is no path the entry is 0, so "yes" is always
right. If there is one, the entry's numerator is a non-zero polynomial of degree below n, and so is
0 with probability under n/p. Each update also has a chance of at most n/p of being refused.
"""

import argparse
import random
import sys

import formulab as fl

P, STEPS = 2**61 - 1, 300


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
        graph = nx.read_edgelist(path, create_using=nx.DiGraph, data=False, encoding="utf-8-sig")
        graph = nx.convert_node_labels_to_integers(graph)
    else:
        graph = nx.gnm_random_graph(40, 55, seed=1, directed=True)
    if (n := len(graph)) < 2:
        sys.exit("The graph needs at least two vertices.")
    draw, A = random.Random(0), fl.symbol("A", n, n)
    weights = [[draw.randrange(P) * graph.has_edge(u, v) for v in range(n)] for u in range(n)]
    live = fl.maintain((fl.eye(n) - A).inv(), {A: weights}, field=fl.GF(P))

    reached = 0
    for step in range(STEPS):
        if step % 2:
            graph.remove_edge(*(edge := draw.choice(list(graph.edges))))
        else:
            graph.add_edge(*(edge := draw.sample(range(n), 2)))
        live.set_entry(A, *edge, draw.randrange(P) * graph.has_edge(*edge))
        u, v = draw.sample(range(n), 2)
        reached += (answer := live.entry(u, v) != 0)
        if answer != nx.has_path(graph, u, v):
            sys.exit(f"NetworkX disagrees on whether {u} reaches {v}.")
    print(f"{STEPS} edge updates on {n} vertices, a query after each: {reached} found a path.")
    print(f"All agree with NetworkX. A query is wrong with probability under n/p = {n / P:.0e}.")


if __name__ == "__main__":
    try:
        main()
    except (fl.FormulabError, OSError, UnicodeError) as error:
        sys.exit(f"error: {error}")
