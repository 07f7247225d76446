"""The settings that an instance gets by default. They are tuned, and may improve."""

import math
from dataclasses import replace

import numpy as np

from cavity import rs_solution
from experiments.solving.plan import Plan, rescheduled, solver_named, without_end
from experiments.solving.profile import Profile, temperature_where
from hypergraph import (
    Bias,
    BiasLike,
    BiasPath,
    DegreeBias,
    Hypergraph,
    InputError,
    Measure,
    RoleBias,
    preset,
)
from hypergraph.bias_path import as_measure_or_path, knots_of, settled_knots
from hypergraph.support.checks import check_choice, check_count
from mcmc import Schedule
from mcmc.schedule import COOLINGS

_START_ENERGY = 0.026  # per vertex: here the chain still equilibrates at once
_END_VIOLATIONS = 0.1  # in the whole instance, at equilibrium
_KS_SHARE = 0.88  # of the Kesten-Stigum temperature, under which strong biases turn glassy
_WORK = 1.5e11  # incidences swept by the longest default run: about half a minute
_PATH_SWEEPS, _PATH_COST = 0.25, 2  # a tuned path needs fewer sweeps than a fixed bias, but dearer
_STAND_INS = {"best-reinforcement": "best-eps"}  # for a k at which the preset is not tuned
_LEAST_PATH_ENTROPY = -0.1  # per vertex, at T = 0: on a denser instance the paths start too cold


def default_temperatures(profile: Profile, bias: Bias) -> tuple[float, float]:
    """From just above the glassy range down to where no thermal violation is left."""
    if not profile.sizes:
        return 0.3, 0.1

    def energy(u: float) -> float:
        return profile.thermodynamics(bias, u)[0]

    def stable(u: float) -> bool:
        shape = profile.tree_shape
        return shape is None or rs_solution(*shape, bias, -math.log(u)).ks_factor < 1

    start = max(
        min(temperature_where(lambda u: energy(u) > _START_ENERGY), 0.5),
        min(_KS_SHARE * temperature_where(stable), 1.0) if profile.hardness() > 0.8 else 0.0,
        1.3 * temperature_where(lambda u: profile.thermodynamics(Bias(), u)[1] > 0),
    )
    end = temperature_where(lambda u: energy(u) * profile.n > _END_VIOLATIONS)
    return round(start, 3), round(min(end, start / 2), 3)


def _nearest_bias(profile: Profile, measure: Measure) -> Bias:
    """The RS solution of any other measure is too slow."""
    if isinstance(measure, DegreeBias):
        return measure.at(profile.mean_degree)
    if isinstance(measure, RoleBias):
        return measure.psi
    return measure if isinstance(measure, Bias) else Bias()


def temperatures_for(profile: Profile, bias: Measure | BiasPath) -> tuple[float, float]:
    """A path brings its own, or starts as its first knot would and ends as its last."""
    if isinstance(bias, BiasPath) and bias.temperatures:
        return bias.temperatures
    knots = [_nearest_bias(profile, knot) for knot in knots_of(bias)]
    start, end = default_temperatures(profile, knots[0])
    if len(knots) > 1:
        end = min(default_temperatures(profile, knots[-1])[1], start / 2)
    return start, end


def round_sweeps(sweeps: float, digits: int = 1) -> int:
    return int(float(f"{sweeps:.{digits}g}"))


def default_sweeps(profile: Profile, tuned_path: bool = False) -> int:
    """Few on an easy instance, since a slow schedule reaches its solution late."""
    difficulty = float(np.clip((profile.hardness() - 0.72) / 0.32, 0, 2))  # 1 just above l_d
    wanted = 10 ** (3.5 + 2.2 * difficulty) * max(profile.n / 1000, 1) ** min(difficulty, 1)
    affordable = _WORK / (profile.n * max(profile.mean_degree, 50))
    if tuned_path:
        wanted, affordable = _PATH_SWEEPS * wanted, affordable / _PATH_COST
    sweeps = max(min(wanted, affordable, 3000 * profile.n), 100)
    return round_sweeps(sweeps, 2 if tuned_path else 1)


