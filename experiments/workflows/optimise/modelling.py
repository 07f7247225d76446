"""The search for a threshold by a model that is fitted to many short probes.

Near its minimum, l(C) at one overlap is the threshold to first order, so a probe needs no survey.
The Kesten-Stigum and ferromagnetic limits are closed forms, and cost no probe.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from cavity.control import overlap_of
from cavity.tree.rs import instabilities
from cavity.tree.steering import ceiling_of, holding_degree, survey_start
from experiments.runner import Runner, Task
from experiments.text.strict_json import Json, plain
from experiments.workflows.optimise.evolution import trying_candidates
from experiments.workflows.optimise.families import Fixed
from experiments.workflows.optimise.objectives import ThresholdObjective
from experiments.workflows.optimise.surface import Frame, best_offset, fit, moved
from hypergraph import BiasLike, InputError
from hypergraph.parsing import as_measure
from hypergraph.support.seeds import derived_seed, generator
from hypergraph.support.types import Floats

_POPULATION_SHARE, _ITERATION_SHARE = 8, 4  # a probe gets the objective's, divided by these
_LEAST_ITERATIONS = 30
_PAIRS = 2  # of probes, for each candidate
_MEMBERS_PER_L = 30  # the least that the engines take, with a margin
_GUESS = 1.1  # of a good bias's threshold, over that of the uniform measure
_SURVEY_STEP, _X_SPREAD = 0.12, 0.06
_WIDEST = 3.0  # spread, over the first one
# Of the Kesten-Stigum and ferromagnetic factors. At 1, no plain run could confirm the result.
_HIGHEST_FACTORS = np.array([0.997, 0.97])


def probe_task(
    k: int, bias: BiasLike, l: float, overlap: float, population: int, iterations: int, seed: int,
    device: str = "cpu",
) -> Json:  # fmt: skip
    held = holding_degree(k, as_measure(bias, k), l, overlap, population, iterations, seed, device)
    return {"l": held.value, "error": held.error} if held.value < math.inf else {"failed": True}


def _slack(k: int, family: Fixed, frame: Frame, l: float, offset: Floats) -> Floats:
    """Both factors are nearly proportional to l."""
    bias, whole = family.bias(frame.places(np.append(offset, 0.0))[:-1]), max(round(l), 1)
    return _HIGHEST_FACTORS - np.array(instabilities(k, whole, bias)) * l / whole


def _effort(objective: ThresholdObjective, l: float) -> Json:
    return {
        "k": objective.k,
        "population": max(objective.population // _POPULATION_SHARE, round(_MEMBERS_PER_L * l)),
        "iterations": max(objective.iterations // _ITERATION_SHARE, _LEAST_ITERATIONS),
    }


def check_population(objective: ThresholdObjective) -> None:
    """Probes grow a small population, so only the final scores would refuse it."""
    if objective.population < (least := round(_MEMBERS_PER_L * _GUESS * objective._degree)):
        raise InputError(
            f"the population must be at least {least} at k = {objective.k}, "
            f"got {objective.population}"
        )


def _first_dip(
    runner: Runner, objective: ThresholdObjective, bias: BiasLike, seed: int, device: str
) -> tuple[float, float]:
    """The l and the x of the start's threshold."""
    l = objective._degree * _GUESS
    given = _effort(objective, l) | {"bias": bias, "l": round(l, 2), "seed": seed}
    xs = survey_start(objective.k) - _SURVEY_STEP * np.arange(1, 9)
    tasks = [
        Task("threshold_probe", given | {"overlap": round(overlap_of(x), 6)}).on(device) for x in xs
    ]
    ls = [probe.get("l", math.inf) for probe in runner.results(tasks, "probes of the start")]
    if not 0 < (lowest := int(np.argmin(ls))) < len(ls) - 1:
        raise InputError(
            f"the method model needs a start with a discontinuous transition below l = "
            f"{ceiling_of(l)}, and found none for {bias}: use the method cma"
        )
    return ls[lowest], xs[lowest]


def climb(
    runner: Runner, objective: ThresholdObjective, family: Fixed, start: Floats,
    step: float, generations: int, candidates: int, seed: int, device: str,
) -> Iterator[tuple[Floats, float]]:  # fmt: skip
    """Each generation's new centre, and the median l of its probes.

    A rerun replays the stored frames, since its own would vary with LAPACK and SciPy.
    """
    l, x = _first_dip(runner, objective, family.bias(start), derived_seed(seed, 0), device)
    frame = Frame(np.append(start, x), np.diag([*[step] * start.size, _X_SPREAD]))
    effort = _effort(objective, l)
    key = plain({"family": family, "start": start, "step": step})
    rng = generator(seed)
    probes: list[list[float]] = []  # the place, l and its error
    for index in range(generations):
        # In opposite pairs, the slope is free of whatever the model misses at even orders.
        halves = rng.standard_normal((_PAIRS * candidates, frame.centre.size))
        places = frame.places(np.vstack([halves, -halves]))
        tasks = [
            Task("threshold_probe", effort | {
                "bias": family.bias(place[:-1]), "l": round(l, 2),
                "overlap": round(overlap_of(place[-1]), 6),
                "seed": derived_seed(seed, 1, index, number),
            }).on(device)
            for number, place in enumerate(places)
        ]  # fmt: skip
        with trying_candidates(step):
            results = runner.results(tasks, f"generation {index + 1}/{generations}")
        pairs = zip(places, results, strict=True)
        held = [[*place, own["l"], own["error"]] for place, own in pairs if "l" in own]
        if 2 * len(held) < len(tasks):
            raise InputError(
                f"steering failed in most probes of generation {index + 1}: "
                "try a smaller step, or a larger population"
            )
        rows = np.array(probes := probes + held)
        noise = math.sqrt(np.mean(rows[-len(held) :, -1] ** 2))
        surface = fit(frame, rows[:, :-2], rows[:, -2], noise)
        offset = best_offset(surface, partial(_slack, objective.k, family, frame, surface.level))
        own = plain(vars(moved(frame, surface, offset, _WIDEST * step)))
        choice = Task("model:step", {"after": key, "probes": [task.key for task in tasks]})
        used = runner.recall(choice, own | {"l": surface.threshold(offset)})
        key, l = choice.key, used["l"]
        frame = Frame(np.array(used["centre"]), np.array(used["axes"]))
        yield frame.centre[:-1], float(np.median(rows[-len(held) :, -2]))
