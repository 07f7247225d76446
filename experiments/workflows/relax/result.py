"""What a scan of the dynamics gives."""

import math
from dataclasses import dataclass

from experiments.figures.relax import draw_times
from experiments.workflows.statistics.divergence import PowerLaw
from hypergraph import Ensemble, Estimate, Measure
from hypergraph.results import Result, Table
from hypergraph.support.canvas import Axes
from hypergraph.support.records import Record
from hypergraph.support.types import Floats, Ints

SIGMAS, _LARGEST_ERROR = 3.0, 0.15


@dataclass(frozen=True, eq=False, repr=False)
class Decay(Record):
    """The dynamics at one `l` or `alpha`, and one `beta`, over instances of `n` vertices.

    `correlation` is the mean of s_i(0) s_i(t) at the times `sweeps`, with its `error`. `time` is
    the geometric mean of the sweeps until it is 1/2, and None if some instances, as many as
    `unrelaxed`, did not get there.
    """

    l: int | None
    beta: float
    n: int
    sweeps: Ints
    correlation: Floats
    error: Floats
    time: Estimate | None
    unrelaxed: int
    alpha: float | None = None

    @property
    def density(self) -> float:
        """The l or the alpha, whichever it has."""
        return self.alpha or self.l or 0

    @property
    def temperature(self) -> float:
        return 1 / self.beta if self.beta else math.inf


@dataclass(frozen=True, eq=False, repr=False)
class Relaxation(Result):
    """The `points` of a scan at this `k` and `bias`, along the `variable` "l", "alpha" or "T".

    `fit` is the power law of their times, or None if they do not settle one. `predicted` is the
    tree's threshold, if it has one. Its frame holds the times, and its plot draws them.
    `ensemble` is what the alphas stretch, and None for the regular one.
    """

    k: int
    bias: Measure
    variable: str
    points: list[Decay]
    fit: PowerLaw | None
    predicted: Estimate | None
    ensemble: Ensemble | None = None

    @property
    def density_name(self) -> str:
        """Either "l" or "alpha"."""
        return "alpha" if self.ensemble else "l"

    def position(self, point: Decay) -> float:
        """The l, alpha or temperature of a `point`, whichever varies."""
        return point.temperature if self.variable == "T" else point.density

    @property
    def agrees(self) -> bool | None:
        """Whether the divergence is within three errors of the tree's threshold.

        None if either is missing, or if the error is over 15 % of the threshold.
        """
        if self.fit is None or self.predicted is None:
            return None
        found, tree = self.fit.divergence, self.predicted
        if found.error > _LARGEST_ERROR * tree.value:
            return None
        return abs(found.value - tree.value) <= SIGMAS * math.hypot(found.error, tree.error)

    def __repr__(self) -> str:
        end = f"diverges at {self.variable} = {self.fit.divergence}" if self.fit else "no fit"
        return f"<Relaxation at {len(self.points)} points: {end}>"

    def _table(self) -> Table:
        return [
            {
                self.density_name: point.density,
                "T": point.temperature,
                "n": point.n,
                "time": point.time and point.time.value,
                "time_error": point.time and point.time.error,
                "unrelaxed": point.unrelaxed,
            }
            for point in self.points
        ]

    def _draw(self, ax: Axes) -> None:
        draw_times(ax, self)
