"""The figure of a scan of the dynamics."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from experiments.figures.scans import symbol, title_of
from hypergraph.bias_names import short_name, short_names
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
    from experiments.workflows.relax import Relaxation

_MOST_CURVES = 5
_LEAST_LOG_RANGE = 20  # with less, there are too few powers of ten to read a scale from


def draw_correlations(panel: Axes, result: Relaxation) -> None:
    rows = np.unique(np.linspace(0, len(result.points) - 1, _MOST_CURVES).round().astype(int))
    for index, point in enumerate(result.points[row] for row in rows):
        sweeps, value, error = (a[1:] for a in (point.sweeps, point.correlation, point.error))
        name = f"${symbol(result.variable)} = {result.position(point):g}$"
        (line,) = panel.semilogx(sweeps, value, label=name, **series(index, marker=sweeps.size < 2))
        if np.isfinite(error).all():
            shade = {"color": line.get_color(), "alpha": 0.2, "lw": 0}
            panel.fill_between(sweeps, value - error, value + error, **shade)
    panel.set_ylim(0, 1)
    some = f"{rows.size} of the {len(result.points)} points" * (rows.size < len(result.points))
    label(panel, "$t$ (sweeps)", "correlation $C(t)$", some, legend=False)
    panel.legend(frameon=False, loc="lower left", ncols=3, borderpad=0)  # the curves end above it


def _divergence(result: Relaxation) -> str:
    end = str(result.fit and result.fit.divergence).replace("+-", r"\pm")
    return rf"${symbol(result.variable)}_\mathrm{{d}} = {end}$"


def _times(panel: Axes, result: Relaxation, name: str, index: int, law: str = "") -> None:
    """The times, and their power law, which has a legend's entry if it has a name."""
    rows = [(result.position(p), p.time.value, p.time.error) for p in result.points if p.time]
    x, time, error = np.reshape(rows, (-1, 3)).T
    look = series(index, line=False)
    panel.errorbar(x, time, np.nan_to_num(error, posinf=0), label=name, **look)
    if fit := result.fit:
        nearest = x[np.argmin(np.abs(x - fit.divergence.value))]
        beyond = nearest + 0.3 * (fit.divergence.value - nearest)
        grid = np.linspace(min(x.min(), beyond), max(x.max(), beyond), 200)
        panel.plot(grid, fit(grid), label=law or None, color=look["color"], ls=":")


def _label_times(panel: Axes, results: Sequence[Relaxation], legend: bool) -> None:
    times = [point.time.value for result in results for point in result.points if point.time]
    panel.set_yscale("log" if times and max(times) > _LEAST_LOG_RANGE * min(times) else "linear")
    name = symbol(results[0].variable)
    label(
        panel, f"${name}$", r"relaxation time $\tau$ (sweeps)", whole_x=name == "l", legend=legend
    )


def draw_times(panel: Axes, result: Relaxation, legend: bool = True) -> None:
    _times(panel, result, "instances", 0, f"power law, {_divergence(result)}")
    if result.predicted:
        tree, name = result.predicted.value, symbol(result.variable)
        panel.axvline(tree, label=rf"tree, ${name}_\mathrm{{d}} = {tree:.4g}$", **GUIDE)
    _label_times(panel, [result], legend)


def _title(result: Relaxation, *bias: str) -> str:
    parts = [title_of(result.k, result.ensemble), *bias]
    if result.variable == "T":
        parts.append(f"${symbol(result.density_name)} = {result.points[0].density:g}$")
    elif temperature := result.points[0].temperature:
        parts.append(f"$T = {temperature:.4g}$")
    return ", ".join([*parts, f"$N = {max(point.n for point in result.points)}$"])


@styled()
def draw_relaxations(results: Sequence[Relaxation]) -> Figure:
    """The times under several biases. A legend's entry holds the divergence, if there is one."""
    results = [*{str(result.bias): result for result in results}.values()]
    if len(results) == 1:
        return draw_relaxation(results[0])
    figure, (panel,) = panels(1, _title(results[0]))
    names = short_names([result.bias for result in results], results[0].k)
    for index, (result, name) in enumerate(zip(results, names, strict=True)):
        lost = sum(not point.time for point in result.points)
        note = f"; {_divergence(result)}" if result.fit else ""
        _times(panel, result, name + note + f"; {lost} not relaxed" * bool(lost), index)
    _label_times(panel, results, legend=False)
    legend_below(figure)
    return figure


@styled()
def draw_relaxation(result: Relaxation) -> Figure:
    has_times = sum(bool(point.time) for point in result.points) > 1
    figure, axes = panels(1 + has_times, _title(result, short_name(result.bias, result.k)))
    draw_correlations(axes[0], result)
    if has_times:
        draw_times(axes[1], result, legend=False)
        legend_below(figure)
    return figure
