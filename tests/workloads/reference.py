"""What the workloads must give, for edges as triples of source, target and partition."""

from collections import defaultdict

import networkx as nx
import numpy as np


def ranks(placed):
    return nx.pagerank(nx.MultiDiGraph(_ends(placed)), alpha=0.85, tol=1e-14, max_iter=1000)


def exact_ranks(placed):
    """Solved directly, from networkx's transition matrix."""
    graph = nx.MultiDiGraph(_ends(placed))
    equations = nx.google_matrix(graph, alpha=0.85).T - np.eye(len(graph)) + 1
    return dict(zip(graph, np.linalg.solve(equations, np.ones(len(graph))), strict=True))


def error(rank, exact):
    assert rank.keys() == exact.keys()
    return sum(abs(rank[vertex] - exact[vertex]) for vertex in exact)


def ranks_after(placed, iterations):
    """Power iteration from equal ranks, on networkx's transition matrix."""
    graph = nx.MultiDiGraph(_ends(placed))
    step = nx.google_matrix(graph, alpha=0.85)
    rank = [1 / len(graph)] * len(graph)
    for _ in range(iterations):
        rank = rank @ step
    return dict(zip(graph, rank, strict=True))


def components(placed):
    groups = nx.connected_components(nx.Graph(_ends(placed)))
    return {vertex: min(group) for group in groups for vertex in group}


def partitions_of(placed):
    found = defaultdict(set)
    for src, dst, partition in placed:
        found[src].add(partition)
        found[dst].add(partition)
    return {vertex: sorted(partitions) for vertex, partitions in found.items()}


def mirrors(placed):
    return sum(len(partitions) - 1 for partitions in partitions_of(placed).values())


def _ends(placed):
    return [(src, dst) for src, dst, _ in placed]
