"""The measure on a small hypergraph, by visiting every colouring."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hypergraph.bias import BiasLike
from hypergraph.instance import Hypergraph, offsets_of, signs_of
from hypergraph.measure import Alphabet
from hypergraph.parsing import as_measure
from hypergraph.roles import is_monochromatic
from hypergraph.support.checks import InputError, check_beta, check_count
from hypergraph.support.records import Record
from hypergraph.support.types import Array, Floats, Ints, Spins

MAX_VERTICES = 24


@dataclass(frozen=True, eq=False, repr=False)
class Enumeration(Record):
    """Arrays have one entry per colouring; bit i of its index is set if vertex i has colour 1.

    Without a proper bicolouring at beta = inf, `log_z` is -inf and the averages are None.
    """

    n_vertices: int
    violated: Ints
    probabilities: Floats
    log_z: float
    energy: float | None
    entropy: float | None
    p_marginals: Floats | None  # [vertex, p]

    @property
    def n_proper(self) -> int:
        return int(np.count_nonzero(self.violated == 0))

    @property
    def fewest_violated(self) -> int:
        return int(self.violated.min())

    def colouring(self, index: int) -> Spins:
        """The colouring whose entries have this `index`."""
        index = check_count("the index", index, 0, self.violated.size - 1)
        return (2 * (index >> np.arange(self.n_vertices) & 1) - 1).astype(np.int8)


def _bits(graph: Hypergraph, chosen: Array | bool) -> list[int]:
    """For each hyperedge, a number with the bits of the vertices of its `chosen` incidences."""
    return np.diff(offsets_of((1 << graph.members) * chosen)[graph.offsets]).tolist()


def _tallies(marks: Iterable[Ints], n_marks: int, n_states: int) -> tuple[Ints, Ints]:
    """The distinct counts of each w among `marks`, as rows, and the row of each colouring."""
    counts, row = np.zeros((1, n_marks), int), np.zeros(n_states, np.int32)
    for w in marks:
        step = row * n_marks + w
        taken = np.flatnonzero(np.bincount(step))
        grown = counts[taken // n_marks] + np.eye(n_marks, dtype=int)[taken % n_marks]
        counts, merged = np.unique(grown, axis=0, return_inverse=True)
        renumber = np.zeros(taken[-1] + 1, np.int32)
        renumber[taken] = merged.ravel()
        row = renumber[step]
    return counts, row


def enumerate_colourings(
    graph: Hypergraph, bias: BiasLike = None, beta: float = math.inf
) -> Enumeration:
    """Weigh all 2^N colourings of `graph` by exp(-`beta` E) times their weight under `bias`.

    Logarithms and the entropy are natural ones, and totals over the hypergraph.
    """
    beta, n = check_beta(beta), graph.n_vertices
    if n > MAX_VERTICES:
        raise InputError(f"enumeration takes at most {MAX_VERTICES} vertices, got {n}")
    alphabet = Alphabet(as_measure(bias, graph), graph.sizes.tolist())
    states = np.arange(2**n, dtype=np.int32)
    masks, negated = _bits(graph, True), _bits(graph, signs_of(graph) < 0)

    def around(vertex: int) -> tuple[Ints, Ints]:
        alike = np.where(states >> vertex & 1, states, ~states)

        def marks() -> Iterator[Ints]:
            for mask, minus in zip(masks, negated, strict=True):
                if mask >> vertex & 1:
                    other_sign = minus ^ mask if minus >> vertex & 1 else minus
                    roles = np.bitwise_count((alike ^ other_sign if minus else alike) & mask)
                    yield alphabet.w[mask.bit_count()].astype(np.int32)[roles]

        return _tallies(marks(), len(alphabet), states.size)

    violated, log_weights = np.zeros_like(states), np.zeros(states.size)
    for mask, minus in zip(masks, negated, strict=True):
        up, size = np.bitwise_count((states ^ minus if minus else states) & mask), mask.bit_count()
        violated += is_monochromatic(up, size)
        log_weights += alphabet.log_splits[size][up]
    log_weights[violated > 0] -= beta * violated[violated > 0]
    forcing = []
    for counts, row in map(around, range(n)):
        log_weights += np.array([*map(alphabet.log_phi, counts.tolist())])[row]
        forcing.append((counts @ alphabet.forcing).astype(np.min_scalar_type(len(masks)))[row])
    top = log_weights.max()
    if top == -math.inf:
        return Enumeration(n, violated, np.zeros(states.size), -math.inf, None, None, None)
    log_z = float(top + np.log(np.exp(log_weights - top).sum()))
    law = np.exp(log_weights - log_z)
    entropy = float(-law[law > 0] @ (log_weights[law > 0] - log_z))
    marginals = np.array([np.bincount(p, law, graph.max_degree + 1) for p in forcing], float)
    return Enumeration(n, violated, law, log_z, float(law @ violated), entropy, marginals)
