"""The papers' lower-bound constructions and other awkward graphs, with their true counts.

The counts come from plain Python sets, not from the library.
"""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import networkx as nx

from sublin_spark.oracle import MemoryGraph, Oracle


@dataclass(frozen=True)
class Example:
    edges: list
    isolated: range = range(0)
    directed: bool = False

    def oracle(self, seed=0):
        src, dst = [u for u, _ in self.edges], [v for _, v in self.edges]
        return Oracle(
            MemoryGraph(src, dst, directed=self.directed, seed=seed, isolated=self.isolated)
        )

    @cached_property
    def adjacent(self):
        adjacent = defaultdict(set)
        for u, v in self.edges:
            adjacent[u].add(v)
            adjacent[v].add(u)
        return adjacent

    @cached_property
    def triangles(self):
        lists = self.adjacent
        return sum(len(lists[u] & lists[v]) for u in lists for v in lists[u] if u < v) // 3

    def truth(self, quantity):
        degrees = {
            "out": Counter(u for u, _ in self.edges),
            "in": Counter(v for _, v in self.edges),
            None: {vertex: len(others) for vertex, others in self.adjacent.items()},
        }
        if quantity.name == "stars":
            return sum(math.comb(d, quantity.p) for d in degrees[quantity.direction].values())
        if quantity.name == "paths":
            return sum(d * degrees["out"][vertex] for vertex, d in degrees["in"].items())
        return self.triangles if quantity.name == "triangles" else len(self.edges)


def matching(pairs, start=0):
    return [(start + 2 * i, start + 2 * i + 1) for i in range(pairs)]


def clique(size, start=0):
    return list(combinations(range(start, start + size), 2))


def hidden_star(pairs, leaves):
    """Aliakbarpour et al., Theorem 4.1: every 2-star is in one small star beside a matching."""
    return Example(matching(pairs) + [(-1, -2 - leaf) for leaf in range(leaves)])


def hidden_clique(pairs, size):
    """Tětek and Thorup, Theorem 37, and Eden and Rosenbaum: a clique beside a sparse graph."""
    return Example(matching(pairs) + clique(size, start=-size))


def chunks(dense, size, vertices):
    """Tětek and Thorup, Theorem 23: a few chunks are cliques, and all else has no edge."""
    edges = [edge for chunk in range(dense) for edge in clique(size, start=chunk * size)]
    return Example(edges, isolated=range(dense * size, vertices))


def one_back_edge(side):
    """Aliakbarpour et al., Theorem D.1: all arcs run one way but one, which is on every path."""
    forward = product(range(side), range(side, 2 * side))
    return Example([*forward, (side, 0)], directed=True)


def or_gadget(bits, width, outsiders):
    """Tětek and Thorup, Theorem 38: there are triangles just if some bit is set.

    Each bit joins either the top two or the bottom two parts of its section. The outsiders are
    next to all bottom parts, as the proof has it; its construction says the right-hand parts.
    """
    edges = []
    for section, bit in enumerate(bits):
        starts = [(4 * section + part) * width for part in range(4)]
        parts = [range(start, start + width) for start in starts]
        edges += product(*(parts[2:] if bit else parts[:2]))
        edges += product([*parts[2], *parts[3]], range(-outsiders, 0))
    return Example(edges, isolated=range(4 * len(bits) * width))


def padded_clique(size, leaves):
    """A clique whose vertices have leaves of their own: its edges join heavy to heavy."""
    pendant = [(hub, size + hub * leaves + i) for hub in range(size) for i in range(leaves)]
    return Example(clique(size) + pendant)


def shared_hubs(hubs, others):
    """Every list holds the same hubs."""
    return Example(list(product(range(-hubs, 0), range(others))))


def social(vertices=3_000, seed=1):
    """Power-law degrees, many triangles, and a dense core."""
    graph = nx.powerlaw_cluster_graph(vertices, 4, 0.6, seed=seed)
    graph.add_edges_from(nx.gnp_random_graph(60, 0.5, seed=seed).edges)
    return Example(list(graph.edges))


def social_arcs(vertices=3_000):
    """`social` with a third of its edges reversed and a third in both directions."""
    edges = social(vertices).edges
    forward = [edge for i, edge in enumerate(edges) if i % 3 != 0]
    return Example(forward + [e[::-1] for i, e in enumerate(edges) if i % 3 != 1], directed=True)
