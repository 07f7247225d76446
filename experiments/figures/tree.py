"""Figures of the tree at finite k."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from cavity.tree.reconstruction import draw_overlap
from cavity.tree.verdict import WITHIN_NOISE
from experiments.figures.scans import at_temperature, title_of, title_of_record
from experiments.text.strict_json import Json
from hypergraph.bias_names import short_names
from hypergraph.support.canvas import (
    COLOURS,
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
    from experiments.workflows.alpha_diagram import AlphaPlane, IrregularBPlane
    from experiments.workflows.phase_diagram import BPlane, EpsPlane

_BOUND_STYLES = {
    "KS": ("-", "Kesten-Stigum"),
    "r": ("--", "rigidity"),
    "s0": ("-.", r"$s^\mathrm{RS} = 0$"),
}
_CURVE = "overlap", "overlap_error", "hard_fields"
_FACTORIZED = r"$\psi(p) = (1 - \epsilon)^p$"
_REAL, _DECIDED, _UNDECIDED = "real threshold", r"$l_\mathrm{d}$", r"$l_\mathrm{d}$ undecided"
_BOUNDED = r"$l_\mathrm{d}$ is at most this"
_POINT_STYLES: dict[str, Json] = {
    _REAL: {"marker": "o", "ms": 2.5, "color": COLOURS[1]},
    _DECIDED: {"marker": "s", "mfc": "none", "ms": 4.5, "color": COLOURS[2]},
    _UNDECIDED: {"marker": "o", "mfc": "none", "ms": 7, "color": GUIDE["color"]},
    _BOUNDED: {"marker": "<", "color": GUIDE["color"]},
}
_FELL = "undecided: $C_n$ fell, within its noise"  # which is all that the paper asks of RS
_PHASE_STYLES: dict[str, Json] = {
    "RS": {"marker": "s", "color": COLOURS[2]},
    "RSB": {"marker": "x", "color": COLOURS[1]},
    _FELL: {"marker": "s", "mfc": "none", "color": COLOURS[2]},
    "undecided": {"marker": "o", "color": "0.6"},
}


def _title(tree: str, beta: float, *more: str) -> str:
    return ", ".join([tree, *more]) + at_temperature(beta)


@styled()
def draw_overlaps(curves: Sequence[Json], k: int, beta: float = math.inf) -> Figure:
    """Each curve has its `bias`, and `l` or `alpha`. What they all share goes into the title."""
    curves = [*{(str(c["bias"]), c.get("l"), c.get("alpha")): c for c in curves}.values()]
    ls = [f"$l = {c['l']}$" if "l" in c else rf"$\alpha = {c['alpha']:.4g}$" for c in curves]
    columns = ls, short_names([curve["bias"] for curve in curves], k)
    shared = [names[0] for names in columns if len(set(names)) == 1]
    figure, (panel,) = panels(1, _title(title_of_record(curves[0] | {"k": k}), beta, *shared))
    # If both vary, a bias keeps its colour and marker, and a point its dashes.
    kinds = [[[*dict.fromkeys(names)].index(name) for name in names] for names in columns]
    styles = [
        None if shared else series(bias) | {"ls": series(point)["ls"]}
        for point, bias in zip(*kinds, strict=True)
    ]
    for curve, style, *names in zip(curves, styles, *columns, strict=True):
        own = ", ".join(name for name in names if name not in shared)
        overlap, error, hard = (np.array(curve[key]) for key in _CURVE)
        name = f"{own}: {curve['phase']}" if own else curve["phase"]
        draw_overlap(panel, name, overlap, error, hard, style)
    legend_below(figure)
    return figure


def _bound_lines(panel: Axes, rows: Sequence[Mapping], key: str) -> None:
    """`key` makes a bound's short name that of its column."""
    eps, right = np.array([row["eps"] for row in rows]), panel.get_xlim()[1]
    for name, (dashes, meaning) in _BOUND_STYLES.items():
        ls = np.array([row[key.format(name)] for row in rows], float)
        if not (ls < right).any():
            continue
        if np.ptp(eps):
            panel.plot(ls, eps, dashes, color="k", lw=0.8, label=meaning)
        else:
            panel.axvline(ls[0], 0.4, 0.6, ls=dashes, color="k", lw=0.8, label=meaning)
            panel.set_yticks(eps[:1])


