"""The order of a cross-check: the tree first, then each group of measurements."""

import math

from cavity import bounds
from experiments.runner import Runner, Task
from experiments.text.strict_json import Json
from experiments.workflows.crosscheck import equilibrium, transitions
from experiments.workflows.crosscheck.real_threshold import real_threshold_check
from experiments.workflows.crosscheck.result import CrossCheck
from experiments.workflows.crosscheck.settings import CHECKS, Settings, check_sizes
from experiments.workflows.crosscheck.stage import Stage
from hypergraph import InputError

_RELAXATION_SHARES = (0.77, 0.81, 0.85, 0.89)  # of l_d: beyond, it takes too long


def _ranges(settings: Settings, tree: Json) -> dict[str, list[int]]:
    if settings.ls:
        return {name: sorted(settings.ls) for name in CHECKS}
    l_d = math.floor(tree["l_d_real"]) + 1
    offsets = (-4, -1, 0, 3) if settings.quick else (-2, -1, 0, 1)

    def window(centre: int | None) -> list[int]:
        return [centre + offset for offset in offsets if centre + offset > 0] if centre else []

    return {
        "equilibrium": [l_d] if settings.quick else sorted({max(l_d - 7, 1), l_d + 1}),
        "l_d": window(l_d),
        "l_r": window(tree["l_r"]),
        "l_KS": window(tree["l_KS"]),
        "relaxation": sorted({max(round(share * l_d), 1) for share in _RELAXATION_SHARES}),
    }


def cross_check(
    runner: Runner, settings: Settings, *, seed: int, device: str = "cpu"
) -> CrossCheck:
    """Measure on instances what the tree predicts, as `settings` say, and compare.

    `runner` runs and stores the tasks. `seed` fixes the instances and the runs.
    Equilibrium chains, BP and populations run on `device`; planting, whitening and relaxation,
    whose moves come one at a time, always run on the CPU.
    """
    stage = Stage(runner, settings, seed, device)
    known = bounds(settings.k, stage.tree_bias)
    tree: Json = {"l_r": known.l_r, "l_KS": known.l_KS}
    if {"l_d", "real_l_d"} & {*settings.checks} or not settings.ls:
        effort = {"iterations": 140} if settings.quick else {}
        task = Task("threshold", {"k": settings.k, "bias": stage.tree_bias, "seed": seed} | effort)
        (tree,) = runner.results([task.on(device)], "tree")
        if tree["l_d_real"] is None:
            raise InputError(f"the tree gives no l_d for the bias {stage.tree_bias}")
    ranges = {
        name: ls for name, ls in _ranges(settings, tree).items() if name in settings.checks and ls
    }
    check_sizes(settings, [l for ls in ranges.values() for l in ls])
    if "equilibrium" in ranges:
        equilibrium.equilibrium_checks(stage, ranges["equilibrium"])
    if "l_d" in ranges:
        transitions.clustering_checks(stage, ranges["l_d"], tree)
    if "real_l_d" in settings.checks:
        real_threshold_check(stage, tree)
    if "l_r" in ranges and known.l_r:
        transitions.rigidity_checks(stage, ranges["l_r"], known.l_r)
    if "l_KS" in ranges and known.l_KS:
        transitions.stability_checks(stage, ranges["l_KS"], known.l_KS)
    if "relaxation" in ranges:
        equilibrium.relaxation_trend(stage, ranges["relaxation"])
    return CrossCheck(stage.checks, stage.trends, stage.thresholds)
