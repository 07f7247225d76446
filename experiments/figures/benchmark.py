"""The figure of a comparison."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hypergraph.support.canvas import COLOURS, MARKERS, Axes, Figure, label, panels

if TYPE_CHECKING:
    from experiments.workflows.benchmark import Comparison
    from experiments.workflows.statistics import Interval

_LINES = ("-", "--", ":", "-.")


def _with_intervals(
    panel: Axes, x: Sequence[float], intervals: list[Interval], **style: object
) -> None:
    value, low, high = np.array([(i.value, i.low, i.high) for i in intervals]).T
    reach = np.nan_to_num([value - low, high - value], posinf=0, neginf=0).clip(0)
    panel.errorbar(x, value, reach, ms=4, elinewidth=0.6, **style)


def draw_success(panel: Axes, result: Comparison, n: int, names: dict[str, str]) -> None:
    for index, (arm, name) in enumerate(names.items()):
        cells = [c for c in result.cells if (c["equal"], c["arm"], c["n"]) == ("sweeps", arm, n)]
        x = np.array([cell[result.density] for cell in cells], float)
        x += 0.008 * (np.ptp(x) or 1) * (index - len(names) / 2)
        _with_intervals(
            panel, list(x), [c["solved"] for c in cells], marker=MARKERS[index % 7], label=name
        )
    label(panel, result.density, "share solved", f"N = {n}, equal sweeps")


def _decay(panel: Axes, result: Comparison, names: dict[str, str]) -> None:
    for colour, scaling in zip(COLOURS, result.scaling, strict=False):
        shown = list(zip(scaling["densities"], scaling["energies"], strict=True))[::-2][:2]
        for line, (density, energies) in zip(_LINES, shown, strict=False):
            name = f"{names[scaling['arm']]}, {result.density} = {density:g}"
            _with_intervals(
                panel, scaling["sweeps"], energies, color=colour, ls=line, marker="o", label=name
            )
    panel.set_xscale("log")
    lowest = min(
        e.value for scaling in result.scaling for row in scaling["energies"][::-2][:2] for e in row
    )
    panel.set_yscale("symlog", linthresh=0.1 / result.scaling[0]["n"])
    panel.set_ylim(bottom=lowest / 4)
    label(panel, "sweeps", "violated hyperedges per vertex", f"N = {result.scaling[0]['n']}")


def _extrapolation(panel: Axes, limits: Axes, result: Comparison, names: dict[str, str]) -> None:
    for colour, scaling in zip(COLOURS, result.scaling, strict=False):
        if not math.isfinite(exponent := scaling["exponent"].value):
            continue
        x = (np.array(scaling["sweeps"]) / scaling["sweeps"][0]) ** -exponent
        energies = dict(zip(scaling["densities"], scaling["energies"], strict=True))
        last, name = scaling["limits"][-1], names[scaling["arm"]]
        points = energies[last[result.density]]
        _with_intervals(
            panel,
            list(x),
            points,
            color=colour,
            ls="",
            marker="o",
            label=f"{name}, b = {exponent:.2f}",
        )
        panel.plot([0, x[0]], [last["energy"].value, points[0].value], color=colour, lw=0.8)
        rows, threshold = scaling["limits"], scaling["threshold"]
        name += f": {threshold.value:.1f}" if math.isfinite(threshold.value) else ""
        _with_intervals(
            limits,
            [r[result.density] for r in rows],
            [r["energy"] for r in rows],
            color=colour,
            marker="o",
            label=name,
        )
    limits.axhline(0, color="0.6", lw=0.8)
    label(
        panel,
        "(sweeps / fewest sweeps)$^{-b}$",
        "violated hyperedges per vertex",
        f"extrapolation at the largest {result.density}",
    )
    label(limits, result.density, "energy at infinite sweeps", "algorithmic threshold")


def draw_comparison(result: Comparison, names: dict[str, str], title: str) -> Figure:
    """`names` gives each arm a short name."""
    sizes = sorted({cell["n"] for cell in result.cells})
    rows = math.ceil(len(sizes) / 3) + 1
    figure, axes = panels(3 * rows, title)
    for panel, n in zip(axes, sizes, strict=False):
        draw_success(panel, result, n, names)
    for panel in axes[len(sizes) : -3]:
        panel.set_axis_off()
    _decay(axes[-3], result, names)
    _extrapolation(axes[-2], axes[-1], result, names)
    return figure
