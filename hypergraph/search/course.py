"""What the driver keeps of one search: its sweeps and seconds, its trace and its checkpoint."""

import numpy as np

from hypergraph.instance import as_spins
from hypergraph.search.contract import Search, Status, nested, unnested
from hypergraph.search.run import Run, Trace
from hypergraph.support.atomic import PathLike
from hypergraph.support.checkpoint import Checkpoint, deferred_digest
from hypergraph.support.types import Array, Floats

_DOUBLINGS = 12  # of the sweeps, over which a run of unknown length spreads its trace points


class Course:
    """A search on its way through `sweeps` sweeps, with a trace of about `points` rows.

    A row is: sweep, temperature, energy, best, attempts, flips, histogram of p.
    """

    status: Status  # as the driver last read it

    def __init__(self, search: Search, sweeps: int, points: int) -> None:
        self.search, self.sweeps, self.points = search, sweeps, points
        self.sweep, self.cpu_seconds = 0, 0.0
        self.ended: str | None = None
        self.checkpoint: Checkpoint | None = None
        self._rows: list[list[float | None]] = []

    def resume_from(self, path: PathLike, every: float, device: str) -> None:
        """Take up the checkpoint at `path`, if there is one yet."""
        assert self.search.identity is not None
        signs = [] if self.search.graph.signs is None else [self.search.graph.signs]
        points = [self.points] if self.search.traced else []
        identity = deferred_digest(*self.search.identity, *points, *signs)
        self.checkpoint = Checkpoint(path, identity, every, device)
        if saved := self.checkpoint.load():
            self.search.restore(unnested("search", saved))
            self.sweep, self.cpu_seconds = int(saved["sweep"]), float(saved["cpu_seconds"])
            self._rows = saved["trace"].tolist()

    def snapshot(self) -> dict[str, Array]:
        clocks = {"sweep": np.array(self.sweep), "cpu_seconds": np.array(self.cpu_seconds)}
        return nested("search", self.search.snapshot()) | clocks | {"trace": self._table()}

    def next_point(self) -> int:
        """The sweep after which the trace gets its next row."""
        point = self.sweep * self.points // self.sweeps + 1
        even = -(-point * self.sweeps // self.points)
        if not self.search.ends_early or self.points < _DOUBLINGS:
            return even
        least = 16 if self.search.graph.n_incidences < 1e5 else 128  # a row costs a few sweeps
        doubling = 1 << max(self.sweep.bit_length() - 1, 0)
        step = max(doubling >> ((self.points // _DOUBLINGS).bit_length() - 1), least)
        return min(even, (self.sweep // step + 1) * step)

    def lacks_row(self) -> bool:
        last = self._rows[-1][0] if self._rows else 0
        return self.search.traced and self.sweep != last

    def add_row(self, temperature: float, p_histogram: list[int]) -> None:
        status = self.status
        counts = status.energy, status.best_energy, status.attempts, status.flips
        self._rows.append([self.sweep, temperature, *counts, *p_histogram])

    def _table(self) -> Floats:
        table = np.zeros((len(self._rows), max(map(len, self._rows), default=7)))
        for target, row in zip(table, self._rows, strict=True):
            target[: len(row)] = row
        return table

    def _trace(self) -> Trace:
        table = self._table()
        sweep, energy, best = table[:, [0, 2, 3]].astype(np.int64).T
        attempts, flips = np.diff(table[:, 4:6], axis=0, prepend=0).T
        acceptance = flips / np.maximum(attempts, 1)
        return Trace(sweep, table[:, 1], energy, best, acceptance, table[:, 6:].astype(np.int64))

    def result(self) -> Run:
        """With the best colouring recounted. One that has not ended counts as interrupted."""
        search, status, ended = self.search, self.status, self.ended or "interrupted"
        colouring = as_spins(search.graph, search.best_colouring())
        violated = search.graph.count_violated(colouring)
        # Ctrl-C can fall between the update of a colouring and that of its counters.
        miscounted = ended != "interrupted" and status.best_energy not in (None, violated)
        if miscounted or (ended == "solved" and violated):
            raise RuntimeError(f"the search reported {status}, and a recount gave {violated}")
        return Run(
            colouring=colouring,
            violated=violated,
            ended="solved" if status.best_energy is None and not violated else ended,
            sweeps=self.sweep,
            attempts=status.attempts,
            flips=status.flips,
            cpu_seconds=self.cpu_seconds,
            final_colouring=as_spins(search.graph, search.colouring()),
            trace=self._trace(),
            method=status.method,
        )
