"""The figure of a cross-check: a panel for each kind of check that was made."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from experiments.figures.scans import symbol, title_of
from hypergraph.bias_names import short_name, short_names
from hypergraph.support.canvas import (
    COLOURS,
    GUIDE,
    PANEL_HEIGHT,
    Axes,
    Figure,
    label,
    legend_below,
    panels,
    series,
    styled,
    wrapped,
)

if TYPE_CHECKING:
    from experiments.workflows.crosscheck import Check, CrossCheck, Settings

_RELAXATION = "relaxation time, "
# For a quantity with a panel: the share of instances in which it is positive, its threshold, and
# how it is measured.
_SCANNED = {
    "planted overlap": ("share keeping the overlap", "d", "BP from a planted start"),
    "frozen fraction": ("share with a frozen core", "r", "whitening"),
    "perturbation growth": ("", "KS", "linearised BP"),
}
_SYMBOLS = {
    "Bethe free entropy": r"$\phi_\mathrm{Bethe}$",
    "mean p": r"$\langle p \rangle$",
}
_INSTANCES = series(0, line=False) | {"label": "instances", "elinewidth": 0.7, "zorder": 3}
_TREE = {"color": COLOURS[1], "marker": "_", "ms": 12, "mew": 1.2, "ls": "", "label": "tree"}
_BAND = {"color": "0.92", "zorder": 0, "label": "agreement"}
_DISAGREEING = {"marker": "X", "color": COLOURS[1], "label": "disagrees"}
_FARTHEST = 6  # tolerances: beyond them the band would shrink to a line
_CROWDED = 10  # rows in a panel of the usual height


def _symbol(name: str) -> str:
    if name.startswith("BP "):
        return f"BP {_symbol(name[3:])}"
    if "_" in name:
        *real, variable, threshold = name.split("_")
        return " ".join([*real, rf"${symbol(variable)}_\mathrm{{{threshold}}}$"])
    return f"${name}$" if name.startswith("P(") else _SYMBOLS.get(name, name)


def _place(check: Check) -> str:
    return rf"$\alpha = {check.alpha:g}$" if check.alpha else f"$l = {check.l}$" * bool(check.l)


def _values(result: CrossCheck, name: str) -> list[tuple[float, float, float, float | None]]:
    """(l or alpha, measured, error, predicted), with or without a verdict."""
    return sorted(
        (x, row.measured, getattr(row, "error", 0.0), row.predicted)
        for rows in (result.checks, result.trends)
        for row in rows
        if row.name == name and (x := row.l or row.alpha) and row.measured is not None
    )


def _scan(panel: Axes, result: CrossCheck, name: str, variable: str) -> None:
    share, threshold, method = _SCANNED[name]
    title = f"{_symbol(f'{variable}_{threshold}')}: {method}"
    if rows := _values(result, name):
        x, measured, errors, predicted = zip(*rows, strict=True)
        panel.errorbar(x, measured, errors, **_INSTANCES)
        panel.plot(x, predicted, **_TREE)
    if rows := _values(result, share):
        x, shares, *_ = zip(*rows, strict=True)
        panel.plot(x, shares, "s:", mfc="none", label="share of instances above 0", **GUIDE)
    if not share:
        panel.axhline(1, **GUIDE, zorder=0)
    panel.margins(x=0.1)
    y_label = name if _values(result, name) else "share of instances"
    label(panel, f"${symbol(variable)}$", y_label, title, whole_x=variable == "l", legend=False)


def _real_threshold(panel: Axes, check: Check) -> None:
    """The error is that of the difference, and the band is what still agrees."""
    tree = check.predicted
    panel.axvspan(tree - check.tolerance, tree + check.tolerance, **_BAND)
    panel.errorbar([check.measured], [1], xerr=check.error, **_INSTANCES | {"label": None})
    panel.plot([tree], [0], **_TREE | {"marker": "|", "label": None})
    spec, what = (".3f", r"\alpha") if check.alpha else (".2f", "l")
    found = rf"${check.measured:{spec}} \pm {check.error:{spec}}$"
    panel.set_yticks([0, 1], [f"tree\n{tree:{spec}}", f"instances\n{found}"])
    panel.set_ylim(-0.7, 1.7)
    title = f"{_symbol(check.name)}: {'agrees' if check.agrees else 'disagrees'}"
    label(
        panel,
        f"${what}$ that keeps an overlap, thinned from {_place(check)}",
        "",
        title,
        legend=False,
    )


def _relaxation(panel: Axes, times: dict[str, list[tuple]], k: int, variable: str) -> None:
    for index, (name, spots) in enumerate(zip(short_names(times, k), times.values(), strict=True)):
        ended = [(x, time) for x, time, is_over in spots if not is_over]
        panel.semilogy(*zip(*ended, strict=True), label=name, **series(index))
        if longer := [(x, time) for x, time, is_over in spots if is_over]:
            look = series(index, line=False) | {"marker": r"$\uparrow$", "ms": 8, "mew": 0.2}
            panel.plot(*zip(*longer, strict=True), label=f"{name}, longer", **look)
    low, high = panel.get_ylim()
    if high < 20 * low:  # too few powers of ten to read a scale from
        panel.set_yscale("linear")
    texts = f"${symbol(variable)}$", "sweeps to a correlation of 1/2", "relaxation (no verdict)"
    label(panel, *texts, whole_x=variable == "l")


def draw_deviations(panel: Axes, checks: list[Check], title: str = "") -> None:
    """Inside the band a check agrees. One that does not is a cross, or if far off, a number."""
    ticks = []
    for place, check in enumerate(checks):
        ticks.append(", ".join(filter(None, (_symbol(check.name), _place(check)))))
        if check.measured is None:
            ticks[-1] += " (not measured)"
            continue
        gap, unit = check.measured - check.predicted, check.tolerance or 1
        look = {"marker": "o", "color": "k"} if check.agrees else _DISAGREEING
        if abs(gap / unit) <= _FARTHEST:
            panel.errorbar(gap / unit, place, xerr=check.error / unit, lw=0.7, ls="", **look)
            continue
        edge, side = (_FARTHEST, "right") if gap > 0 else (-_FARTHEST, "left")
        panel.plot(edge, place, ">" if gap > 0 else "<", color=COLOURS[1])
        panel.text(0.93 * edge, place, f"${gap / unit:.0f}$", ha=side, va="center", size=8)
    panel.set_yticks(range(len(checks)), ticks)
    panel.set_ylim(max(len(checks), 1) - 0.3, -0.7)
    panel.axvspan(-1, 1, **_BAND)
    panel.locator_params(axis="x", nbins=5)
    label(panel, "(measured $-$ predicted) / tolerance", "", title, legend=False)


def _nothing(panel: Axes, result: CrossCheck) -> None:
    notes = dict.fromkeys(
        f"{trend.name.partition(',')[0]}: {trend.note}" for trend in result.trends
    )
    lines = [wrapped(panel.figure, text, 0.3) for text in ("Nothing was measured.", *notes)]
    panel.text(0.5, 0.5, "\n".join(lines), ha="center", va="center")
    panel.set_axis_off()


def _title(settings: Settings) -> str:
    title = f"{title_of(settings.k, settings.ensemble)}, {short_name(settings.bias, settings.k)}"
    if settings.tree_bias:
        title += f"; on the tree, {short_name(settings.tree_bias, settings.k)}"
    return title


@styled()
def draw_cross_check(result: CrossCheck, settings: Settings) -> Figure:
    variable = settings.axis.name
    drawings: list[Callable[[Axes], None]] = [
        partial(_scan, result=result, name=name, variable=variable)
        for name, (share, *_) in _SCANNED.items()
        if _values(result, name) or _values(result, share)
    ]
    own_panel = {*_SCANNED, *(share for share, *_ in _SCANNED.values())}
    others = []
    for check in result.checks:
        if check.name == f"real_{variable}_d" and check.measured is not None:
            drawings.append(partial(_real_threshold, check=check))
        elif check.name not in own_panel:
            others.append(check)
    times: dict[str, list[tuple]] = {}
    for trend in result.trends:
        if trend.name.startswith(_RELAXATION):
            time = trend.measured or settings._relaxation_sweeps
            spot = trend.l or trend.alpha, time, not trend.measured
            times.setdefault(trend.name.removeprefix(_RELAXATION), []).append(spot)
    if any(not is_over for spots in times.values() for *_, is_over in spots):
        drawings.append(partial(_relaxation, times=times, k=settings.k, variable=variable))
    if others:
        title = "other checks" if drawings else ""
        drawings.append(partial(draw_deviations, checks=others, title=title))
    drawings = drawings or [partial(_nothing, result=result)]

    figure, axes = panels(len(drawings), _title(settings), columns=min(len(drawings), 2))
    for draw, panel in zip(drawings, axes, strict=True):
        draw(panel)
    _make_room(figure, len(others))
    legend_below(figure)
    return figure


def _make_room(figure: Figure, checks: int) -> None:
    """The last row of panels grows with the number of `checks` that it lists."""
    grid, stretch = figure.axes[-1].get_gridspec(), max(checks / _CROWDED, 1)
    grid.set_height_ratios([1] * (grid.nrows - 1) + [stretch])
    figure.set_figheight(figure.get_figheight() + 0.7 * PANEL_HEIGHT * (stretch - 1))
