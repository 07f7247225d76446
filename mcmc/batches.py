"""Many annealing runs in one engine, which is where a GPU gains."""

from collections.abc import Callable, Hashable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from hypergraph import BiasLike, BiasPath, Hypergraph, InputError, Measure, Seed
from hypergraph.backends.needs import GpuNeeds
from hypergraph.bias_path import as_measure_or_path
from hypergraph.instance import check_hypergraph
from hypergraph.search.batch import Batch
from hypergraph.search.contract import Status
from hypergraph.search.driver import Controls, drive_batch, fixed_seed
from hypergraph.search.run import Run
from hypergraph.support.atomic import make_folder
from hypergraph.support.checks import check_choice, check_memory
from hypergraph.support.types import Floats
from mcmc.annealing import OnSchedule, check_schedule
from mcmc.engines import CHAINS, open_batch, start_of
from mcmc.engines.gpu_sizes import least_incidence_bytes, most_bytes
from mcmc.engines.protocol import ORDERS
from mcmc.schedule import Schedule, betas_of

CHAIN_NEEDS = GpuNeeds(CHAINS, 2, least_incidence_bytes)
_MOST_BETAS = 1 << 22  # in one call, if the runs differ in their schedules
_HOST_BYTES_PER_RUN = 20_000  # beside its colourings
_HOST_BYTES_PER_INCIDENCE = 24  # the instance, and the engine's tables of it


class Annealing(NamedTuple):
    """One run of a batch."""

    graph: Hypergraph
    schedule: Schedule
    bias: Measure | BiasPath
    seed: Seed
    start: ArrayLike | None = None


class Bytes(NamedTuple):
    host: int
    gpu: int


class Footprint(NamedTuple):
    """The most memory of a run. Those of a batch with the same `instance` need `shared` once."""

    instance: Hashable
    shared: Bytes
    own: Bytes

    @property
    def gpu(self) -> int:
        """If it runs alone."""
        return self.shared.gpu + self.own.gpu


def footprint(instance: Hashable, n_vertices: int, n_incidences: int) -> Footprint:
    shared, own = most_bytes(n_vertices, n_incidences)
    return Footprint(
        instance,
        Bytes(_HOST_BYTES_PER_INCIDENCE * n_incidences, shared),
        Bytes(_HOST_BYTES_PER_RUN + 4 * n_vertices, own),
    )


class Coolings(Batch):
    """Run i is chain i of one engine."""

    searches: list[OnSchedule]

    def __init__(
        self, runs: Sequence[Annealing], order: str, device: str, stop_when_solved: bool = True
    ) -> None:
        need = sum(_HOST_BYTES_PER_RUN + 4 * run.graph.n_vertices for run in runs)
        check_memory(f"a batch of {len(runs)} runs", need)
        starts = [start_of(run.graph, run.bias, run.seed, run.start) for run in runs]
        self.chains, self.stop_when_solved = open_batch(starts, order, device), stop_when_solved
        searches = [
            OnSchedule(run.graph, run.schedule, self.chains, chain, order, stop_when_solved)
            for chain, run in enumerate(runs)
        ]
        super().__init__(searches, device)
        numbers: dict[Schedule, int] = {}
        self._schedule_of = np.array([numbers.setdefault(r.schedule, len(numbers)) for r in runs])
        self._schedules = list(numbers)

    def _rows(self, places: list[int], row_of: Callable[[Schedule], Floats]) -> Floats:
        """Computed once for each schedule. A row that all runs share is not even copied."""
        used, rows = np.unique(self._schedule_of[places], return_inverse=True)
        table = np.array([row_of(self._schedules[number]) for number in used])
        if used.size > 1:
            return table[rows]
        shape, strides = (len(places), table.shape[1]), (0, table.itemsize)
        return np.lib.stride_tricks.as_strided(table, shape, strides)

    def advance(self, places: list[int], start: int, stop: int) -> list[int]:
        if len(self._schedules) > 1:
            stop = min(stop, start + 1 + _MOST_BETAS // len(places))
        betas = self._rows(places, lambda schedule: betas_of(schedule.temperatures(start, stop)))
        positions = self._rows(places, lambda schedule: schedule.positions(start, stop))
        return self.chains.sweep(places, betas, self.stop_when_solved, positions)

    def statuses(self, places: list[int]) -> list[Status]:
        tallies = zip(places, self.chains.tallies(places).tolist(), strict=True)
        return [self.searches[place].status_with(*tally) for place, tally in tallies]

    def temperatures(self, places: list[int], sweeps: list[int]) -> list[float]:
        @cache
        def temperature(number: int, sweep: int) -> float:
            return float(self._schedules[number].temperatures(sweep, sweep + 1)[0])

        return [*map(temperature, self._schedule_of[places].tolist(), sweeps, strict=True)]

    def p_histograms(self, places: list[int]) -> list[list[int]]:
        table = self.chains.p_histograms(places)  # as wide as the widest in the batch
        widths = ((table > 0) * np.arange(1, table.shape[1] + 1)).max(axis=1, initial=0)
        return [row[:width] for row, width in zip(table.tolist(), widths.tolist(), strict=True)]


def anneal_many(
    graphs: Hypergraph | Sequence[Hypergraph],
    schedule: Schedule,
    bias: BiasLike | BiasPath = None,
    *,
    seeds: Sequence[Seed],
    start: ArrayLike | None = None,
    order: str = "sequential",
    stop_when_solved: bool = True,
    device: str = "cpu",
    **controls: Unpack[Controls],
) -> list[Run]:
    """For each of `seeds`, the run that `anneal` gives. On a GPU they all advance at once.

    `graphs` is one hypergraph, or one for each seed. `schedule`, `bias`, `start`, `order`,
    `stop_when_solved` and `device` are as in `anneal`. The `controls` hold for the whole batch:
    progress has its lowest energies, and the checkpoint is a folder with a file for each run.
    Ctrl-C raises `Interrupted`, with all the `runs`.
    """
    streams = [fixed_seed(seed, controls) for seed in seeds]
    given = [graphs] * len(streams) if isinstance(graphs, Hypergraph) else list(graphs)
    if not streams or len(given) != len(streams):
        raise InputError(
            "expected one or more seeds, and one hypergraph or one for each seed; "
            f"got {len(streams)} seeds and {len(given)} hypergraphs"
        )
    distinct = {id(graph): check_hypergraph(graph) for graph in given}
    measures = {key: as_measure_or_path(bias, graph, device) for key, graph in distinct.items()}
    runs = [
        Annealing(graph, check_schedule(schedule), measures[id(graph)], stream, start)
        for graph, stream in zip(given, streams, strict=True)
    ]
    batch = Coolings(runs, check_choice("order", order, ORDERS), device, stop_when_solved)
    checkpoints: list[Path] | None = None
    if (path := controls.get("checkpoint")) is not None:
        folder = make_folder(path)
        checkpoints = [folder / f"{place}.npz" for place in range(len(runs))]
    return drive_batch(batch, [schedule.sweeps] * len(runs), controls, checkpoints)
