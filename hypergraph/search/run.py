"""What a search gives back."""

from dataclasses import dataclass

import numpy as np

from hypergraph.results import Result, Table
from hypergraph.support.canvas import Axes, label
from hypergraph.support.records import Record
from hypergraph.support.types import Floats, Ints, Spins


@dataclass(frozen=True)
class Progress:
    """A search after `sweep` of its `sweeps`, and `cpu_seconds` of work.

    `energy` and `best_energy` are in violated hyperedges, and None while it has no colouring.
    """

    sweep: int
    sweeps: int
    energy: int | None
    best_energy: int | None
    cpu_seconds: float = 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Trace(Record):
    """The state after each of the sweeps in `sweep`. Acceptance is since the previous point."""

    sweep: Ints
    temperature: Floats
    energy: Ints
    best_energy: Ints
    acceptance: Floats
    p_histogram: Ints  # [point, p]: the number of vertices


@dataclass(frozen=True, eq=False, repr=False)
class Run(Result):
    """The best colouring that a search met. `violated` is recounted from the hypergraph.

    `ended` is "solved", "finished" (out of sweeps), "time limit", "interrupted", or
    "unsatisfiable" if no proper bicolouring exists. A portfolio names the `method` that decided.
    On a GPU, `cpu_seconds` is the run's share of the seconds on the clock that its batch took.
    Its table and its plot show the trace.
    """

    colouring: Spins
    violated: int
    ended: str
    sweeps: int
    attempts: int
    flips: int
    cpu_seconds: float
    final_colouring: Spins
    trace: Trace
    method: str | None = None

    @property
    def solved(self) -> bool:
        return self.violated == 0

    def __repr__(self) -> str:
        return (
            f"<Run on {self.colouring.size} vertices: {self.violated} violated, {self.ended} "
            f"after {self.sweeps} sweeps and {self.cpu_seconds:.3g} CPU s>"
        )

    def _table(self) -> Table:
        columns = dict(vars(self.trace))
        histogram = columns.pop("p_histogram")
        total = histogram @ np.arange(histogram.shape[1])
        return columns | {"p_mean": total / max(self.colouring.size, 1)}

    def _draw(self, ax: Axes) -> None:
        (line,) = ax.plot(self.trace.sweep, self.trace.energy, lw=1, alpha=0.5)
        ax.plot(self.trace.sweep, self.trace.best_energy, color=line.get_color())
        ax.plot(self.sweeps, self.violated, "o", color=line.get_color())
        label(ax, "sweep", "violated hyperedges (dark: the best so far)", whole_x=True)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a search. `run` holds the best colouring so far.

    Of a batch, `runs` lists all: the given `run` and the `others`. `run` is then the best of them.
    """

    def __init__(self, run: Run, *others: Run) -> None:
        super().__init__()
        self.runs = [run, *others]
        self.run = min(self.runs, key=lambda each: each.violated)