def default_bias(profile: Profile, solver: str, may_move: bool) -> tuple[Measure | BiasPath, str]:
    """The bias under which the solver does best as far as is known, and where it comes from."""
    entry = solver_named(solver)
    if (name := entry.preset) is None:
        return Bias(), f"the default of the solver {solver}"
    if may_move and entry.path_preset:
        entropy = profile.thermodynamics(Bias(), 0.0)[1]
        name = entry.path_preset if entropy > _LEAST_PATH_ENTROPY else name
    k = profile.typical_size
    name = name if preset(name, k) else _STAND_INS.get(name, name)
    if profile.tree_shape and (found := preset(name, k)):
        return found.bias, f"the tuned preset {name} for k = {k}"
    return Bias(), "the default, as no preset is tuned for these hyperedge sizes and degrees"


def _ends(default: Schedule, t_start: float | None, t_end: float | None) -> tuple[float, float]:
    """One given end must not turn the other, derived one into a warming."""
    start, end = default.knots[0], default.knots[-1]
    if t_start is not None:
        start, end = t_start, t_start if start == end else min(end, t_start)
    if t_end is not None:
        start, end = max(start, t_end) if t_start is None else start, t_end
    return start, end


def make_plan(
    graph: Hypergraph | Profile,
    bias: BiasLike | BiasPath = None,
    solver: str = "anneal",
    *,
    sweeps: int | None = None,
    t_start: float | None = None,
    t_end: float | None = None,
    schedule: str | None = None,
    replicas: int | None = None,
    open_ended: bool = False,
    device: str = "cpu",
) -> Plan:
    """A plan for an instance. Whatever is None is derived from the instance.

    Args:
        graph: the hypergraph, or its profile.
        bias: a Measure, a spelling, a preset's name or a function of p; or a BiasPath.
        solver: a name in the table of solvers.
        sweeps: the budget, in N attempts each.
        t_start: the first temperature; a violated hyperedge weighs exp(-1 / T).
        t_end: the last temperature.
        schedule: "linear", "geometric" or "cycles".
        replicas: the rungs of the ladder, for tempering.
        open_ended: a limit in seconds will end the run, so without `sweeps` it has no other end.
        device: "cpu", "cuda" or "cuda:N" for a GPU, or "reference" for the plain engines.
    """
    profile = graph if isinstance(graph, Profile) else Profile.of(graph)
    entry = solver_named(solver)
    if bias is None:  # a chain that is held at one temperature is meant to sample one measure
        bias = default_bias(profile, solver, may_move=t_start is None or t_start != t_end)[0]
    measure = as_measure_or_path(bias, profile.only_size)
    measure = settled_knots(measure, profile.regular_l is not None, device)
    if t_start is None or t_end is None:
        knots = temperatures_for(profile, measure)
    else:
        knots = t_start, t_end
    tuned_path = isinstance(measure, BiasPath) and measure.temperatures is not None
    cooling = Schedule.linear(*knots, default_sweeps(profile, tuned_path))
    plan = Plan(solver, measure, cooling, device=device)  # type: ignore[arg-type]
    plan = entry.defaults(plan, profile)
    ends, open_ended = _ends(plan.schedule, t_start, t_end), open_ended and sweeps is None
    if open_ended and plan.replicas == 1 and len(set(ends)) > 1:
        schedule = schedule or "cycles"  # they have a good colouring whenever the time is up
    kind = check_choice("schedule", schedule or plan.schedule.kind, COOLINGS)
    budget = plan.schedule.sweeps if sweeps is None else sweeps
    plan = rescheduled(plan, kind=kind, knots=ends, sweeps=budget)
    if plan.replicas > 1:
        if len(set(ends)) == 1:
            raise InputError(f"{solver} needs different temperatures at the two ends of its ladder")
        rungs = plan.replicas if replicas is None else check_count("replicas", replicas, 2)
        plan = replace(plan, replicas=rungs)
    return without_end(plan) if open_ended else plan
