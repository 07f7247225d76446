"""The figure of a cross-check."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hypergraph.support.canvas import COLOURS, Axes, Figure, label, panels

if TYPE_CHECKING:
    from experiments.workflows.crosscheck import CrossCheck

_PANELS = {
    "planted overlap": ("share keeping the overlap", "$l_d$: BP from the planted colouring"),
    "frozen fraction": ("share with a frozen core", "$l_r$: whitening"),
    "perturbation growth": ("", "$l_{KS}$: linearised BP"),
}


def _against_l(panel: Axes, result: CrossCheck, name: str) -> None:
    share, title = _PANELS[name]
    if rows := [c for c in result.checks if c.name == name]:
        ls = [check.l for check in rows]
        panel.errorbar(
            ls, [c.measured for c in rows], [c.error for c in rows], fmt="o", label="instances"
        )
        panel.plot(
            ls, [check.predicted for check in rows], "_-", ms=14, color=COLOURS[1], label="tree"
        )
    shares = [(c.l, c.measured) for c in result.checks if c.name == share]
    if shares := shares + [(t.l, t.measured) for t in result.trends if t.name == share]:
        panel.plot(*zip(*sorted(shares), strict=True), "s:", color="0.5", mfc="none", label=share)
    label(panel, "l", name, title, whole_x=True)


def draw_deviations(panel: Axes, result: CrossCheck, names: set[str], title: str) -> None:
    rows, ticks = [check for check in result.checks if check.name in names], []
    for place, check in enumerate(rows):
        ticks.append(check.name + (f", l = {check.l}" if check.l else ""))
        if check.measured is None:
            ticks[-1] += " (not measured)"
            continue
        gap, unit = check.measured - check.predicted, check.tolerance or 1
        colour = COLOURS[0] if check.agrees else COLOURS[1]
        panel.errorbar(gap / unit, place, xerr=check.error / unit, fmt="o", color=colour)
    panel.set_yticks(range(len(rows)), ticks, size=7)
    panel.axvspan(-1, 1, color="0.92", zorder=0)
    panel.locator_params(axis="x", nbins=5)
    label(panel, "(measured - predicted) / tolerance", "", title)


def draw_cross_check(result: CrossCheck, title: str) -> Figure:
    figure, axes = panels(6, title)
    for panel, name in zip(axes, _PANELS, strict=False):
        _against_l(panel, result, name)
    drawn = {*_PANELS, *(share for share, _ in _PANELS.values()), *result.thresholds}
    draw_deviations(
        axes[3], result, {check.name for check in result.checks} - drawn, "equilibrium against RS"
    )
    for name in dict.fromkeys(t.name for t in result.trends if t.name.startswith("relaxation")):
        if times := [(t.l, t.measured) for t in result.trends if t.name == name and t.measured]:
            axes[4].semilogy(*zip(*times, strict=True), "o-", label=name.partition(", ")[2])
    label(
        axes[4],
        "l",
        "sweeps until the autocorrelation is 1/2",
        "relaxation (no verdict)",
        whole_x=True,
    )
    draw_deviations(axes[5], result, set(result.thresholds), "thresholds")
    return figure
