"""The tasks of a scan of the dynamics, and their averages."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from cavity.instance.planting import warn_unless_quiet
from cavity.tree.bounds import MAX_SCANNED_K
from experiments.runner import Runner, Task
from experiments.text.strict_json import Json
from experiments.workflows.planted import check_order
from experiments.workflows.relax.result import Decay, Relaxation
from experiments.workflows.statistics.divergence import fit_divergence
from hypergraph import BiasLike, Estimate, InputError, Regular, valid_size
from hypergraph.parsing import as_measure
from hypergraph.support.checks import check_beta, check_count
from hypergraph.support.seeds import derived_seed
from hypergraph.support.statistics import independent_mean

_GAPS = np.geomspace(0.35, 0.08, 9)  # below the threshold, as shares of it
_DEFAULT_N = 10_000


def _threshold(runner: Runner, task: Task, key: str) -> Estimate | None:
    (tree,) = runner.results([task], "tree")
    if tree[key] is None or not 0 < float(tree[key]) < math.inf:
        return None
    return Estimate(tree[key], float(tree[f"{key}_error"]))


def _decay(l: int, beta: float, n: int, runs: list[Json]) -> Decay:
    """The curves end at different times, and are averaged for as long as all of them go on."""
    sweeps = np.array(min((run["times"] for run in runs), key=len))
    means = [independent_mean([run["correlation"][t] for run in runs]) for t in range(sweeps.size)]
    value, error = np.array([(mean.value, mean.error) for mean in means]).T
    time, unrelaxed = None, sum(run["time"] is None for run in runs)
    if not unrelaxed:
        log = independent_mean(np.log([run["time"] for run in runs]))
        time = Estimate(math.exp(log.value), math.exp(log.value) * log.error, log.reliable)
    return Decay(l, beta, n, sweeps, value, error, time, unrelaxed)


def _checked_axes(
    k: int, ls: Sequence[int], betas: Sequence[float], n: int | None
) -> tuple[list[int], list[float]]:
    for name, values in (("ls", ls), ("betas", betas)):
        if isinstance(values, str) or not hasattr(values, "__len__"):
            raise InputError(f"{name} must be a sequence, got {values!r}")
    ls, betas = sorted({check_count("l", l, 1) for l in ls}), sorted({*map(check_beta, betas)})
    if not betas:
        raise InputError("betas is empty: give at least one")
    if len(betas) > 1 and len(ls) != 1:
        raise InputError("a scan over temperatures needs exactly one l")
    if len(betas) > 1 and not betas[0]:
        raise InputError("a scan over temperatures cannot include beta = 0")
    if n is not None:
        for l in ls:
            Regular(k, l).n_edges(n)
    return ls, betas


def relax(
    runner: Runner,
    k: int,
    bias: BiasLike = None,
    *,
    ls: Sequence[int] = (),
    betas: Sequence[float] = (math.inf,),
    n: int | None = None,
    instances: int = 12,
    sweeps: int = 200_000,
    order: str = "random",
    seed: int,
    device: str = "cpu",
) -> Relaxation:
    """Run Metropolis dynamics from planted colourings, against l or against T.

    Args:
        runner: runs and stores the tasks.
        k: vertices per hyperedge.
        bias: a Measure, a spelling, a preset's name or a function of p; None is uniform.
        ls: the values of l; by default nine, from 35 % to 8 % below the tree's threshold.
        betas: 1 / T. Several need a single l, and make it a scan over T.
        n: vertices; by default about 10,000.
        instances: for each point.
        sweeps: the longest run. One ends once its correlation has decayed.
        order: of the moves. "sequential" is faster, and its times are a few times shorter.
        seed: fixes the instances and the runs.
        device: of the chains and the tree. Planting runs on the CPU.
    """
    measure = as_measure(bias, check_count("k", k, 3, MAX_SCANNED_K))
    ls, betas = _checked_axes(k, ls, betas, n)
    instances, sweeps = check_count("instances", instances, 1), check_count("sweeps", sweeps, 1)
    effort = {"sweeps": sweeps, "order": check_order(order, device)}
    common, over_l = {"k": k, "bias": measure, "seed": seed}, len(betas) == 1
    if not over_l:
        predicted = _threshold(runner, Task("temperature", common | {"l": ls[0]}).on(device), "T_d")
    elif len(ls) != 1:
        on_tree = Task("threshold", common | {"beta": betas[0]})
        predicted = _threshold(runner, on_tree.on(device), "l_d_real")
    else:
        predicted = None
    if not ls:
        if predicted is None:
            raise InputError(f"the tree gives no l_d for the bias {measure}: give the values of l")
        ls = sorted({max(round(predicted.value * (1 - gap)), 1) for gap in _GAPS})
    size = _DEFAULT_N if n is None else n
    points = [(l, beta, valid_size(k, l, size)) for l, beta in product(ls, betas)]
    warn_unless_quiet(k, ls[-1], measure, betas[-1])

    def task(l: int, beta: float, n: int, index: int) -> Task:
        own = derived_seed(seed, l, index, *np.array([beta]).view(np.uint32).tolist())
        point = {"l": l, "n": n, "beta": beta, "seed": own}
        return Task("relax", common | effort | point).on(device)

    tasks = [task(*point, index) for point in points for index in range(instances)]
    results = runner.results(tasks, "relaxation")
    runs = [results[first : first + instances] for first in range(0, len(results), instances)]
    decays = [_decay(*point, own) for point, own in zip(points, runs, strict=True)]
    done = [row for row, decay in enumerate(decays) if decay.time]
    x = np.array([decays[row].l if over_l else decays[row].temperature for row in done], float)
    times = np.array([[run["time"] for run in runs[row]] for row in done])
    fit = fit_divergence(x, times, 1 if over_l else -1)
    return Relaxation(k, measure, "l" if over_l else "T", decays, fit, predicted)
