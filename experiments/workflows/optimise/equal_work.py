"""Runs of different paths for equal CPU time, by a count of work that no clock enters.

A sweep's time goes almost wholly to the attempts that reach the second test, and a hot start
under a strong bias has three times as many as the uniform measure. `benchmarks.annealing` compares
the count with the clock.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

from experiments.runner.lots import Batcher
from experiments.solving.running import run_record, solve_together
from experiments.text.strict_json import Json
from hypergraph import BiasLike, BiasPath, Ensemble, Hypergraph, Seed
from hypergraph.bias_path import as_measure_or_path
from hypergraph.search.driver import drive_batch
from hypergraph.support.seeds import substream
from mcmc import Schedule
from mcmc.batches import Annealing, Coolings, Footprint, footprint

# In units of the time that a second test spends on one of the vertex's hyperedges.
_ATTEMPT_WORK = 0.15
_SECOND_TEST_WORK = 25.0  # beside that of its hyperedges
_NOMINAL_SHARE = 0.1  # of the attempts reach the second test, in the sweeps that measure a budget
_PILOT_SHARE = 0.04  # of the budget
_SHORTEST_PILOT = 50


def _relative_costs(runs: Sequence[Annealing], device: str) -> list[float]:
    batch, costs = Coolings(runs, "sequential", device, stop_when_solved=False), []
    done = drive_batch(batch, [run.schedule.sweeps for run in runs], {"trace_points": 1})
    for chain, (graph, *_) in enumerate(runs):
        share = batch.chains.second_tests(chain) / done[chain].attempts
        test_work = _SECOND_TEST_WORK + graph.n_incidences / graph.n_vertices
        nominal = _ATTEMPT_WORK + _NOMINAL_SHARE * test_work
        costs.append((_ATTEMPT_WORK + share * test_work) / nominal)
    return costs


def relative_cost(
    graph: Hypergraph, schedule: Schedule, bias: BiasLike | BiasPath, seed: Seed
) -> float:
    """The work of a mean sweep along the whole schedule, over that of a nominal one."""
    run = Annealing(graph, schedule, as_measure_or_path(bias, graph), seed)
    return _relative_costs([run], "cpu")[0]


class _Trial(NamedTuple):
    """The arguments of a task."""

    k: int
    n: int
    sweeps: int
    bias: BiasLike | BiasPath
    t_start: float
    t_end: float
    seed: int
    device: str = "cpu"
    l: int | None = None
    alpha: float | None = None
    degrees: str | None = None
    nae: bool = False

    @property
    def ensemble(self) -> Ensemble:
        return Ensemble.of(self.k, self.l, self.alpha, self.degrees, self.nae)

    def annealing(self, graph: Hypergraph, sweeps: int, stream: int) -> Annealing:
        schedule = Schedule.linear(self.t_start, self.t_end, sweeps)
        bias = as_measure_or_path(self.bias, graph)
        return Annealing(graph, schedule, bias, substream(self.seed, stream))


def _path_scores(trials: list[_Trial]) -> list[Json]:
    draw, device = cache(lambda ensemble, n, seed: ensemble.draw(n, seed)), trials[0].device
    pilots, runs = [], []
    for trial in trials:
        graph = draw(trial.ensemble, trial.n, trial.seed)
        sweeps = max(round(_PILOT_SHARE * trial.sweeps), _SHORTEST_PILOT)
        pilots.append(trial.annealing(graph, sweeps, stream=1))
    for trial, pilot, cost in zip(trials, pilots, _relative_costs(pilots, device), strict=True):
        runs.append(trial.annealing(pilot.graph, max(round(trial.sweeps / cost), 1), stream=0))
    done = zip(runs, solve_together(runs, device, {"trace_points": 1}), strict=True)
    return [run_record(result) | {"budget": run.schedule.sweeps} for run, result in done]


def path_score(**given: Any) -> Json:
    """A run for the work of `sweeps` nominal sweeps. A short pilot finds how many that buys."""
    return _path_scores([_Trial(**given)])[0]


def _footprint(given: Json) -> Footprint:
    ensemble, n = _Trial(**given).ensemble, given["n"]
    return footprint((ensemble, n, given["seed"]), n, round(n * ensemble.mean_degree))


BATCHER = Batcher(
    _footprint,
    lambda tasks, checkpoints: _path_scores([_Trial(**given) for given in tasks]),
)