@styled()
def draw_eps_plane(diagram: EpsPlane) -> Figure:
    figure, (panel,) = panels(1, _title(title_of(diagram.k, None), diagram.beta, _FACTORIZED))
    marks: dict[str, list[tuple[float, float]]] = {name: [] for name in _POINT_STYLES}
    for point in diagram.points:
        eps, real = point["eps"], point["l_d_real"]
        if real is None:
            if uppers := [l for l in (point["l_KS"], point["l_r"], point["l_s0"]) if l]:
                marks[_BOUNDED].append((min(uppers), eps))
            continue
        error = float(point["l_d_real_error"] or 0)
        panel.errorbar(real, eps, xerr=error, color=COLOURS[1], elinewidth=0.7)
        marks[_REAL].append((real, eps))
        marks[_DECIDED if point["l_d"] else _UNDECIDED].append((point["l_d"] or real, eps))
    for kind, look in _POINT_STYLES.items():
        if marks[kind]:
            panel.plot(*zip(*marks[kind], strict=True), ls="", label=kind, zorder=3, **look)
    if shown := [l for spots in marks.values() for l, _ in spots]:
        margin = 0.06 * max(shown) + 1
        panel.set_xlim(min(shown) - margin / 2, max(shown) + 3 * margin)
    _bound_lines(panel, diagram.bounds, "l_{}_real")
    label(panel, "$l$ (RS on the left of the points)", r"$\epsilon$", whole_x=True, legend=False)
    legend_below(figure)
    return figure


@styled()
def draw_alpha_plane(diagram: AlphaPlane) -> Figure:
    tree = title_of(diagram.ensemble.k, diagram.ensemble)
    figure, (panel,) = panels(1, _title(tree, diagram.beta, _FACTORIZED))
    found = [(p["alpha_d"], p["eps"], p["alpha_d_error"]) for p in diagram.points if p["alpha_d"]]
    uppers = (
        (min(filter(None, (p["alpha_KS"], p["alpha_r"], p["alpha_s0"])), default=0), p["eps"])
        for p in diagram.points
        if not p["alpha_d"]
    )
    bounded, name = [spot for spot in uppers if spot[0]], r"$\alpha_\mathrm{d}$"
    if found:
        alphas, eps, errors = np.array(found).T
        panel.errorbar(
            alphas, eps, xerr=errors, ls="", label=name, zorder=3, **_POINT_STYLES[_REAL]
        )
    if bounded:
        look = _POINT_STYLES[_BOUNDED]
        panel.plot(*np.transpose(bounded), ls="", label=f"{name} undecided, at most this", **look)
    if shown := [float(spot[0] or 0) for spot in (*found, *bounded)]:
        panel.set_xlim(min(shown) - 0.03 * max(shown), 1.2 * max(shown))
    _bound_lines(panel, diagram.bounds, "alpha_{}")
    label(panel, r"$\alpha$ (RS on the left of the points)", r"$\epsilon$", legend=False)
    legend_below(figure)
    return figure


@styled()
def draw_b_plane(diagram: BPlane | IrregularBPlane) -> Figure:
    k, shape = diagram.ensemble.k, diagram.ensemble.regular_shape
    point = f"$l = {shape[1]}$" if shape else rf"$\alpha = {diagram.ensemble.mean_degree / k:.4g}$"
    tree = title_of(k, diagram.ensemble)
    figure, (panel,) = panels(
        1, _title(tree, diagram.beta, point, rf"$\epsilon = {diagram.eps:g}$")
    )
    kinds = [(p, _FELL if WITHIN_NOISE in p["evidence"] else p["phase"]) for p in diagram.points]
    for phase, look in _PHASE_STYLES.items():
        if chosen := [(p["b1"], p["b2"]) for p, kind in kinds if kind == phase]:
            panel.plot(*zip(*chosen, strict=True), ls="", label=phase, zorder=3, **look)
    for line in diagram.ks_lines:
        panel.plot(*np.transpose(line), "k", lw=0.8, label="Kesten-Stigum")
    label(panel, "$b_1$", "$b_2$", legend=False)
    legend_below(figure)
    return figure
