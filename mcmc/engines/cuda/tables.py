"""What chains only read: their hypergraphs and weights, each on the GPU once."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from hypergraph.backends.cuda.gpu import Gpu
from hypergraph.instance import Hypergraph
from hypergraph.support.limits import available_cores
from hypergraph.support.types import Array, Ints
from mcmc.engines.cuda.records import CHAIN
from mcmc.engines.cuda.weights import Weights
from mcmc.engines.cuda.wiring import Format, Wiring, wire
from mcmc.engines.gpu_sizes import incidence_bytes

_INCIDENCES_AT_ONCE = 2**25  # that threads prepare, which takes about a gigabyte


class Member(NamedTuple):
    """A chain."""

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


def places_by[Key: Hashable](keys: Iterable[Key]) -> dict[Key, list[int]]:
    """Where each distinct key occurs."""
    places: dict[Key, list[int]] = {}
    for place, key in enumerate(keys):
        places.setdefault(key, []).append(place)
    return places


class Tables:
    """For `members` of one format, which may be in several groups.

    `records` has a fresh one for each, and `orders` the order of its vertices.
    """

    def __init__(self, members: Sequence[Member], form: Format) -> None:
        self.members, self.form = members, form
        self._by_graph = places_by(id(member.graph) for member in members).values()
        self._graphs = graphs = [members[places[0]].graph for places in self._by_graph]
        self._n_rows = sum(graph.n_incidences for graph in graphs)
        per_row = incidence_bytes(form.size, form.id_bytes)
        self.n_bytes = per_row * self._n_rows + sum(8 * g.n_vertices for g in graphs)
        self._by_weights = places_by(id(member.weights) for member in members).values()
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

    def _wirings(self) -> Iterator[Wiring]:
        """On threads, since the card waits meanwhile."""
        largest = max(graph.n_incidences for graph in self._graphs)
        count = min(available_cores(), len(self._graphs), _INCIDENCES_AT_ONCE // (largest + 1))
        if count < 2:
            yield from (wire(graph, self.form) for graph in self._graphs)
            return
        with ThreadPoolExecutor(count) as threads:
            yield from threads.map(lambda graph: wire(graph, self.form), self._graphs)

    def _upload_graphs(self, gpu: Gpu, numbers: _Pile) -> None:
        self.rows = gpu.empty((self._n_rows, self.form.row_words), np.uint32)
        rows_at = 0
        for places, graph, wiring in zip(
            self._by_graph, self._graphs, self._wirings(), strict=True
        ):
            order, bounds, starts, members, rows = wiring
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
            _, psi_size, tables, stretches = self.members[places[0]].weights
            if stretches:
                starts_at = numbers.add(stretches.starts[self.orders[places[0]]])
                self._note(places, stretch_steps=stretches.n_steps, stretches_at=starts_at)
            self._note(
                places, n_knots=len(tables), psi_size=psi_size,
                splits_size=tables.shape[1] - psi_size, knots_at=knots.add(tables),
            )  # fmt: skip
        self.knots = gpu.upload(np.concatenate(knots.parts))
