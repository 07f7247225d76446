"""A real-valued l_d or alpha_d on planted instances, against the same quantity on the tree."""

import math
from typing import Any

import numpy as np

from cavity import dynamic_threshold
from cavity.control import minimum, overlap_of, weights_of_minimum, x_of
from cavity.dilution import visible_alpha_on_tree, visible_on_tree
from experiments.runner import Task
from experiments.runner.runner import expecting
from experiments.text.strict_json import Json
from experiments.workflows.crosscheck.stage import Stage
from experiments.workflows.crosscheck.transitions import PLANTED, blur_of, locality
from hypergraph import BiasLike, Ensemble, Estimate
from hypergraph.parsing import as_measure
from hypergraph.support.statistics import independent_mean
from hypergraph.support.types import Floats

_WINDOW = np.linspace(0.1, -0.1, 5)  # in x, around the overlap at which l is least
_RISE, _BLURS = 1.015, 3.5  # what the edges of the window need, and an unlucky instance
_LARGEST_BLUR = 0.02  # as a share of the threshold
_LEAST_DEGREE = 1.5  # the visible mean degree is steered down to 1 at most
_ENOUGH_INSTANCES = 6  # to tell their own scatter
# Of the instances. With unequal degrees, BP on a small one may stop settling near the minimum.
_LEAST_HELD = 0.75


def tree_curve(
    k: int, l: int, bias: BiasLike, iterations: int, seed: int, device: str = "cpu"
) -> Json:
    """A task: the visible children that hold each of the overlaps around the tree's minimum."""
    measure = as_measure(bias, k)
    centre = x_of(dynamic_threshold(k, measure, iterations=70, seed=seed, device=device).overlap)
    overlaps = [round(overlap_of(x), 4) for x in centre + _WINDOW]
    visible = visible_on_tree(k, l, measure, overlaps, iterations, seed, device)
    return {"overlaps": overlaps, "visible": visible}


def irregular_curve(
    bias: BiasLike, overlap: float, iterations: int, seed: int, device: str = "cpu", **where: Any
) -> Json:
    """A task: the same for alpha, around that `overlap`, with the `gain` that instances need."""
    window = [*map(overlap_of, x_of(overlap) + _WINDOW)]
    overlaps, visible = visible_alpha_on_tree(
        Ensemble.of(**where), as_measure(bias, where["k"]), window, iterations, seed, device
    )
    gain = (x_of(overlaps[0]) - x_of(overlaps[-1])) / np.ptp(_WINDOW)
    return {"overlaps": np.round(overlaps, 5), "gain": round(gain, 2), "visible": visible}


def least_of_the_mean(x: Floats, curves: Floats, blur: float) -> Estimate | None:
    """The minimum of the instances' mean curve; that of each one's own would be biased low."""
    if not np.isfinite(curves).all():
        return None
    found = independent_mean(curves @ weights_of_minimum(x, curves.mean(axis=0))[1])
    if (count := len(curves)) >= _ENOUGH_INSTANCES:
        return found
    return Estimate(found.value, max(found.error if count > 1 else 0, blur / math.sqrt(count)))


def _on_tree(stage: Stage, density: float, jump: Json | None) -> Json:
    own = {"bias": stage.tree_bias, "seed": stage.seed} | stage.axis.where(density)
    own["iterations"] = 30 if stage.settings.quick else 120
    task = Task("visible_on_tree", own)
    if jump:
        task = Task("irregular_visible", own | {"overlap": round(jump["overlap"], 4)})
    return stage.runner.results([task.on(stage.device)], "tree, with hidden hyperedges")[0]


def _compare(stage: Stage, name: str, density: float, n: int, real: float, known: Json) -> None:
    sample = Task("visible", stage.instance(density, n, 0)).on(stage.device)
    with expecting(stage.runner, [sample]):
        tree = _on_tree(stage, density, known.get("jump"))
    larger = f"try a larger {stage.axis.name}"
    x = np.array([*map(x_of, tree["overlaps"])])
    held = np.array([(each["value"], each["error"]) for each in tree["visible"]], float)
    if not np.isfinite(held).all():
        note = f"the tree loses the overlap with nothing hidden; {larger}"
        return stage.trend(name, density, None, real, note)
    predicted, count = minimum(np.column_stack([x, held]))[1], stage.settings.real_count
    options = {key: tree[key] for key in ("overlaps", "gain") if key in tree}
    results = stage.measure("visible", [density], lambda _: n, count, None, **options)[density]
    curves = np.array([result["visible"] for result in results], float)
    held_all = np.isfinite(curves).all(axis=1)
    if stage.axis.family and held_all.mean() >= _LEAST_HELD:
        curves = curves[held_all]
    if (measured := least_of_the_mean(x, curves, blur_of(stage, real, n))) is None:
        note = f"some instances lose the overlap with nothing hidden; {larger}"
        return stage.check(name, density, None, predicted.error, predicted.value, note=note)
    lost = f", without {count - len(curves)} that lost the overlap" * (len(curves) < count)
    note = f"{len(curves)} instances of N = {n}{lost}; with nothing hidden the tree has {real:.2f}"
    if known["continuous"]:
        note += (
            f", where the overlap jumps, after a continuous onset at {known['alpha_d_real']:.2f}"
        )
    error = math.hypot(measured.error, predicted.error)
    note += locality(stage, density, PLANTED)
    return stage.check(name, density, measured.value, error, predicted.value, note=note)


def real_threshold_check(stage: Stage, tree: Json) -> None:
    """At the first density that leaves room to hide hyperedges, or the first such of those given.

    On an irregular tree, a `jump` of the overlap just after a continuous transition serves too.
    """
    settings, axis, name = stage.settings, stage.axis, stage.axis.name
    real = jump["alpha"] if (jump := tree.get("jump")) else tree[f"{name}_d_real"]

    def rounded_up(density: float) -> float:
        return axis.at_step(math.ceil(density * axis.per_unit))

    size = settings.real_size(rounded_up(real))
    blur = blur_of(stage, real, size)
    least = _RISE * real + _BLURS * blur
    density = min(
        (x for x in settings.densities or [rounded_up(least)] if x >= least), default=None
    )
    if tree["continuous"] and not jump:
        reason = f"the transition is continuous, so the check of {name}_KS measures it"
    elif real * axis.per_unit < _LEAST_DEGREE:
        reason = f"it needs a mean degree of at least {_LEAST_DEGREE} at the threshold"
    elif blur > _LARGEST_BLUR * real:
        reason = f"N = {size} is too small: an instance's own threshold scatters by {blur:.2g}"
    elif density is None:
        reason = f"it needs an {name} of at least {rounded_up(least)}, to have hyperedges to hide"
    else:
        n = axis.at(density).valid_size(size)
        return _compare(stage, f"real_{name}_d", density, n, real, tree)
    return stage.trend(f"real_{name}_d", None, None, real, reason)
