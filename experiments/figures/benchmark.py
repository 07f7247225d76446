"""The figures of a comparison. All show its largest N."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from experiments.figures.scans import title_of_record
from hypergraph.bias_names import short_names
from hypergraph.support.canvas import (
    GUIDE,
    Axes,
    Figure,
    label,
    legend_below,
    panels,
    series,
    styled,
)

if TYPE_CHECKING:
    from experiments.workflows.benchmark import Comparison
    from experiments.workflows.statistics import Interval

_MODES = {"sweeps": "equal sweeps", "cpu": "equal CPU time"}
_SYMBOLS = {"l": "$l$", "alpha": r"$\alpha$"}
_MOST_TICKS, _LONGEST_IN_A_LABEL = 6, 24
_APART = 0.008  # of the range of densities, between the error bars of two arms
_BUDGETS_APART = 1.07  # the same, as a factor
_AROUND = 1.2  # shown on each side of a lone density
_MARGIN = 0.1  # of a threshold, beyond which its bars are cut


def _names(result: Comparison) -> dict[str, str]:
    """The solver stays as it is, and the bias is shortened."""
    solvers = {run["arm"]: run["solver"].partition(" #")[0] + ", " for run in result.runs}
    heads = [solvers[arm] * name.startswith(solvers[arm]) for arm, name in result.names.items()]
    biases = map(str.removeprefix, result.names.values(), heads, strict=True)
    texts = map(str.__add__, heads, short_names(biases, result.runs[0]["k"]), strict=True)
    return dict(zip(result.names, texts, strict=True))


def _largest(result: Comparison) -> int:
    return max(cell["n"] for cell in result.cells)


def _with_intervals(
    panel: Axes, x: Sequence[float], intervals: Sequence[Interval], **style: object
) -> None:
    """An open side is an arrow to the panel's edge. A mere bound is an arrow from a dash."""
    value, low, high = np.array([(i.value, i.low, i.high) for i in intervals]).reshape(-1, 3).T
    known = np.where(np.isfinite(value), value, np.nan)
    reach = np.nan_to_num([known - low, high - known], posinf=0, neginf=0).clip(0)
    panel.errorbar(x, known, reach, elinewidth=0.5, **style)
    is_bound = np.isnan(known)
    origin = np.where(is_bound, np.where(np.isinf(low), high, low), known)
    if is_bound.any():
        panel.plot(np.array(x)[is_bound], origin[is_bound], "_", color=style["color"])
    arrow = {"arrowstyle": "->", "color": style["color"], "lw": 0.5, "shrinkA": 0, "shrinkB": 0}
    for ends, edge in ((low, 0), (high, 1)):
        for at, start in zip(np.array(x)[np.isinf(ends)], origin[np.isinf(ends)], strict=True):
            panel.annotate(
                "", (at, edge), (at, start), ("data", "axes fraction"), "data", arrowprops=arrow
            )


def draw_shares(
    panel: Axes, result: Comparison, mode: str | None = None, *, legend: bool = True
) -> None:
    """The share solved against the density, at the full budget."""
    mode, n, names = mode or result.cells[0]["equal"], _largest(result), _names(result)
    cells = [cell for cell in result.cells if (cell["equal"], cell["n"]) == (mode, n)]
    span = np.ptp([cell[result.density] for cell in cells])
    apart = _APART * (span or 2 * _AROUND)
    for index, (arm, name) in enumerate(names.items()):
        own = [cell for cell in cells if cell["arm"] == arm]
        x = [cell[result.density] + apart * (index - (len(names) - 1) / 2) for cell in own]
        _with_intervals(panel, x, [cell["solved"] for cell in own], label=name, **series(index))
    if not span:
        panel.set_xlim(cells[0][result.density] - _AROUND, cells[0][result.density] + _AROUND)
    panel.set_ylim(-0.04, 1.04)
    x_label, title = _SYMBOLS[result.density], _MODES[mode]
    label(panel, x_label, "share solved", title, whole_x=result.density == "l", legend=legend)


def _curves(result: Comparison, mode: str) -> dict[str, dict[int, Interval]]:
    """By arm and budget, the gain in the half-solved density; for a lone arm, that density."""
    reference, *others = result.names
    rows = [(g, g["difference"]) for g in result.gains if g["reference"] == reference]
    curves: dict[str, dict[int, Interval]] = {arm: {} for arm in result.names}
    for row, value in rows if others else [(h, h["density"]) for h in result.half_solved]:
        is_known = np.isfinite([value.value, value.low, value.high]).any()
        if (row["equal"], row["n"]) == (mode, _largest(result)) and is_known:
            curves[row["arm"]][row["rung"]] = value
    return {arm: dict(sorted(curve.items())) for arm, curve in curves.items()}


def _budgets_across(panel: Axes, budgets: Sequence[int]) -> None:
    ticks = sorted(set(budgets), reverse=True)
    ticks = ticks[:: math.ceil(len(ticks) / _MOST_TICKS)]
    panel.set_xscale("log")
    panel.set_xticks(ticks, [*map(str, ticks)])
    panel.set_xticks([], minor=True)


