"""Figures of the large-k limit. Each is a choice of panels, by name."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from cavity.large_k import gamma_r, hard_sequence
from cavity.large_k.closed_forms import excess, hard_map
from cavity.large_k.threshold import LARGEST_MASS
from hypergraph.support.canvas import (
    GUIDE,
    Axes,
    Figure,
    label,
    legend_below,
    panels,
    series,
    spaced_markers,
    styled,
)
from hypergraph.support.checks import check_choice

if TYPE_CHECKING:
    from experiments.workflows.large_k import Curve, Point

_Axis = Literal["b", "eps_tilde"]
_SYMBOLS = {"b": "b", "eps_tilde": r"\tilde\epsilon"}
_GAMMA_D, _GAMMA_R = r"\gamma_\mathrm{d}", r"\gamma_\mathrm{r}"
_DISTANCE = "distance $n$"
_HARD_STEPS = 30


def _distances(values: Sequence[float]) -> range:
    return range(1, len(values) + 1)


def _against_n(panel: Axes, curves: list[Curve], rows: list[Any]) -> None:
    """From dark to light as gamma grows, and dashed if it diverges."""
    from matplotlib import colormaps

    shades = colormaps["viridis"](np.linspace(0, 0.85, len(curves)))
    for index, (curve, values) in enumerate(zip(curves, rows, strict=True)):
        look = series(index) | {"color": shades[index], "ls": "--" if curve["diverges"] else "-"}
        name = rf"$\gamma = {curve['gamma']:g}$" + ", diverges" * curve["diverges"]
        panel.plot(_distances(values), values, label=name, **look, **spaced_markers(index))


def _correlation(panel: Axes, point: Point, curves: list[Curve]) -> None:
    _against_n(panel, curves, [curve["correlation"] for curve in curves])
    # The last step of a diverging sequence can be of any size.
    sure = [
        value
        for curve in curves
        for value, mass in zip(curve["correlation"], curve["mass"], strict=True)
        if mass <= LARGEST_MASS
    ]
    if sure and max(max(curve["correlation"]) for curve in curves) > (top := 1.15 * max(sure)):
        panel.set_ylim(min(sure) - 0.04 * top, top)
    label(panel, _DISTANCE, r"$\tilde C_n$", whole_x=True, legend=False)


def _mass(panel: Axes, point: Point, curves: list[Curve]) -> None:
    _against_n(panel, curves, [1 / np.array(curve["mass"]) for curve in curves])
    panel.axhline(1, **GUIDE, zorder=0)
    panel.set_ylim(bottom=0)
    label(panel, _DISTANCE, "$1 / m_n$", whole_x=True, legend=False)


def _limit(panel: Axes, point: Point, curves: list[Curve]) -> None:
    if bounded := [curve for curve in curves if not curve["diverges"]]:
        spots = [(curve["gamma"], curve["correlation"][-1]) for curve in bounded]
        name = rf"$\tilde C_{{{len(bounded[0]['correlation'])}}}$"
        panel.plot(*zip(*spots, strict=True), label=name, **series(0, line=False))
    gammas = point["gamma_r"] + np.linspace(0.02, 0.8, 40) ** 2
    limits = [hard_sequence(point["b"], gamma, 2000)[-1] for gamma in gammas]
    panel.plot(gammas, limits, label=r"$\tilde H$", **series(1, marker=False) | {"ls": "-"})
    for name, gamma, dashes in (
        (_GAMMA_D, point["gamma_d"], "--"),
        (_GAMMA_R, point["gamma_r"], ":"),
    ):
        if gamma is not None:
            panel.axvline(gamma, ls=dashes, label=f"${name}$", **GUIDE)
    label(panel, r"$\gamma$", r"$\tilde C$, $\tilde H$")


def _hard_fields(panel: Axes, point: Point, curves: list[Curve]) -> None:
    """Nearest below gamma_r, where C~_n may stay bounded although H~_n does not."""
    below = [curve for curve in curves if curve["gamma"] < point["gamma_r"]]
    curve = below[-1] if below else curves[0]
    soft, hard = np.array(curve["correlation"]), np.array(curve["hard_fields"], float)
    top = 3 * min(soft.max(), 2 * soft[0])
    shown = slice(max(2 * int(np.sum(hard < top)), 10))
    for index, (name, values) in enumerate(((r"$\tilde C_n$", soft), (r"$\tilde H_n$", hard))):
        visible = values[shown].clip(max=100 * top)
        panel.plot(_distances(list(visible)), visible, label=name, ms=2.5, **series(index))
    panel.set_ylim(0, top)
    title = rf"$\gamma = {curve['gamma']:g}$"
    label(panel, _DISTANCE, r"$\tilde C_n$, $\tilde H_n$", title, whole_x=True)


def bifurcation(b: float) -> dict[float, list[float]]:
    """x_{0,n} by gamma: below gamma_r, at the next hundredth above it, and beyond."""
    edge = math.ceil(round(100 * gamma_r(b), 6))
    gammas = ((edge + offset) / 100 for offset in (-13, 0, 12))
    return {gamma: hard_sequence(b, gamma, _HARD_STEPS).tolist() for gamma in gammas}


def _map(panel: Axes, point: Point, curves: list[Curve]) -> None:
    """At gamma_r the map touches the diagonal, at x = gamma_r."""
    xs, big_b = np.linspace(0, 1.7 * point["gamma_r"], 100), excess(point["b"])
    for index, gamma in enumerate(bifurcation(point["b"])):
        ys = [hard_map(big_b, gamma, x) for x in xs]
        panel.plot(xs, ys, label=rf"$\gamma = {gamma:g}$", **series(index, marker=False))
    panel.plot(xs, xs, label="$x$", **GUIDE)
    label(panel, "$x$", r"$B\,e^{-\gamma} + e^{-\gamma + x}$")


def _x(panel: Axes, point: Point, curves: list[Curve]) -> None:
    top = 2.2 * point["gamma_r"]
    for index, (gamma, values) in enumerate(bifurcation(point["b"]).items()):
        visible, name = np.minimum(values, 100 * top), rf"$\gamma = {gamma:g}$"
        panel.plot(_distances(values), visible, label=name, ms=2.5, **series(index))
    panel.set_ylim(0, top)
    label(panel, _DISTANCE, "$x_{0,n}$", whole_x=True)


def _thresholds(panel: Axes, points: list[Point], x: _Axis, power: int = 1) -> None:
    """gamma_d against a power of `x`, with a curve for each value of the other parameter."""
    other: _Axis = "eps_tilde" if x == "b" else "b"
    found = [point for point in points if point["gamma_d"] is not None]

    def spots(chosen: list[Point]) -> Any:
        return zip(*sorted((p[x] ** power, p["gamma_d"]) for p in chosen), strict=True)

    # In one legend, the curves for each eps~ must not look like those for each b.
    both = all(len({point[axis] for point in points}) > 1 for axis in (x, other))
    first = len({point["b"] for point in found}) if both and x == "b" else 0
    for index, value in enumerate(sorted({point[other] for point in found}), first):
        name = f"${_SYMBOLS[other]} = {value:g}$"
        panel.plot(*spots([p for p in found if p[other] == value]), label=name, **series(index))
    if formal := [point for point in found if point["validity"] == "formal"]:
        ring = {"mfc": "none", "ms": 8, "color": GUIDE["color"]}
        is_negative = all(point["eps_tilde"] < 0 for point in formal)  # -x may lie on top of x
        sign = r" at $\tilde\epsilon < 0$" * is_negative
        panel.plot(*spots(formal), "o", label=f"ferromagnetically unstable{sign}", **ring)
    if absent := [point[x] ** power for point in points if point["gamma_d"] is None]:
        on_the_axis = {"transform": panel.get_xaxis_transform(), "color": GUIDE["color"]}
        panel.plot(absent, [0.03] * len(absent), "x", label="no threshold", **on_the_axis)
        panel.margins(y=0.12)
    name = _SYMBOLS[x] + f"^{power}" * (power > 1)
    label(panel, f"${name}$", f"${_GAMMA_D}$", legend=False)


def _against_b(panel: Axes, points: list[Point]) -> None:
    _thresholds(panel, points, "b")
    bs = [point["b"] for point in points]
    grid = np.linspace(min(bs), max(bs), 100)
    panel.plot(grid, [*map(gamma_r, grid)], label=f"${_GAMMA_R}$", **GUIDE | {"lw": 1.1})
    for point in points:
        if (point["b"], point["eps_tilde"]) == (1, 0):
            panel.axhline(point["gamma_d"], ls=":", label="uniform measure", **GUIDE)
    panel.set_ylabel(f"${_GAMMA_D}$, ${_GAMMA_R}$")


_POINT_PANELS = {
    "correlation": _correlation,
    "mass": _mass,
    "limit": _limit,
    "hard-fields": _hard_fields,
    "map": _map,
    "x": _x,
}
_SCAN_PANELS = {
    "b": _against_b,
    "eps": lambda panel, points: _thresholds(panel, points, "eps_tilde"),
    "eps-squared": lambda panel, points: _thresholds(panel, points, "eps_tilde", 2),
}


def chosen_panels(
    bs: Sequence[float], eps_tildes: Sequence[float], names: Sequence[str] | None
) -> list[str]:
    """The `names`, or else all panels that these values can fill."""
    along_b, *along_eps = _SCAN_PANELS
    possible = [along_b] * (len(bs) > 1) + along_eps * (len(eps_tildes) > 1) or [*_POINT_PANELS]
    return [check_choice("panel", name, possible) for name in dict.fromkeys(names or possible)]


@styled()
def draw_sequences(point: Point, curves: list[Curve], names: Sequence[str]) -> Figure:
    title = rf"$b = {point['b']:g}$, $\tilde\epsilon = {point['eps_tilde']:g}$"
    figure, axes = panels(len(names), title, columns=min(len(names), 2))
    for panel, name in zip(axes, names, strict=True):
        _POINT_PANELS[name](panel, point, sorted(curves, key=lambda curve: curve["gamma"]))
    legend_below(figure)
    return figure


@styled()
def draw_scan(points: list[Point], names: Sequence[str]) -> Figure:
    figure, axes = panels(len(names))
    for panel, name in zip(axes, names, strict=True):
        _SCAN_PANELS[name](panel, points)
    legend_below(figure)
    return figure
