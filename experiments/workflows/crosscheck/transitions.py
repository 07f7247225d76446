"""l_d, l_r and l_KS on instances."""

import math
from collections.abc import Callable

from cavity import hard_fields, rs_solution
from cavity.tree.real_bounds import real_rigidity
from experiments.runner import Task
from experiments.text.strict_json import Json
from experiments.workflows.crosscheck.result import Check, ShareCheck, ThresholdCheck, Trend
from experiments.workflows.crosscheck.stage import Stage
from hypergraph.support.statistics import independent_mean

# An instance's own threshold scatters by about this times l / sqrt(N) around the tree's.
_BLUR = 1.5
_MARGINAL = 2.5  # blurs within which either outcome is to be expected
_LOCAL_S = 0.025  # the RS entropy at l_c is below this


def blur_of(l: float, n: int, continuous: bool = False) -> float:
    return _BLUR * l * n ** (-1 / 3 if continuous else -1 / 2)


def locality(stage: Stage, l: int, what: str) -> str:
    rs = rs_solution(stage.settings.k, l, stage.tree_bias)
    beyond = rs.s < _LOCAL_S or (what == "the planted ensemble" and rs.ks_factor > 1)
    return f"; near or beyond l_c, so a local check, of {what}" if beyond else ""


def _conclude(
    stage: Stage, name: str, holds: dict[int, bool], tree: int, blur: float, limit: str
) -> None:
    """The first l of the range at which the property holds, if the l before it was tried too."""
    first = min((l for l, held in holds.items() if held), default=None)
    measured = first if first is not None and (first == 1 or first - 1 in holds) else None
    error = float(max(1, math.ceil(_MARGINAL * blur - 0.5)))
    stage.thresholds[name] = {
        "measured": measured,
        "error": error,
        "predicted": tree,
        "limit": limit,
    }
    surrounded = min(holds) < tree - error and max(holds) >= tree + error
    if measured is not None or (surrounded and len(holds) > max(holds) - min(holds)):
        stage.checks.append(ThresholdCheck(name, None, measured, error, tree, note=limit))
    else:
        stage.thresholds[name]["limit"] = f"the range of l does not bracket it; {limit}"


def _order_parameter(
    stage: Stage, names: tuple[str, str], l: int, values: list[float], floor: float,
    predicted: float | None, marginal: bool,
) -> bool:  # fmt: skip
    """The share of instances above `floor`, and their mean; returns whether most are."""
    kept, count = [value for value in values if value > floor], len(values)
    share, mean = len(kept) / count, independent_mean(kept) if kept else None
    if marginal or predicted is None:
        note = f"{len(kept)} of {count}; too near the threshold for a verdict at this N"
        stage.trends.append(
            Trend(names[0], l, share, None if predicted is None else float(predicted > 0), note)
        )
    else:
        centre = (len(kept) + 1) / (count + 2)
        error = math.sqrt(centre * (1 - centre) / (count + 3))
        stage.checks.append(
            ShareCheck(
                names[0], l, share, error, float(predicted > 0), note=f"{len(kept)} of {count}"
            )
        )
    if mean and predicted:
        # A few instances say little of their own scatter, so it has a floor.
        least = 2 / math.sqrt(stage.settings.size(l) * len(kept))
        error = max(mean.error, least) if len(kept) > 1 else least
        if marginal and predicted < 0.5:
            stage.trends.append(
                Trend(names[1], l, mean.value, predicted, "a slow, continuous onset")
            )
        else:
            stage.checks.append(Check(names[1], l, mean.value, error, predicted))
    return share > 0.5


def clustering_checks(stage: Stage, ls: list[int], tree: Json) -> None:
    settings, real = stage.settings, tree["l_d_real"]
    results = stage.measure("planted", ls, settings.size, settings.count, sweeps=settings.bp_sweeps)
    above = [l for l in ls if l > real]
    common = {"k": settings.k, "bias": stage.tree_bias, "seed": stage.seed, "curves": True}
    common["max_population"] = 400_000
    tasks = [Task("reconstruct", common | {"l": l}).on(stage.device) for l in above]
    plateaus = {
        l: found["plateau"]
        for l, found in zip(above, stage.runner.results(tasks, "plateaus"), strict=True)
    }
    holds, continuous = {}, tree["continuous"]
    for l in ls:
        n = settings.size(l)
        floor = max(0.03, 5 / math.sqrt(n)) if continuous else 0.5
        overlaps = [result["overlap"] or 0.0 for result in results[l]]
        marginal = abs(l - real) < _MARGINAL * blur_of(l, n, continuous)
        names = "share keeping the overlap", "planted overlap"
        holds[l] = _order_parameter(
            stage, names, l, overlaps, floor, plateaus.get(l, 0.0), marginal
        )
    n, l_d = settings.size(ls[0]), math.floor(real) + 1
    blur = blur_of(real, n, continuous)
    limit = f"at N = {n} an instance's own threshold scatters by about {blur:.2g}"
    _conclude(stage, "l_d", holds, l_d, blur, limit + locality(stage, l_d, "the planted ensemble"))


def rigidity_checks(stage: Stage, ls: list[int], l_r: int) -> None:
    settings = stage.settings
    # Without BP there is only planting and whitening, and neither has an engine for a GPU.
    results = stage.measure("planted", ls, settings.size, settings.count, "cpu", sweeps=0)
    real, holds = real_rigidity(settings.k, l_r, stage.tree_bias), {}
    for l in ls:
        predicted = hard_fields(rs_solution(settings.k, l, stage.tree_bias), 0).H
        marginal = abs(l - real) < _MARGINAL * blur_of(l, settings.size(l))
        frozen, names = (
            [r["frozen"] for r in results[l]],
            ("share with a frozen core", "frozen fraction"),
        )
        holds[l] = _order_parameter(stage, names, l, frozen, 0.1, predicted, marginal)
    n = settings.size(ls[0])
    limit = f"at N = {n} an instance's own threshold scatters by about {blur_of(real, n):.2g}"
    _conclude(
        stage,
        "l_r",
        holds,
        l_r,
        blur_of(real, n),
        limit + locality(stage, l_r, "the planted ensemble"),
    )


def stability_checks(stage: Stage, ls: list[int], l_ks: int) -> None:
    settings, holds = stage.settings, {}
    size: Callable[[int], int] = settings.small_size
    worst = 0.0
    for l, (result,) in stage.measure("perturbation", ls, size, 1).items():
        growth, predicted = result["growth"], rs_solution(settings.k, l, stage.tree_bias).ks_factor
        error = max(growth["error"], 0.3 / math.sqrt(size(l)))
        stage.checks.append(
            Check("perturbation growth", l, growth["value"], error, predicted, 50 / size(l))
        )
        holds[l], worst = growth["value"] > 1, max(worst, error)
    limit = f"at N = {size(ls[0])} the growth rate is known to {worst:.1%}"
    _conclude(
        stage,
        "l_KS",
        holds,
        l_ks,
        worst * l_ks,
        limit + locality(stage, l_ks, "the fixed point's stability"),
    )
