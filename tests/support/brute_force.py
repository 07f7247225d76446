"""A tiny instance's law and counters, from their definitions and with no code of the chains."""

import math
from itertools import pairwise

import numpy as np


def randomly_signed(graph, seed=1):
    return graph.with_signs(np.random.default_rng(seed).choice([-1, 1], graph.n_incidences))


def gauged(graph, colouring, vertex):
    """The instance and the colouring, with the colour and all the signs of one vertex flipped."""
    gauge = np.where(np.arange(graph.n_vertices) == vertex, -1, 1)
    return graph.with_signs(graph.signs * gauge[graph.members]), colouring * gauge


def counts_of(graph, colouring):
    """p and m of each vertex, and the minority of each hyperedge."""
    signs = np.ones(graph.n_incidences) if graph.signs is None else graph.signs
    (p, m), minorities = np.zeros((2, graph.n_vertices), int), []
    for begin, end in pairwise(graph.offsets):
        members = graph.members[begin:end]
        is_true = signs[begin:end] * colouring[members] > 0
        sides = members[is_true], members[~is_true]
        minorities.append(min(map(len, sides)))
        for side in sides if len(members) > 1 else ():
            p[side] += len(side) == 1
            m[side] += len(side) == len(members)
    return p, m, np.array(minorities)


def law_of(graph, beta, psi, split=1.0):
    """By `index_of`. `psi` takes p and the degree, and `split` weighs a minority of 3."""
    weights = []
    for index in range(2**graph.n_vertices):
        p, _, minorities = counts_of(graph, 2 * (index >> np.arange(graph.n_vertices) & 1) - 1)
        of_edges = math.exp(-beta * np.sum(minorities == 0)) * split ** np.sum(minorities == 3)
        weights.append(of_edges * math.prod(map(psi, p, graph.degrees, strict=True)))
    return np.array(weights) / sum(weights)


def bumpy(p, degree):
    """The psi of `helpers.BUMPY`."""
    return (1, 0.5, 2, 0.8, 1.2)[min(p, 4)]