def _half_solved(panel: Axes, result: Comparison, mode: str) -> None:
    curves, name = _curves(result, mode), f"half-solved {_SYMBOLS[result.density]}"
    for index, curve in enumerate(curves.values()):
        x = np.array([*curve]) * _BUDGETS_APART ** (index - len(curves) // 2)
        _with_intervals(panel, x.tolist(), [*curve.values()], **series(index))
    _budgets_across(panel, [rung for curve in curves.values() for rung in curve])
    if len(curves) > 1:
        panel.axhline(0, **GUIDE | {"color": "k"})
        name = f"gain in {name}"
    panel.margins(y=0.12)
    reference = next(iter(_names(result).values()))
    reference = reference if len(reference) <= _LONGEST_IN_A_LABEL else "the first arm"
    x_label = f"time, in sweeps of {reference}" if mode == "cpu" else "sweeps"
    label(panel, x_label, name, _MODES[mode])


def _decay(panel: Axes, result: Comparison) -> None:
    for index, scaling in enumerate(result.scaling):
        _with_intervals(panel, scaling["sweeps"], scaling["energies"][-1], **series(index))
    lowest = min(energy.value for own in result.scaling for energy in own["energies"][-1])
    _budgets_across(panel, result.scaling[0]["sweeps"])
    panel.set_yscale("log" if lowest > 0 else "linear")
    panel.set_ylim(bottom=lowest / 1.4)
    title = f"{_SYMBOLS[result.density]} = {result.scaling[0]['densities'][-1]:g}"
    label(panel, "sweeps", "energy per vertex", title)


def _thresholds(panel: Axes, result: Comparison) -> None:
    """Thick bars are statistical. Thin ones add the systematic error, and may leave the panel."""
    rows = list(enumerate(result.scaling))
    values = [s["threshold"].value for _, s in rows if math.isfinite(s["threshold"].value)]
    limits = (1 - _MARGIN) * min(values), (1 + _MARGIN) * max(values)
    for index, scaling in rows:
        inner, style = scaling["threshold"], series(index, line=False)
        if math.isfinite(inner.value):
            for bar, width in ((scaling.get("threshold_with_systematics", inner), 0.6), (inner, 2)):
                span = np.clip([bar.low, bar.high], *limits)
                panel.plot(span, [index] * 2, color=style["color"], lw=width)
            panel.plot(inner.value, index, ms=5, **style)
        else:
            panel.text(
                np.mean(limits),
                index,
                "unknown",
                ha="center",
                va="center",
                size=8,
                color=style["color"],
            )
    panel.set(xlim=limits, ylim=(len(rows) - 0.5, -0.5))
    names = [*_names(result).values()]
    fits = max(map(len, names)) <= _LONGEST_IN_A_LABEL  # otherwise the markers name them
    panel.set_yticks(range(len(rows)) if fits else [], names if fits else [])
    label(panel, f"algorithmic {_SYMBOLS[result.density]}", "", "extrapolated")


def _title(result: Comparison) -> str:
    first = next(cell for cell in result.cells if cell["n"] == _largest(result))
    sweeps = max(run.get("rung", 0) for run in result.runs) or first["budget"]
    return f"{title_of_record(result.runs[0])}, $N = {first['n']}$, {sweeps} sweeps"


@styled()
def draw_comparison(result: Comparison) -> Figure:
    """Only the panels for which there is something to show."""
    modes = dict.fromkeys(cell["equal"] for cell in result.cells)
    parts: list[Callable] = [partial(draw_shares, mode=mode, legend=False) for mode in modes]
    for mode in modes:
        if len({rung for curve in _curves(result, mode).values() for rung in curve}) > 1:
            parts.append(partial(_half_solved, mode=mode))
    if result.scaling and len(result.scaling[0]["sweeps"]) > 1:
        parts.append(_decay)
    if any(np.isfinite([*vars(own["threshold"]).values()]).all() for own in result.scaling):
        parts.append(_thresholds)
    figure, axes = panels(len(parts), _title(result), columns=2 if len(parts) > 3 else None)
    for panel, draw in zip(axes, parts, strict=True):
        draw(panel, result)
    legend_below(figure)
    return figure


@styled()
def draw_only_shares(result: Comparison) -> Figure:
    """One panel without error bars, for a first look: at equal CPU time, if that was run."""
    mode, n = result.cells[-1]["equal"], _largest(result)
    figure, (panel,) = panels(1)
    for index, (arm, name) in enumerate(_names(result).items()):
        own = [c for c in result.cells if (c["equal"], c["n"], c["arm"]) == (mode, n, arm)]
        shares = [100 * cell["solved"].value for cell in own]
        # Lone markers that coincide must all be seen.
        lone = {"ms": 3.5 + 1.1 * index, "mfc": "none", "clip_on": False} if len(own) == 1 else {}
        x = [cell[result.density] for cell in own]
        panel.plot(x, shares, label=name, **series(index), **lone)
    panel.set_ylim(-4, 104)
    x_label = f"density {_SYMBOLS[result.density]} (harder to the right)"
    title = f"{title_of_record(result.runs[0])}, $N = {n}$, {_MODES[mode]}"
    whole = result.density == "l"
    label(panel, x_label, "instances solved (%)", title, whole_x=whole, legend=False)
    legend_below(figure)
    return figure
