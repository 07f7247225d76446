"""The search over a family of biases, or of paths through it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from experiments.runner import Runner
from experiments.solving.defaults import temperatures_for
from experiments.workflows.optimise.evolution import CHECK, SEARCH, SELECT, Scorer, Space, evolve
from experiments.workflows.optimise.families import DegreeFamily, Family, PathFamily
from experiments.workflows.optimise.modelling import check_population, climb
from experiments.workflows.optimise.objectives import (
    AlphaObjective,
    AnnealingObjective,
    Objective,
    ThresholdObjective,
)
from experiments.workflows.optimise.role_family import RoleFamily
from hypergraph import Bias, BiasLike, BiasPath, DegreeBias, InputError, Measure, RoleBias
from hypergraph.bias_path import as_measure_or_path, knots_of
from hypergraph.parsing import as_measure
from hypergraph.spellings import moving_error
from hypergraph.support.checks import check_choice, check_count, check_positive, warn
from hypergraph.support.seeds import derived_seed
from hypergraph.support.statistics import Estimate
from hypergraph.support.types import Floats

_MAX_KNOTS = 8
_NUDGE = 0.01  # off the start, whose role weights may be all 1 and so need less memory


@dataclass(frozen=True)
class Generation:
    """The `centre` of the search after one generation, and its candidates' `median_score`."""

    centre: Bias | DegreeBias | RoleBias | BiasPath
    median_score: float


@dataclass(frozen=True, repr=False)
class Optimum:
    """The best `bias`, the `start`, and the `history` of the search between them.

    `score` and `start_score` come from seeds that the search did not use. One that rests on a
    failed measurement is not reliable, and has an infinite error.
    """

    bias: Bias | DegreeBias | RoleBias | BiasPath
    score: Estimate
    start: Measure | BiasPath
    start_score: Estimate
    history: list[Generation]

    def __repr__(self) -> str:
        return f"<Optimum {self.bias}: {self.score}, from {self.start_score} at the start>"


def check_method(objective: Objective, method: str) -> None:
    check_choice("method", method, ("cma", "model"))
    if method == "cma":
        return
    if type(objective) is not ThresholdObjective:
        raise InputError("the method model is only for the threshold on the regular tree: use cma")
    check_population(objective)


def checked_knots(objective: Objective, start: Measure | BiasPath, knots: int | None) -> int:
    knots = check_count("knots", len(knots_of(start)) if knots is None else knots, 1, _MAX_KNOTS)
    if knots > 1 and not isinstance(objective, AnnealingObjective):
        raise InputError("only the objective anneal tunes a path; a threshold needs a fixed bias")
    if knots == 1 and isinstance(start, BiasPath):
        raise moving_error(start)
    return knots


def checked_degrees(
    objective: Objective, start: Measure | BiasPath, knots: int, by_degree: Sequence[int]
) -> tuple[int, ...]:
    own = [degree for degree, _ in start.knots] if isinstance(start, DegreeBias) else []
    if not (degrees := sorted({check_count("a degree", d) for d in by_degree or own})):
        return ()
    if not 2 <= len(degrees) <= _MAX_KNOTS:
        raise InputError(f"a bias by degree is tuned at 2 to {_MAX_KNOTS} degrees, got {degrees}")
    if knots > 1:
        raise InputError("a bias by degree is tuned as a fixed one: use 1 knot")
    if type(objective) is ThresholdObjective or objective.parameters.get("l") is not None:
        raise InputError("a bias by degree needs an ensemble in which the degrees differ")
    return tuple(degrees)


def _free_rows(start: Measure | BiasPath) -> int:
    rows = [len(knot.roles) for knot in knots_of(start) if isinstance(knot, RoleBias)]
    return max(rows, default=1) - 1


def with_roles(
    family: Family,
    objective: Objective,
    start: Measure | BiasPath,
    roles: int | None,
    degrees: Sequence[int],
) -> Family | RoleFamily:
    roles = _free_rows(start) if roles is None else roles
    if not check_count("roles", roles):
        return family
    if degrees:
        raise InputError("a bias by degree has no role weights: tune one or the other")
    if isinstance(objective, AlphaObjective):
        raise InputError("the threshold under role weights is known only on the regular tree")
    return RoleFamily.around(family, roles, objective.k, objective._degree)


def start_for(start: Measure | BiasPath, roles: int | None) -> Measure | BiasPath:
    """A preset brings its role weights only to a search that asks for `roles`."""
    knots = [
        knot if roles else getattr(knot, "_stand_in", None) or knot for knot in knots_of(start)
    ]
    return replace(start, knots=tuple(knots)) if isinstance(start, BiasPath) else knots[0]


