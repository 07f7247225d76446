"""What a group of chains only reads: its hypergraphs and weights, each on the GPU once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hypergraph.backends.cuda.gpu import Gpu
from hypergraph.instance import Hypergraph
from hypergraph.support.types import Array, Ints
from mcmc.engines.cuda.records import CHAIN
from mcmc.engines.cuda.weights import Weights
from mcmc.engines.cuda.wiring import Format, wire


class Member(NamedTuple):
    """A chain of a group."""

    graph: Hypergraph
    weights: Weights
    key: int


class _Pile:
    """Arrays that will be uploaded as one."""

    def __init__(self) -> None:
        self.parts: list[Array] = []
        self.size = 0

    def add(self, part: Array) -> int:
        """Returns where it starts."""
        self.parts.append(part.ravel())
        self.size += part.size
        return self.size - part.size


def _places(things: Sequence[object]) -> list[list[int]]:
    """For each distinct object, where it is in the list."""
    places: dict[int, list[int]] = {}
    for place, thing in enumerate(things):
        places.setdefault(id(thing), []).append(place)
    return list(places.values())


class Tables:
    """`records` has a fresh one for each chain, and `orders` the order of its vertices."""

    def __init__(self, members: Sequence[Member], form: Format) -> None:
        self._members, self._form = members, form
        self._by_graph = _places([member.graph for member in members])
        graphs = [members[places[0]].graph for places in self._by_graph]
        self._n_rows = sum(graph.n_incidences for graph in graphs)
        words_per_row = form.row_words + (not form.size)
        self.n_bytes = 4 * words_per_row * self._n_rows + sum(8 * g.n_vertices for g in graphs)
        self._by_weights = _places([member.weights for member in members])
        for places in self._by_weights:
            _, _, tables, stretches = members[places[0]].weights
            self.n_bytes += tables.nbytes + (stretches.starts.nbytes if stretches else 0)
        self.records = np.zeros(len(members), CHAIN)
        self.records["key"] = np.array([member.key for member in members], np.uint64)
        self.orders: dict[int, Ints] = {}

    def upload(self, gpu: Gpu) -> None:
        numbers = _Pile()
        self._upload_graphs(gpu, numbers)
        self._upload_weights(gpu, numbers)
        self.numbers = gpu.upload(np.concatenate(numbers.parts, dtype=np.int32))

    def _note(self, places: list[int], **fields: int) -> None:
        for name, value in fields.items():
            self.records[name][places] = value

    def _upload_graphs(self, gpu: Gpu, numbers: _Pile) -> None:
        self.rows = gpu.empty((self._n_rows, self._form.row_words), np.uint32)
        rows_at = 0
        for places in self._by_graph:
            graph = self._members[places[0]].graph
            order, bounds, starts, members, rows = wire(graph, self._form)
            gpu.write(self.rows[rows_at : rows_at + len(rows)], rows)
            self._note(
                places, n_vertices=graph.n_vertices, n_classes=bounds.size - 1,
                max_degree=graph.max_degree, rows_at=rows_at,
                starts_at=numbers.add(starts), bounds_at=numbers.add(bounds),
                members_at=numbers.add(members),
            )  # fmt: skip
            self.orders |= dict.fromkeys(places, order)
            rows_at += len(rows)

    def _upload_weights(self, gpu: Gpu, numbers: _Pile) -> None:
        knots = _Pile()
        for places in self._by_weights:
            _, psi_size, tables, stretches = self._members[places[0]].weights
            if stretches:
                starts_at = numbers.add(stretches.starts[self.orders[places[0]]])
                self._note(places, stretch_steps=stretches.n_steps, stretches_at=starts_at)
            self._note(
                places, n_knots=len(tables), psi_size=psi_size,
                splits_size=tables.shape[1] - psi_size, knots_at=knots.add(tables),
            )  # fmt: skip
        self.knots = gpu.upload(np.concatenate(knots.parts))
