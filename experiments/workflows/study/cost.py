"""A rough cost of a study, from short trials on this machine."""

import math
from collections.abc import Iterable
from functools import cache

from cavity import bounds, irregular, reconstruct
from cavity.irregular.bounds import scan
from cavity.irregular.recursion import Sampler
from cavity.irregular.rs import forest_of
from cavity.tree.steering import default_population
from cavity.tree.verdict import plateau_depth
from experiments.runner import Task
from experiments.solving import make_plan, solve
from experiments.solving.plan import rescheduled
from experiments.solving.profile import Profile
from experiments.text.strict_json import Json, plain
from experiments.workflows.planted import PLANTED
from experiments.workflows.tree.irregular import IRREGULAR, ensemble_in
from hypergraph import Ensemble, ErdosRenyi, random_regular, read_file
from hypergraph.backends.devices import is_gpu

# Typical, at the default population.
_ITERATIONS = {
    "threshold": 1200,
    "thresholds": 6000,
    "irregular_threshold": 1200,
    "irregular_thresholds": 2000,
}
_TRIAL_N, _TRIAL_L, _TRIAL_SWEEPS = 4000, 49, 1000
_PLANTING_SWEEPS = 2000  # of annealing, that cost as much as planting
_TRIAL_SECONDS = 0.2  # of CPU time: some solvers' sweeps cost a hundred times those of others


@cache
def _seconds_per_incidence(solver: str) -> float:
    graph = random_regular(5, _TRIAL_L, _TRIAL_N, seed=0)
    plan = make_plan(graph, "eps=0.05", solver, sweeps=_TRIAL_SWEEPS)
    solve(graph, rescheduled(plan, sweeps=1), seed=0)  # loading the kernels is no part of the cost
    run = solve(graph, plan, seed=0, cpu_limit=_TRIAL_SECONDS)
    return run.cpu_seconds / (run.sweeps * graph.n_incidences)


@cache
def _seconds_per_member() -> float:
    return reconstruct(5, 48, "b=1.2", population=50_000, iterations=20, seed=0).cpu_seconds / 1e6


@cache
def _seconds_per_child() -> float:
    """On an irregular tree, a member costs in proportion to its degree."""
    ensemble = ErdosRenyi(5, 9.7)
    irregular.reconstruct(ensemble, population=5000, iterations=1, seed=0)  # loads the kernels
    trial = irregular.reconstruct(ensemble, population=50_000, iterations=10, seed=0)
    return trial.cpu_seconds / (5e5 * ensemble.mean_degree)


@cache
def _incidences_in(path: str, nae: bool) -> float:
    profile = Profile.of(read_file(path, nae=nae).graph)
    return profile.n * profile.mean_degree


@cache
def _typical_l(k: int) -> int:
    return bounds(k).upper or 1


@cache
def _typical_alpha(ensemble: Ensemble) -> float:
    return scan(forest_of(ensemble, None, math.inf), until_first=True).upper or 1


@cache
def _typical_population(ensemble: Ensemble, alpha: float) -> tuple[int, float]:
    """Its size, and its l."""
    sampler = Sampler(forest_of(ensemble, None, math.inf), 1, "cpu")
    return sampler.default_size(l := sampler.l_of(alpha)), l


def _irregular_cost(kind: str, given: Json) -> float:
    ensemble = ensemble_in(given)
    alpha = _typical_alpha(ensemble) if kind in _ITERATIONS else ensemble.mean_degree / ensemble.k
    members, l = _typical_population(ensemble, alpha)
    iterations = given.get("iterations", _ITERATIONS.get(kind, plateau_depth(l)))
    return given.get("population", members) * iterations * l * _seconds_per_child()


def _drawn_incidences(given: Json) -> float:
    ensemble = Ensemble.of(given["k"], given.get("l"), given.get("alpha"), given.get("degrees"))
    return given["n"] * ensemble.mean_degree


def _cost(kind: str, given: Json) -> float:
    if kind.startswith(IRREGULAR):
        return _irregular_cost(kind, given)
    if kind in PLANTED:
        chains = _PLANTING_SWEEPS + given.get("sweeps", 0) * (2 if kind == "overlap" else 1)
        return _drawn_incidences(given) * chains * _seconds_per_incidence("anneal")
    if kind != "solve":
        l = given.get("l") or _typical_l(given["k"])
        members = given.get("population") or default_population(given["k"], l)
        iterations = given.get("iterations", _ITERATIONS.get(kind, plateau_depth(l)))
        return members * iterations * _seconds_per_member()
    if "input" in given:
        incidences = _incidences_in(given["input"], given.get("nae", False))
    else:
        incidences = _drawn_incidences(given)
    seconds = incidences * given["budget"] * _seconds_per_incidence(plain(given["solver"]))
    return min(seconds, given.get("cpu_limit", math.inf))


def estimate_cpu_seconds(tasks: Iterable[Task]) -> float:
    """The CPU seconds that `tasks` take if no run ends early, to a factor of about 3.

    Tasks for a GPU are left out.
    """
    return sum(_cost(task.kind, task.parameters) for task in tasks if not is_gpu(task.device))