def _beginning(
    objective: Objective,
    family: Family,
    start: Measure | BiasPath,
    knots: int | None,
    by_degree: Sequence[int],
    roles: int | None,
) -> tuple[Space, Measure | BiasPath, Floats]:
    """What is searched, the start as it is scored, and its point."""
    knots = checked_knots(objective, start, knots)
    degrees = checked_degrees(objective, start, knots, by_degree)
    knot = with_roles(family, objective, start, roles, degrees)
    if roles is not None and roles < (own := _free_rows(start)):
        warn(
            f"the start has role weights for p below {own}, and the search keeps only those "
            f"below {roles}"
        )
    if knots == 1 or not isinstance(objective, AnnealingObjective):
        fixed, space = as_measure(start, None), DegreeFamily(family, degrees) if degrees else knot
        return space, fixed, space.point(fixed)
    origin = BiasPath(
        start.knots if isinstance(start, BiasPath) else (start, start),
        temperatures_for(objective.profile, start),
    )
    paths = PathFamily(knot, knots)
    return paths, origin, paths.point(origin)


def optimise(
    runner: Runner,
    objective: Objective,
    family: Family,
    start: BiasLike | BiasPath,
    *,
    generations: int = 20,
    candidates: int = 10,
    step: float = 1.0,
    repeats: int = 6,
    knots: int | None = None,
    by_degree: Sequence[int] = (),
    roles: int | None = None,
    method: str = "cma",
    seed: int,
    device: str = "cpu",
) -> Optimum:
    """Search, and measure the result on fresh seeds.

    Args:
        runner: runs and stores the tasks; with a folder, a rerun resumes.
        objective: what is maximised.
        family: the biases that are searched.
        start: a Measure, a spelling, a preset's name or a function of p. The search begins at the
            family's member that is like it, or at the uniform measure if it has no psi.
        generations: rounds of the search.
        candidates: biases scored in each generation; a model makes four probes for each.
        step: the first spread of the candidates; 1 is 0.025 in eps.
        repeats: fresh seeds for the final scores.
        knots: 1 tunes a fixed bias; more tune a path and its temperatures, for annealing.
            By default, as many as `start` has, which may be a BiasPath.
        by_degree: degrees that each get a psi of their own; by default, those of `start`.
        roles: tunes role weights for p below this, and all splits; by default, those of `start`,
            unless it is a preset.
        method: "cma" is CMA-ES. "model" fits a quadratic to many short probes, and is far quicker,
            but only for a discontinuous threshold on the regular tree.
        seed: fixes the result.
        device: where the tasks run: "cpu", "cuda" for all GPUs, or "cuda:N".
    """
    generations = check_count("generations", generations, 1)
    check_method(objective, method)
    candidates = check_count("candidates", candidates, 4)
    repeats = check_count("repeats", repeats, 2)
    step, scorer = check_positive("step", step), Scorer(runner, objective, device)
    given = start_for(as_measure_or_path(start, objective.k), roles)
    space, origin, first = _beginning(objective, family, given, knots, by_degree, roles)

    def fresh(stage: int, biases: Sequence[Measure | BiasPath], label: str) -> list[Estimate]:
        seeds = [derived_seed(seed, stage, repeat) for repeat in range(repeats)]
        return scorer.scores(biases, seeds, label)

    best: Bias | DegreeBias | RoleBias | BiasPath
    if method == "model":
        assert isinstance(objective, ThresholdObjective) and not isinstance(space, PathFamily)
        effort = step, generations, candidates, derived_seed(seed, SEARCH), device
        with scorer.expecting(space.bias(first + _NUDGE), origin):
            course = list(climb(runner, objective, space, first, *effort))
        best = space.bias(course[-1][0])
    else:
        with scorer.expecting(origin):
            course = list(evolve(scorer, space, first, step, generations, candidates, seed))
        centres = np.array([centre for centre, _ in course])
        # The centre wanders with the noise, so late averages do better than the last one.
        spans = sorted({max(1, generations // share) for share in (2, 5)})
        finalists = [space.bias(centres[-span:].mean(axis=0)) for span in spans]
        best = finalists[np.argmax([own.value for own in fresh(SELECT, finalists, "finalists")])]
    score, start_score = fresh(CHECK, [best, origin], "final checks")
    if scorer.failed:
        warn(
            f"steering failed in {scorer.failed} of {scorer.scored} measurements, which were "
            "given the lowest useful score; a larger population may help"
        )
    history = [Generation(space.bias(centre), median) for centre, median in course]
    return Optimum(best, score, origin, start_score, history)
