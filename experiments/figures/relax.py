"""The figure of a scan of the dynamics."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from experiments.figures.scans import symbol, title_of
from hypergraph.bias_names import short_name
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


def draw_times(panel: Axes, result: Relaxation, legend: bool = True) -> None:
    rows = [(result.position(p), p.time.value, p.time.error) for p in result.points if p.time]
    x, time, error = np.reshape(rows, (-1, 3)).T
    error = np.nan_to_num(error, posinf=0)
    panel.errorbar(x, time, error, label="instances", **series(0, line=False))
    name = symbol(result.variable)
    if fit := result.fit:
        nearest = x[np.argmin(np.abs(x - fit.divergence.value))]
        beyond = nearest + 0.3 * (fit.divergence.value - nearest)
        grid = np.linspace(min(x.min(), beyond), max(x.max(), beyond), 200)
        end = str(fit.divergence).replace("+-", r"\pm")
        law = rf"power law, ${name}_\mathrm{{d}} = {end}$"
        panel.plot(grid, fit(grid), label=law, **series(1, marker=False))
    if result.predicted:
        tree = result.predicted.value
        panel.axvline(tree, label=rf"tree, ${name}_\mathrm{{d}} = {tree:.4g}$", **GUIDE)
    panel.set_yscale("log" if rows and time.max() > _LEAST_LOG_RANGE * time.min() else "linear")
    label(
        panel, f"${name}$", r"relaxation time $\tau$ (sweeps)", whole_x=name == "l", legend=legend
    )


@styled()
def draw_relaxation(result: Relaxation) -> Figure:
    has_times = sum(bool(point.time) for point in result.points) > 1
    title = f"{title_of(result.k, result.ensemble)}, {short_name(result.bias, result.k)}"
    if result.variable == "T":
        title += f", ${symbol(result.density_name)} = {result.points[0].density:g}$"
    elif temperature := result.points[0].temperature:
        title += f", $T = {temperature:.4g}$"
    title += f", $N = {max(point.n for point in result.points)}$"
    figure, axes = panels(1 + has_times, title)
    draw_correlations(axes[0], result)
    if has_times:
        draw_times(axes[1], result, legend=False)
        legend_below(figure)
    return figure
