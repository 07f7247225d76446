"""Clustering, rigidity and the Kesten-Stigum point on instances, along l or alpha."""

import math

from cavity import RSSolution, hard_fields
from cavity.tree.real_bounds import real_rigidity
from experiments.text.strict_json import Json
from experiments.workflows.crosscheck.result import ShareCheck, ThresholdCheck
from experiments.workflows.crosscheck.stage import Stage, error_of
from hypergraph import Estimate
from hypergraph.support.statistics import independent_mean

# An instance's own threshold scatters by about this share over sqrt(N) around the tree's.
_BLUR = 1.5
_MARGINAL = 2.5  # blurs within which either outcome is to be expected
_LOCAL_S = 0.025  # the RS entropy at condensation is below this
_LEAST_BRANCHING = 3.0  # with less, a few sweeps leave a perturbation on too few hyperedges
PLANTED = "the planted ensemble"


def blur_of(stage: Stage, density: float, n: int, continuous: bool = False) -> float:
    return _BLUR * density * (n * stage.bearing(density)) ** (-1 / 3 if continuous else -1 / 2)


def locality(stage: Stage, density: float, what: str) -> str:
    rs = stage.rs(density)
    beyond = float(rs.s) < _LOCAL_S or (what == PLANTED and float(rs.ks_factor) > 1)
    return f"; near or beyond {stage.axis.name}_c, so a local check, of {what}" if beyond else ""


def _first_l(
    holds: dict[float, bool], tree: float, blur: float
) -> tuple[float | None, float, bool]:
    """The first l at which the property holds, if the l before it was tried too, and its error.

    Then whether the range should have shown it.
    """
    first = min((l for l, held in holds.items() if held), default=None)
    measured = first if first is not None and (first == 1 or first - 1 in holds) else None
    error = float(max(1, math.ceil(_MARGINAL * blur - 0.5)))
    surrounded = min(holds) < tree - error and max(holds) >= tree + error
    return measured, error, surrounded and len(holds) > max(holds) - min(holds)


def _first_alpha(
    holds: dict[float, bool], tree: float, blur: float
) -> tuple[float | None, float, bool]:
    """The same halfway between the first such alpha and the one before it."""
    first, error = min((x for x, held in holds.items() if held), default=0), _MARGINAL * blur
    if (before := max((x for x in holds if x < first), default=None)) is None:
        return None, round(error, 4), min(holds) < tree - error and max(holds) > tree + error
    return round((first + before) / 2, 6), round(error + (first - before) / 2, 4), True


def _conclude(
    stage: Stage, kind: str, holds: dict[float, bool], tree: float | Estimate, blur: float,
    limit: str, what: str = PLANTED,
) -> None:  # fmt: skip
    name, locate = f"{stage.axis.name}_{kind}", _first_alpha if stage.axis.family else _first_l
    predicted = tree.value if isinstance(tree, Estimate) else tree
    measured, error, expected = locate(holds, predicted, math.hypot(blur, error_of(tree)))
    # Just above, as a whole l is. At alpha_r itself the hard fields take very long to settle.
    limit += locality(stage, 1.01 * predicted if stage.axis.family else predicted, what)
    if measured is not None or expected:
        stage.check(name, None, measured, error, predicted, note=limit, kind=ThresholdCheck)
    else:
        is_between = len({*holds.values()}) > 1 and not stage.axis.family
        first = min((x for x, held in holds.items() if held), default=0)
        untried = f"it holds at l = {first}, and the l before it was not tried"
        cause = untried if is_between else "the range does not bracket it"
        limit = f"{cause}; {limit}"
    stage.thresholds[name] = {
        "measured": measured,
        "error": error,
        "predicted": predicted,
        "limit": limit,
    }


def _order_parameter(
    stage: Stage, names: tuple[str, str], density: float, values: list[float], floor: float,
    predicted: float | None, marginal: bool,
) -> bool:  # fmt: skip
    """The share of instances above `floor`, and their mean; returns whether most are."""
    kept, count = [value for value in values if value > floor], len(values)
    share, mean = len(kept) / count, independent_mean(kept) if kept else None
    if marginal or predicted is None:
        note = f"{len(kept)} of {count}; too near the threshold for a verdict at this N"
        expected = None if predicted is None else float(predicted > 0)
        stage.trend(names[0], density, share, expected, note)
    else:
        centre, note = (len(kept) + 1) / (count + 2), f"{len(kept)} of {count}"
        error = math.sqrt(centre * (1 - centre) / (count + 3))
        stage.check(names[0], density, share, error, float(predicted > 0), 0.0, note, ShareCheck)
    if mean and predicted:
        # A few instances say little of their own scatter, so it has a floor.
        least = 2 / math.sqrt(stage.settings.size(density) * len(kept))
        error = max(mean.error, least) if len(kept) > 1 else least
        if marginal and predicted < 0.5 * stage.bearing(density):
            stage.trend(names[1], density, mean.value, predicted, "a slow, continuous onset")
        else:
            stage.check(names[1], density, mean.value, error, predicted)
    return share > 0.5


