"""A real-valued l_d on planted instances, against the same quantity on the tree."""

import math

import numpy as np

from cavity import dynamic_threshold
from cavity.control import minimum, overlap_of, weights_of_minimum, x_of
from cavity.dilution import visible_on_tree
from experiments.runner import Task
from experiments.text.strict_json import Json
from experiments.workflows.crosscheck.result import Check, Trend
from experiments.workflows.crosscheck.stage import Stage
from experiments.workflows.crosscheck.transitions import blur_of, locality
from hypergraph import BiasLike, Estimate, valid_size
from hypergraph.parsing import as_measure
from hypergraph.support.statistics import independent_mean
from hypergraph.support.types import Floats

NAME = "real_l_d"
_WINDOW = np.linspace(0.1, -0.1, 5)  # in x, around the overlap at which l is least
_RISE, _BLURS = 1.015, 3.5  # what the edges of the window need, and an unlucky instance
_LARGEST_BLUR = 0.02  # as a share of l
_ENOUGH_INSTANCES = 6  # to tell their own scatter


def tree_curve(
    k: int, l: int, bias: BiasLike, iterations: int, seed: int, device: str = "cpu"
) -> Json:
    """A task: the visible children that hold each of the overlaps around the tree's minimum."""
    measure = as_measure(bias, k)
    centre = x_of(dynamic_threshold(k, measure, iterations=70, seed=seed, device=device).overlap)
    overlaps = [round(overlap_of(x), 4) for x in centre + _WINDOW]
    visible = visible_on_tree(k, l, measure, overlaps, iterations, seed, device)
    return {"overlaps": overlaps, "visible": visible}


def least_of_the_mean(x: Floats, curves: Floats, blur: float) -> Estimate | None:
    """The minimum of the instances' mean curve; that of each one's own would be biased low."""
    if not np.isfinite(curves).all():
        return None
    found = independent_mean(curves @ weights_of_minimum(x, curves.mean(axis=0))[1])
    if (count := len(curves)) >= _ENOUGH_INSTANCES:
        return found
    return Estimate(found.value, max(found.error if count > 1 else 0, blur / math.sqrt(count)))


def _compare(stage: Stage, l: int, n: int, real_l_d: float) -> Check:
    settings = stage.settings
    parameters = {"k": settings.k, "l": l, "bias": stage.tree_bias, "seed": stage.seed}
    task = Task("visible_on_tree", parameters | {"iterations": 30 if settings.quick else 120})
    (tree,) = stage.runner.results([task.on(stage.device)], "tree, with hidden hyperedges")
    x = np.array([*map(x_of, tree["overlaps"])])
    held = np.array([(each["value"], each["error"]) for each in tree["visible"]], float)
    predicted = minimum(np.column_stack([x, held]))[1]
    count, options = settings.real_count, {"overlaps": tree["overlaps"]}
    results = stage.measure("visible", [l], lambda l: n, count, None, **options)[l]
    curves = np.array([result["visible"] for result in results], float)
    if (measured := least_of_the_mean(x, curves, blur_of(real_l_d, n))) is None:
        note = "some instances lose the overlap with nothing hidden; try a larger l"
        return Check(NAME, l, None, predicted.error, predicted.value, note=note)
    note = f"{count} instances of N = {n}; with nothing hidden the tree has {real_l_d:.2f}"
    error = math.hypot(measured.error, predicted.error)
    note += locality(stage, l, "the planted ensemble")
    return Check(NAME, l, measured.value, error, predicted.value, note=note)


def real_threshold_check(stage: Stage, tree: Json) -> None:
    """At the first l that leaves room to hide hyperedges, or the first such of those given."""
    settings, real = stage.settings, tree["l_d_real"]
    size = settings.real_size(math.ceil(real))
    blur = blur_of(real, size)
    least = math.ceil(_RISE * real + _BLURS * blur)
    l = min((l for l in settings.ls or [least] if l >= least), default=None)
    if tree["continuous"]:
        reason = "the transition is continuous, so the check of l_KS measures it"
    elif blur > _LARGEST_BLUR * real:
        reason = f"N = {size} is too small: an instance's own threshold scatters by {blur:.2g}"
    elif l is None:
        reason = f"it needs an l of at least {least}, to have hyperedges to hide"
    else:
        stage.checks.append(_compare(stage, l, valid_size(settings.k, l, size), real))
        return
    stage.trends.append(Trend(NAME, None, None, real, reason))
