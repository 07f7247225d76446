"""What the driver asks of a search."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

from hypergraph.instance import Hypergraph
from hypergraph.support.types import Array, Ints, Spins


@dataclass(frozen=True)
class Status:
    """Where a search stands, in violated hyperedges: its `energy` now, and its `best_energy`.

    Both are None while it has no colouring. `attempts` and `flips` count moves since the start.
    `ended` is set once there is nothing more to do: to "solved", "finished" or "unsatisfiable".
    A search that consists of others names the `method` that decided.
    """

    energy: int | None
    best_energy: int | None
    attempts: int = 0
    flips: int = 0
    ended: str | None = None
    method: str | None = None


class Search(ABC):
    """The state of one solver on `graph`. The driver adds limits, progress and checkpoints.

    A subclass defines the four abstract methods. It may define others, to save recounts.
    """

    traced = True  # whether the run gets a trace
    ends_early = False  # whether it tends to use few of its sweeps, so that the trace starts dense
    identity: tuple[object, ...] | None = None  # all that fixes its path; by default, its plan
    other_cpu_seconds = 0.0  # spent outside the thread of `advance`, less any of repeated work

    def __init__(self, graph: Hypergraph) -> None:
        self.graph = graph

    @abstractmethod
    def advance(self, start: int, stop: int) -> int:
        """Do the sweeps `start` .. `stop` - 1, or fewer; return how many.

        The path must not depend on where it is cut, since the driver cuts it by the clock. It is
        called until `status` has ended or the sweeps are done, also after it has returned 0.
        """

    @abstractmethod
    def best_colouring(self) -> Spins:
        """The best colouring so far: 1 or -1 for each vertex."""

    @abstractmethod
    def snapshot(self) -> dict[str, Array]:
        """The whole state, random numbers included, as arrays that need no pickling."""

    @abstractmethod
    def restore(self, saved: dict[str, Array]) -> None:
        """Go back to the state that `snapshot` gave, which is in `saved`."""

    def colouring(self) -> Spins:
        """The colouring that the search stands on."""
        return self.best_colouring()

    def status(self) -> Status:
        """The energies and counters, which the driver reads after each call of `advance`."""
        energy, best = map(self.graph.count_violated, (self.colouring(), self.best_colouring()))
        return Status(energy, best, ended=None if best else "solved")

    @cached_property
    def _unavoidable(self) -> int:
        """The hyperedges that every colouring violates."""
        return int((self.graph.sizes < 2).sum())

    def _ending(self, best_energy: int) -> str | None:
        if best_energy > self._unavoidable:
            return None
        return "finished" if best_energy else "solved"

    def forcing_counts(self) -> Ints:
        """p for each vertex of `colouring()`, for the trace."""
        return self.graph.forcing_counts(self.colouring())

    def temperature(self, sweep: int) -> float:
        """The temperature of this `sweep`, for the trace; NaN if the search has none."""
        return math.nan


def advance_part(whole: Search, part: Search, start: int, stop: int) -> int:
    """The seconds that `part` spends on other threads count for the `whole`."""
    before = part.other_cpu_seconds
    done = part.advance(start, stop)
    whole.other_cpu_seconds += part.other_cpu_seconds - before
    return done


def nested(prefix: str, arrays: dict[str, Array]) -> dict[str, Array]:
    """The snapshot of a part, as it stands in that of the whole."""
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def unnested(prefix: str, arrays: dict[str, Array]) -> dict[str, Array]:
    own = (name for name in arrays if name.startswith(f"{prefix}."))
    return {name.removeprefix(f"{prefix}."): arrays[name] for name in own}
