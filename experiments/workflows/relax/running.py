"""The tasks of a scan of the dynamics, and their averages."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from cavity.instance.planting import check_plantable, warn_unless_quiet_in
from cavity.tree.bounds import MAX_SCANNED_K
from experiments.runner import Runner, Task
from experiments.runner.runner import expecting
from experiments.text.strict_json import Json
from experiments.workflows.densities import Axis, axis_of, own_alpha, words_of
from experiments.workflows.planted import check_order, warn_if_too_small
from experiments.workflows.relax.result import Decay, Relaxation
from experiments.workflows.statistics.divergence import fit_divergence
from hypergraph import BiasLike, Ensemble, Estimate, InputError, Measure
from hypergraph.parsing import as_measure
from hypergraph.stand_ins import settled
from hypergraph.support.checks import check_beta, check_count, warn
from hypergraph.support.seeds import derived_seed
from hypergraph.support.statistics import independent_mean
from mcmc.batches import CHAIN_NEEDS

_GAPS = np.geomspace(0.35, 0.08, 9)  # below the threshold, as shares of it
_MOST_LOOSE = 0.2  # as a share of the vertices
_DEFAULT_N = 10_000


def _threshold(runner: Runner, task: Task, key: str) -> Estimate | None:
    (tree,) = runner.results([task], "tree")
    if tree[key] is None or not 0 < float(tree[key]) < math.inf:
        return None
    return Estimate(tree[key], float(tree[f"{key}_error"]))


def _decay(axis: Axis, density: float, beta: float, n: int, runs: list[Json]) -> Decay:
    """The curves end at different times, and are averaged for as long as all of them go on."""
    sweeps = np.array(min((run["times"] for run in runs), key=len))
    means = [independent_mean([run["correlation"][t] for run in runs]) for t in range(sweeps.size)]
    value, error = np.array([(mean.value, mean.error) for mean in means]).T
    time, unrelaxed = None, sum(run["time"] is None for run in runs)
    if not unrelaxed:
        log = independent_mean(np.log([run["time"] for run in runs]))
        time = Estimate(math.exp(log.value), math.exp(log.value) * log.error, log.reliable)
    return Decay(
        **axis.columns(density), beta=beta, n=n, sweeps=sweeps, correlation=value, error=error,
        time=time, unrelaxed=unrelaxed,
    )  # fmt: skip


def _checked_grid(
    axis: Axis, densities: list[float], betas: Sequence[float], n: int | None
) -> tuple[list[float], list[float]]:
    if isinstance(betas, str) or not hasattr(betas, "__len__"):
        raise InputError(f"betas must be a sequence, got {betas!r}")
    densities, betas = sorted({*densities}), sorted({*map(check_beta, betas)})
    if not betas:
        raise InputError("betas is empty: give at least one")
    if len(betas) > 1 and len(densities := densities or own_alpha(axis.family)) != 1:
        raise InputError(f"a scan over temperatures needs exactly one {axis.name}")
    if len(betas) > 1 and not betas[0]:
        raise InputError("a scan over temperatures cannot include beta = 0")
    if n is not None:
        check_count("N", n, 1)
        for density in densities:
            axis.at(density).n_edges(n)
    return densities, betas


def _below(axis: Axis, threshold: float) -> list[float]:
    if axis.family:
        return [float(f"{threshold * (1 - gap):.3g}") for gap in _GAPS]
    return sorted({max(round(threshold * (1 - gap)), 1) for gap in _GAPS})


def _warn_of_loose_vertices(ensemble: Ensemble) -> None:
    children = ensemble.children_law()
    few = math.ceil((1 + children @ np.arange(children.size)) / 4)
    if (share := ensemble.degree_law()[:few].sum()) > _MOST_LOOSE:
        warn(
            f"{share:.0%} of the vertices have a degree below {few} and forget their colour at "
            "once, so the time to a correlation of 1/2 may not be that of the others"
        )


def _check_measure(axis: Axis, densities: list[float], measure: Measure, device: str) -> None:
    """Before the tree, which may take one that instances do not."""
    CHAIN_NEEDS.check_measures(device, measure)
    for density in densities:
        check_plantable(axis.at(density), measure)


def relax(
    runner: Runner,
    k: int,
    bias: BiasLike = None,
    *,
    ls: Sequence[int] = (),
    alphas: Sequence[float] = (),
    ensemble: Ensemble | None = None,
    betas: Sequence[float] = (math.inf,),
    n: int | None = None,
    instances: int = 12,
    sweeps: int = 200_000,
    order: str = "random",
    seed: int,
    device: str = "cpu",
) -> Relaxation:
    """Run Metropolis dynamics from planted colourings, against l, alpha or T.

    Args:
        runner: runs and stores the tasks.
        k: vertices per hyperedge.
        bias: a Measure, a spelling, a preset's name or a function of p; None is uniform.
        ls: the values of l; by default nine, from 35 % to 8 % below the tree's threshold.
        alphas: instead of `ls`, with the same default: hyperedges per vertex.
        ensemble: what `alphas` stretch, by `Ensemble.at`. With `alphas` alone it is Erdos-Renyi.
        betas: 1 / T. Several make it a scan over T, at one l or alpha, or at a law's own alpha.
        n: vertices; by default about 10,000.
        instances: for each point.
        sweeps: the longest run. One ends once its correlation has decayed.
        order: of the moves. "sequential" is faster, and its times are a few times shorter.
        seed: fixes the instances and the runs.
        device: of the chains and the tree. Planting runs on the CPU.
    """
    measure = as_measure(bias, check_count("k", k, 3, MAX_SCANNED_K))
    axis, densities = axis_of(k, ls, alphas, ensemble)
    measure = settled(measure, axis.family is None, device)
    densities, betas = _checked_grid(axis, densities, betas, n)
    instances, sweeps = check_count("instances", instances, 1), check_count("sweeps", sweeps, 1)
    effort = {"sweeps": sweeps, "order": check_order(order, device)}
    common: Json = {"bias": measure, "seed": seed}
    _check_measure(axis, densities, measure, device)
    size = _DEFAULT_N if n is None else n
    sized = [axis.where(at) | {"n": axis.at(at).valid_size(size)} for at in densities]
    name, predicted = axis.name if len(betas) == 1 else "T", None
    with expecting(runner, [Task("relax", common | point).on(device) for point in sized]):
        if name == "T":
            on_tree = axis.on_tree("temperature", densities[0], **common)
            predicted = _threshold(runner, on_tree.on(device), "T_d")
        elif len(densities) != 1:
            on_tree = axis.steering(beta=betas[0], **common)
            predicted = _threshold(runner, on_tree.on(device), f"{name}_d_real")
    if not densities:
        if predicted is None:
            raise InputError(
                f"the tree gives no {name}_d for the bias {measure}: give the values of {name}"
            )
        _check_measure(axis, densities := _below(axis, predicted.value), measure, device)
    points = [(at, beta, axis.at(at).valid_size(size)) for at, beta in product(densities, betas)]
    warn_unless_quiet_in(axis.at(densities[-1]), measure, betas[-1])
    _warn_of_loose_vertices(axis.at(densities[-1]))

    def task(density: float, beta: float, n: int, index: int) -> Task:
        own = derived_seed(seed, *axis.seed_key(density), index, *words_of(beta))
        point = axis.where(density) | {"n": n, "beta": beta, "seed": own}
        return Task("relax", common | effort | point).on(device)

    tasks = [task(*point, index) for point in points for index in range(instances)]
    warn_if_too_small(results := runner.results(tasks, "relaxation"))
    runs = [results[first : first + instances] for first in range(0, len(results), instances)]
    decays = [_decay(axis, *point, own) for point, own in zip(points, runs, strict=True)]
    done = [row for row, decay in enumerate(decays) if decay.time]
    x = [decays[row].temperature if name == "T" else decays[row].density for row in done]
    times = np.array([[run["time"] for run in runs[row]] for row in done])
    fit = fit_divergence(np.array(x, float), times, -1 if name == "T" else 1)
    return Relaxation(k, measure, name, decays, fit, predicted, axis.family)
