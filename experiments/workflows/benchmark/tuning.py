"""Each arm's temperatures, chosen on instances that are not measured.

The plain tuning takes the trial that leaves the least energy at a hard density. That favours a
warm end, where a few thermal violations are lost among the others, and yet spoil a solution. So
the refined tuning works where the arm nearly succeeds.
"""

import numpy as np

from experiments.solving.plan import solver_named
from experiments.workflows.benchmark.bench import Bench, Purpose, Setting
from experiments.workflows.benchmark.bracketing import next_density
from experiments.workflows.benchmark.design import Arm, Factors

UNTUNED = (1.0, 1.0)
_ROUNDS = 3
_FEW = 3  # violated hyperedges: enough to tell schedules apart

_Trial = tuple[str, Factors, float]  # an arm, and the density at which it is tried


class _Tuner:
    """A trial runs at the largest N, with half of its arm's full budget."""

    def __init__(self, bench: Bench, budgets: dict[str, int]) -> None:
        self.bench, self.design, self.budgets = bench, bench.design, budgets
        self.arms = {str(arm): arm for arm in self.design.arms}

    def costs(self, trials: list[_Trial]) -> dict[_Trial, float]:
        """The mean of the violated hyperedges. The share of the budget used breaks a tie."""
        n, count = max(self.design.sizes), self.design.tuning_instances
        settings = [
            Setting(self.arms[arm], factors, density, n, max(self.budgets[arm] // 2, 1))
            for arm, factors, density in trials
        ]
        groups = self.bench.run(settings, Purpose.TUNING, count, "tuning")
        return {
            trial: float(np.mean([run["violated"] + run["sweeps"] / run["budget"] for run in runs]))
            for trial, runs in zip(trials, groups, strict=True)
        }

    def plain(self) -> dict[str, Factors]:
        density = sorted(self.design.densities)[2 * len(self.design.densities) // 3]
        trials = {name: _trials(arm) for name, arm in self.arms.items()}
        costs = self.costs([(arm, trial, density) for arm in trials for trial in trials[arm]])
        return {
            arm: own[int(np.argmin([costs[arm, trial, density] for trial in own]))]
            for arm, own in trials.items()
        }

    def nearly_solved(self, arms: list[str]) -> dict[str, float]:
        """The lowest density at which the default temperatures leave more than a few."""
        n = max(self.design.sizes)
        is_easy: dict[str, dict[float, float]] = {arm: {} for arm in arms}
        trials = [(arm, UNTUNED, density) for arm in arms for density in self.design.densities]
        while trials:
            for (arm, _, density), cost in self.costs(trials).items():
                is_easy[arm][density] = cost <= _FEW + 1
            wanted = {arm: next_density(self.design, own, n) for arm, own in is_easy.items()}
            trials = [(a, UNTUNED, x) for a, x in wanted.items() if x and self.design.bracket]
        return {
            arm: min((x for x in own if not own[x]), default=max(own))
            for arm, own in is_easy.items()
        }

    def refined(self) -> dict[str, Factors]:
        """The solver's trials and their inverses, centred on the best so far, until it stays."""
        best = {name: _trials(arm)[0] for name, arm in self.arms.items()}
        densities = self.nearly_solved([a for a in best if len(_trials(self.arms[a])) > 1])
        costs: dict[str, dict[Factors, float]] = {arm: {} for arm in densities}
        for _ in range(_ROUNDS):
            trials = [
                (arm, factors, density)
                for arm, density in densities.items()
                for factors in _around(best[arm], _trials(self.arms[arm]))
            ]
            for (arm, factors, _), cost in self.costs(trials).items():
                costs[arm][factors] = cost
            best |= {arm: lowest_on_a_parabola(own) for arm, own in costs.items()}
        return best


def _trials(arm: Arm) -> tuple[Factors, ...]:
    return solver_named(arm.solver).trials


def _around(centre: Factors, trials: tuple[Factors, ...]) -> list[Factors]:
    return [
        (round(centre[0] * start**power, 2), round(centre[1] * end**power, 2))
        for power in (1, -1)
        for start, end in trials
    ]


def lowest_on_a_parabola(costs: dict[Factors, float]) -> Factors:
    """Each cost is noisy, so the lowest would often be a lucky one: a fit pools them."""
    logarithms = np.log([*costs])
    terms = np.column_stack([np.ones(len(costs)), logarithms, logarithms**2])
    fitted = terms @ np.linalg.lstsq(terms, np.log1p([*costs.values()]), rcond=None)[0]
    return [*costs][int(fitted.argmin())]


def tune(bench: Bench, budgets: dict[str, int]) -> dict[str, Factors]:
    """For each arm, the factors on its default temperatures. `budgets` has its full budget."""
    if not bench.design.tuning_instances:
        return dict.fromkeys(budgets, UNTUNED)
    tuner = _Tuner(bench, budgets)
    return tuner.refined() if bench.design.refine_tuning else tuner.plain()
