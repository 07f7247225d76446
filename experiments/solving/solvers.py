"""The solvers that come with the project. Their defaults are tuned, and may improve."""

import math
from dataclasses import replace
from itertools import product

from cavity.gpu_needs import BP_NEEDS
from cavity.instance.decimation import Decimating
from experiments.solving.plan import Plan, Solver, rescheduled
from experiments.solving.portfolio import BEST
from experiments.solving.profile import Profile
from experiments.solving.restarts import REINFORCEMENT
from experiments.solving.sat import SAT
from hypergraph import Hypergraph, InputError, Seed
from hypergraph.search.contract import Search
from hypergraph.support.types import Spins
from mcmc.annealing import Cooling
from mcmc.batches import CHAIN_NEEDS
from mcmc.schedule import betas_of
from mcmc.tempering import Ladder

_COOLING_TRIALS = tuple(product((1.0, 0.87, 1.15), (1.0, 1.35)))
_NOISE_TRIALS = ((1.0, 1.0), (0.95, 0.95), (1.05, 1.05))
_DECIMATION_T = 0.05


def _annealing(graph: Hypergraph, plan: Plan, seed: Seed, start: Spins | None) -> Search:
    bias = plan.path or plan.bias
    return Cooling(graph, plan.schedule, bias, "sequential", seed, start, plan.device)


def _focused(graph: Hypergraph, plan: Plan, seed: Seed, start: Spins | None) -> Search:
    bias = plan.path or plan.bias
    return Cooling(graph, plan.schedule, bias, "focused", seed, start, plan.device)


def _focused_defaults(plan: Plan, profile: Profile) -> Plan:
    noise = round(1 / math.log(max(0.76 * (profile.typical_size or 3), 2.4)), 3)
    return rescheduled(plan, knots=(noise, noise), sweeps=max(plan.schedule.sweeps // 30, 100))


def _tempering(graph: Hypergraph, plan: Plan, seed: Seed, start: Spins | None) -> Search:
    schedule = plan.schedule
    rungs = len(schedule.knots) if schedule.kind == "steps" else plan.replicas
    ladder = replace(schedule, sweeps=rungs).temperatures()
    return Ladder(graph, ladder, schedule.sweeps, plan.bias, seed, start, plan.device)


def _tempering_defaults(plan: Plan, profile: Profile) -> Plan:
    hot, cold = plan.schedule.knots
    ends = round(0.9 * hot, 3), round((2 * cold + hot) / 3, 3)
    rungs = min(max(round(math.sqrt(profile.n) / 4), 4), 32)
    return replace(rescheduled(plan, knots=ends), replicas=rungs)


def _decimation(graph: Hypergraph, plan: Plan, seed: Seed, start: Spins | None) -> Search:
    if start is not None:
        raise InputError("decimation builds its colouring from nothing, and takes no start")
    beta = float(betas_of(plan.schedule.knots[-1]))
    return Decimating(graph, plan.bias, beta, plan.schedule.sweeps, seed, plan.device)


def _decimation_defaults(plan: Plan, profile: Profile) -> Plan:
    sweeps = min(2000, max(plan.schedule.sweeps // 100, 100))
    return rescheduled(plan, knots=(_DECIMATION_T, _DECIMATION_T), sweeps=sweeps)


BUILT_IN = (
    Solver(
        "anneal", _annealing, preset="best-anneal", samples=True, trials=_COOLING_TRIALS,
        follows_paths=True, path_preset="best-path", on_gpu="the chains", _batched=True,
        _gpu_needs=CHAIN_NEEDS,
    ),
    Solver("focused", _focused, _focused_defaults, trials=_NOISE_TRIALS, follows_paths=True),
    Solver(
        "tempering", _tempering, _tempering_defaults, preset="best-anneal", samples=True,
        trials=_COOLING_TRIALS, on_gpu="the replicas, as one batch", _gpu_needs=CHAIN_NEEDS,
    ),
    Solver(
        "decimation", _decimation, _decimation_defaults, endless=False, on_gpu="BP",
        _gpu_needs=BP_NEEDS,
    ),
    REINFORCEMENT,
    SAT,
    BEST,
)  # fmt: skip
