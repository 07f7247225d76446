"""The order of a cross-check: the tree first, then each group of measurements."""

import math
from contextlib import AbstractContextManager

from cavity import bounds
from cavity.instance.planting import check_plantable
from cavity.irregular.bounds import scan
from cavity.irregular.rs import forest_of
from experiments.runner import Runner
from experiments.runner.runner import expecting
from experiments.text.strict_json import Json
from experiments.workflows.crosscheck import equilibrium, transitions
from experiments.workflows.crosscheck.gpu_needs import check_measure, samples
from experiments.workflows.crosscheck.real_threshold import real_threshold_check
from experiments.workflows.crosscheck.result import CrossCheck
from experiments.workflows.crosscheck.settings import (
    CHECKS,
    Settings,
    check_size_for_windows,
    check_sizes,
    named,
)
from experiments.workflows.crosscheck.stage import Stage
from hypergraph import Estimate, InputError
from hypergraph.support.checks import warn

_RELAXATION_SHARES = (0.77, 0.81, 0.85, 0.89)  # of the threshold: beyond, it takes too long
_PLANTED = {"l_d", "l_r", "relaxation"}

_Bounds = dict[str, int | Estimate | None]


def _bounds(stage: Stage) -> _Bounds:
    """By the names of their checks."""
    if not (family := stage.axis.family):
        whole = bounds(stage.axis.k, stage.tree_bias)
        return {"l_r": whole.l_r, "l_KS": whole.l_KS}
    real = scan(forest_of(family, stage.tree_bias, math.inf))
    return {"l_r": real.alpha_r, "l_KS": real.alpha_KS}


def _clustering(stage: Stage) -> Json:
    effort = {"iterations": 140} if stage.settings.quick else {}
    task = stage.axis.steering(bias=stage.tree_bias, seed=stage.seed, **effort)
    (tree,) = stage.runner.results([task.on(stage.device)], "tree")
    if tree[f"{stage.axis.name}_d_real"] is None:
        raise InputError(f"the tree gives no {stage.axis.name}_d for the bias {stage.tree_bias}")
    return tree


def _ranges(settings: Settings, tree: Json, known: _Bounds) -> dict[str, list[float]]:
    if settings.densities:
        return dict.fromkeys(CHECKS, settings.densities)
    axis, offsets = settings.axis, (-4, -1, 0, 3) if settings.quick else (-2, -1, 0, 1)
    first = math.floor(tree[f"{axis.name}_d_real"] * axis.per_unit) + 1

    def window(centre: float | Estimate | None) -> list[int]:
        step = math.ceil(float(centre) * axis.per_unit) if isinstance(centre, Estimate) else centre
        return [int(step) + offset for offset in offsets if step + offset > 0] if step else []

    steps = {
        "equilibrium": [first] if settings.quick else sorted({max(first - 7, 1), first + 1}),
        "l_d": window(first),
        **{name: window(bound) for name, bound in known.items()},
        "relaxation": sorted({max(round(share * first), 1) for share in _RELAXATION_SHARES}),
    }
    return {name: [*map(axis.at_step, own)] for name, own in steps.items()}


def _checked(
    stage: Stage, ranges: dict[str, list[float]], known: _Bounds
) -> AbstractContextManager[None]:
    """Refuses what the checks could not do at these densities."""
    check_sizes(stage.settings, [density for own in ranges.values() for density in own])
    running = {name: own for name, own in ranges.items() if known.get(name, True)}
    for name in running.keys() & _PLANTED:
        for density in running[name]:
            check_plantable(stage.axis.at(density), stage.bias)
    return expecting(stage.runner, samples(stage, running))


def _on_instances(stage: Stage, ranges: dict[str, list[float]], tree: Json, known: _Bounds) -> None:
    wanted = stage.settings.checks
    if "equilibrium" in wanted:
        equilibrium.equilibrium_checks(stage, ranges["equilibrium"])
    if "l_d" in wanted:
        transitions.clustering_checks(stage, ranges["l_d"], tree)
    if "real_l_d" in wanted:
        real_threshold_check(stage, tree)
    for name, run in (("l_r", transitions.rigidity_checks), ("l_KS", transitions.stability_checks)):
        if name in wanted and (bound := known[name]):
            run(stage, ranges[name], bound)
        elif name in wanted and stage.axis.family:
            stage.trend(named(name, stage.axis), None, None, None, "the tree has no such threshold")
    if "relaxation" in wanted:
        equilibrium.relaxation_trend(stage, ranges["relaxation"])


def cross_check(
    runner: Runner, settings: Settings, *, seed: int, device: str = "cpu"
) -> CrossCheck:
    """Measure on instances what the tree predicts, as `settings` say, and compare.

    `runner` runs and stores the tasks. `seed` fixes the instances and the runs.
    Equilibrium chains, BP and populations run on `device`; planting, whitening and relaxation,
    whose moves come one at a time, always run on the CPU.
    """
    settings = settings._settled(device)
    stage, wanted = Stage(runner, settings, seed, device), {*settings.checks}
    check_measure(settings, device)
    if settings.beta is not None and "equilibrium" not in wanted:
        warn("the temperature is only that of the check equilibrium; the others are at T = 0")
    known = _bounds(stage) if wanted & {"l_r", "l_KS"} else {}
    if "l_d" in wanted or any(known[name] for name in wanted & known.keys()):
        check_size_for_windows(settings)
    with _checked(stage, dict.fromkeys(wanted, settings.densities), known):
        tree = _clustering(stage) if wanted & {"l_d", "real_l_d"} or not settings.densities else {}
    ranges = {name: own for name, own in _ranges(settings, tree, known).items() if name in wanted}
    with _checked(stage, ranges, known):
        _on_instances(stage, ranges, tree, known)
    return CrossCheck(stage.checks, stage.trends, stage.thresholds)
