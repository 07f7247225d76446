"""CMA-ES on whole scores, which suits any objective."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass

import numpy as np

from experiments.runner import Runner, Task
from experiments.runner.runner import FailedTasksError, expecting
from experiments.text.strict_json import Json, plain
from experiments.workflows.optimise.families import DegreeFamily, Family, PathFamily
from experiments.workflows.optimise.objectives import (
    AlphaObjective,
    AnnealingObjective,
    Objective,
    ThresholdObjective,
)
from experiments.workflows.optimise.role_family import RoleFamily
from hypergraph import BiasPath, InputError, Measure
from hypergraph.support.seeds import derived_seed, generator
from hypergraph.support.statistics import Estimate, independent_mean
from hypergraph.support.types import Floats

SEARCH, SELECT, CHECK = range(3)  # separate seeds, so that luck in one stage flatters no other
Space = Family | DegreeFamily | RoleFamily | PathFamily
_WIDE_STEP = 3.0


@dataclass
class Scorer:
    runner: Runner
    objective: Objective
    device: str
    scored: int = 0
    failed: int = 0

    def expecting(self, *biases: Measure | BiasPath) -> AbstractContextManager[None]:
        """A device that could not score such `biases` at the end refuses the search."""
        if type(self.objective) not in (ThresholdObjective, AlphaObjective, AnnealingObjective):
            return nullcontext()  # a user's own may count its calls
        tasks = (task for bias in biases for task in self.objective.tasks(bias, [0]))
        return expecting(self.runner, [task.on(self.device) for task in tasks])

    def scores(
        self, biases: Sequence[Measure | BiasPath], seeds: list[int], label: str
    ) -> list[Estimate]:
        """The mean for each bias. All share the seeds, so that their differences are less noisy."""
        tasks = [task for bias in biases for task in self.objective.tasks(bias, seeds)]
        results, means = self.runner.results((task.on(self.device) for task in tasks), label), []
        for first in range(0, len(results), len(seeds)):
            own = results[first : first + len(seeds)]
            mean = independent_mean([self.objective.score(result) for result in own])
            failed = sum(result.get("failed", False) for result in own)
            means.append(Estimate(mean.value, math.inf, False) if failed else mean)
            self.scored, self.failed = self.scored + len(own), self.failed + failed
        return means


@contextmanager
def trying_candidates(step: float) -> Iterator[None]:
    """If their tasks fail, a wide step is the likely cause."""
    try:
        yield
    except FailedTasksError as error:
        if step < _WIDE_STEP:
            raise
        raise InputError(
            f"{error}. A step of {step:g} makes extreme candidates: try one near 1"
        ) from error


def evolve(
    scorer: Scorer, family: Space, start: Floats,
    step: float, generations: int, candidates: int, seed: int,
) -> Iterator[tuple[Floats, float]]:  # fmt: skip
    """Each generation's new centre and median score.

    A rerun replays the stored candidates, since cma's own vary with its version and with LAPACK's.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import cma
    rng = generator(seed, SEARCH)
    options = {
        "popsize": candidates,
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": math.nan,  # leaves numpy's global generator alone
        "verbose": -9,
        "CMA_mirrors": 0,
        "maxstd": 1.5 * step,
        "minstd": 0.1 * step,
    }
    # CMA-ES needs two dimensions; a spare one changes nothing.
    strategy = cma.CMAEvolutionStrategy(np.append(start, [0.0] * (start.size < 2)), step, options)
    replayed = False

    def propose(history: Json) -> tuple[str, Floats, Floats]:
        """The key of the search so far, its centre, and the next candidates."""
        nonlocal replayed
        task = Task("cma:ask", history)
        own = plain({"centre": strategy.mean[: start.size], "points": strategy.ask()})
        used = scorer.runner.recall(task, own)
        if not replayed and not np.allclose(used["points"], own["points"]):
            replayed = True
            warnings.warn(
                "this search began with another version of cma, or on another machine: its "
                "stored generations are kept, and later ones may differ from an unbroken run's",
                stacklevel=2,
            )
        return task.key, np.array(used["centre"]), np.array(used["points"])

    settings = {"family": family, "start": start, "step": step, "candidates": candidates}
    key, _, points = propose(plain(settings | {"seed": seed}))
    for index in range(generations):
        biases = [family.bias(point[: start.size]) for point in points]
        seeds = [derived_seed(seed, SEARCH, index)]
        label = f"generation {index + 1}/{generations}"
        with trying_candidates(step):
            scores = [score.value for score in scorer.scores(biases, seeds, label)]
        strategy.tell(list(points), [-score for score in scores])
        key, centre, points = propose({"after": key, "scores": scores})
        yield centre, float(np.median(scores))
