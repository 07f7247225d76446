"""What a comparison gives: tidy tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NotRequired, TypedDict

from experiments.figures.benchmark import draw_shares
from experiments.workflows.benchmark.design import Density
from experiments.workflows.statistics import Interval
from hypergraph.results import Result, Table
from hypergraph.support.canvas import Axes


class _AtDensity(TypedDict):
    l: NotRequired[int]
    alpha: NotRequired[float]


class _Where(_AtDensity):
    equal: str  # "sweeps", or "cpu" for equal CPU time
    arm: str
    name: NotRequired[str]  # of the arm, for people; results saved by 0.2 and before have none
    n: int


class _Planned(_Where):
    bias: str
    solver: str
    budget: int  # sweeps
    t_start: float
    t_end: float
    cpu_seconds: float


class Tuning(TypedDict):
    """The factors on an arm's default temperatures."""

    t_start: float
    t_end: float


class RunRow(_Planned):
    """The parameters and the result of one run."""

    k: int
    degrees: NotRequired[str]  # before alpha stretches it
    nae: NotRequired[bool]
    schedule: str
    replicas: int
    rung: NotRequired[int]  # the reference's budget, which this run's equals in sweeps or in time
    seed: int
    solved: bool
    violated: int
    ended: str
    sweeps: int
    attempts: int
    flips: int
    device: NotRequired[str]  # unless it is the CPU


class Cell(_Planned):
    """One arm at one density and N, over the instances, at the full budget."""

    instances: int
    solved: Interval  # the share
    violated: Interval  # the mean
    time_to_solution: Interval  # the median, in CPU seconds


class Pair(_Where):
    """An arm against the reference: on how many instances it did better and worse."""

    reference: str
    violated_difference: Interval
    better: int
    worse: int
    p_value: float


class Limit(_AtDensity):
    """The violated hyperedges per vertex that infinitely many sweeps would leave."""

    energy: Interval


class Scaling(TypedDict):
    """One arm's energy against sweeps, at the largest N, and its extrapolated threshold."""

    arm: str
    name: NotRequired[str]
    n: int
    sweeps: list[int]
    densities: list[float]
    energies: list[list[Interval]]  # [density][budget], in violated hyperedges per vertex
    exponent: Interval
    limits: list[Limit]
    threshold: Interval  # with its statistical error only
    threshold_with_systematics: NotRequired[Interval]


class _AtRung(TypedDict):
    equal: str
    n: int
    rung: int  # the reference's budget, in sweeps
    arm: str
    name: str


class HalfSolved(_AtRung):
    """The density at which one arm solves half of the instances, at one N and budget."""

    density: Interval
    densities: list[float]  # those that were run
    solved: list[Interval]  # the share, at each of them
    budget: int  # the arm's own sweeps: the median over the densities
    cpu_seconds: float  # of a run that uses them all: the median


class Gain(_AtRung):
    """The half-solved density of an arm, minus that of one that comes before it in the design."""

    reference: str
    difference: Interval


@dataclass(frozen=True, repr=False)
class Comparison(Result):
    """Tidy tables. Its frame holds the cells, and its plot their share solved at the largest N.

    Args:
        density: the key, "l" or "alpha", under which a row holds its density.
        tuning: by arm.
        runs: every measured run.
        cells: per arm, density and N, at equal sweeps and at equal CPU time.
        pairs: each other arm against the first, on the same instances.
        scaling: per arm, from the runs at equal sweeps.
        half_solved: per arm, N and budget of the ladder, at equal sweeps and at equal CPU time.
        gains: the differences between those, for every two arms.
        conclusion: what these numbers show, and what they leave open.
    """

    density: Density
    tuning: dict[str, Tuning]
    runs: list[RunRow]
    cells: list[Cell]
    pairs: list[Pair]
    scaling: list[Scaling]
    half_solved: Sequence[HalfSolved] = ()
    gains: Sequence[Gain] = ()
    conclusion: str = ""

    @property
    def names(self) -> dict[str, str]:
        """For each arm as the tables spell it, its name for people. The first is the reference."""
        return {run["arm"]: run.get("name", run["arm"]) for run in self.runs}

    def __repr__(self) -> str:
        densities = sorted({cell[self.density] for cell in self.cells})
        span = f"{self.density} = {densities[0]:g}" + f" to {densities[-1]:g}" * (
            len(densities) > 1
        )
        return f"<Comparison of {len(self.tuning)} arms at {span}: {len(self.runs)} runs>"

    def _table(self) -> Table:
        """An interval takes three columns, as in solved, solved_low and solved_high."""
        rows = []
        for cell in self.cells:
            row: dict[str, object] = {}
            for name, entry in cell.items():
                if isinstance(entry, Interval):
                    row |= {name: entry.value, f"{name}_low": entry.low, f"{name}_high": entry.high}
                else:
                    row[name] = entry
            rows.append(row)
        return rows

    def _draw(self, ax: Axes) -> None:
        draw_shares(ax, self)