def _scatter(n: int, blur: float) -> str:
    return f"at N = {n} an instance's own threshold scatters by about {blur:.2g}"


def clustering_checks(stage: Stage, densities: list[float], tree: Json) -> None:
    settings, axis, real = stage.settings, stage.axis, tree[f"{stage.axis.name}_d_real"]
    sweeps = settings.bp_sweeps
    results = stage.measure("planted", densities, settings.size, settings.count, sweeps=sweeps)
    above = [x for x in densities if x > real]
    common = {"bias": stage.tree_bias, "seed": stage.seed, "curves": True}
    common["max_population"] = 400_000
    tasks = [axis.on_tree("reconstruct", x, **common).on(stage.device) for x in above]
    plateaus = {
        x: found["plateau"]
        for x, found in zip(above, stage.runner.results(tasks, "plateaus"), strict=True)
    }
    holds, continuous = {}, tree["continuous"]
    for x in densities:
        n = settings.size(x)
        floor = max(0.03, 5 / math.sqrt(n)) if continuous else 0.5 * stage.bearing(x)
        overlaps = [result["overlap"] or 0.0 for result in results[x]]
        marginal = abs(x - real) < _MARGINAL * blur_of(stage, x, n, continuous)
        names = "share keeping the overlap", "planted overlap"
        holds[x] = _order_parameter(
            stage, names, x, overlaps, floor, plateaus.get(x, 0.0), marginal
        )
    blur = blur_of(stage, real, n := settings.size(densities[0]), continuous)
    first = Estimate(real, tree["alpha_d_real_error"]) if axis.family else math.floor(real) + 1
    _conclude(stage, "d", holds, first, blur, _scatter(n, blur))


def rigidity_checks(stage: Stage, densities: list[float], first: int | Estimate) -> None:
    settings, holds = stage.settings, {}
    # Without BP there is only planting and whitening, and neither has an engine for a GPU.
    results = stage.measure("planted", densities, settings.size, settings.count, "cpu", sweeps=0)
    k, bias = settings.k, stage.tree_bias
    real = first.value if isinstance(first, Estimate) else real_rigidity(k, first, bias)
    for x in densities:
        rs = stage.rs(x)
        predicted = hard_fields(rs, 0).H if isinstance(rs, RSSolution) else rs.H.value
        marginal = abs(x - real) < _MARGINAL * blur_of(stage, x, settings.size(x))
        frozen, floor = [result["frozen"] for result in results[x]], 0.1 * stage.bearing(x)
        names = "share with a frozen core", "frozen fraction"
        holds[x] = _order_parameter(stage, names, x, frozen, floor, predicted, marginal)
    blur = blur_of(stage, real, n := settings.size(densities[0]))
    _conclude(stage, "r", holds, first, blur, _scatter(n, blur))


def branches(stage: Stage, density: float) -> bool:
    children = stage.axis.at(density).mean_degree / stage.bearing(density) - 1
    return not stage.axis.family or (stage.axis.k - 1) * children >= _LEAST_BRANCHING


def stability_checks(stage: Stage, densities: list[float], first: int | Estimate) -> None:
    size, name, holds, worst = stage.settings.small_size, "perturbation growth", {}, 0.0
    for x in (sparse := [x for x in densities if not branches(stage, x)]):
        reason = "too sparse: a perturbation soon lives on only a few hyperedges"
        stage.trend(name, x, None, float(stage.rs(x).ks_factor), reason)
    if not (densities := [x for x in densities if x not in sparse]):
        return
    for x, (result,) in stage.measure("perturbation", densities, size, 1).items():
        growth, predicted = result["growth"], stage.rs(x).ks_factor
        error = max(growth["error"], 0.3 / math.sqrt(size(x) * stage.bearing(x)))
        error = math.hypot(error, error_of(predicted))
        stage.check(name, x, growth["value"], error, float(predicted), 50 / size(x))
        holds[x], worst = growth["value"] > 1, max(worst, error)
    limit = f"at N = {size(densities[0])} the growth rate is known to {worst:.1%}"
    _conclude(stage, "KS", holds, first, worst * float(first), limit, "the fixed point's stability")
