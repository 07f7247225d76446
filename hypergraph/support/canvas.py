"""The style of every figure, and saving one. Matplotlib is imported only then.

A figure is made at its printed size: one column of a journal, or two.
"""

import math
import re
import string
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hypergraph.support.atomic import PathLike, atomic_writer, check_writable
from hypergraph.support.checks import InputError

Figure = Any
Axes = Any

COLUMN, PAGE = 3.4, 7.0  # widths, in inches
PANEL_HEIGHT, _LINE_HEIGHT = 2.3, 0.17
_HANDLE_WIDTH = 0.4  # in a legend
_MOST_COLUMNS = 3
# Without a date, the same figure is the same bytes.
_METADATA: dict[str, dict] = {".png": {}, ".pdf": {"CreationDate": None}, ".svg": {"Date": None}}
FORMATS = tuple(_METADATA)
# Okabe and Ito's palette, which colour-blind readers can tell apart. In grey, neighbours differ in
# lightness, and the markers and dashes do the rest.
COLOURS = ("#000000", "#D55E00", "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9")
MARKERS = "os^Dv<>P"
DASHES = ("-", (0, (4, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (2, 1)), (0, (5, 1, 1, 1, 1, 1)))
GUIDE: dict[str, Any] = {"color": "0.45", "lw": 0.7}  # for a line that is no data
_STYLE = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # both come with matplotlib
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 9,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.handlelength": 2.4,
    "legend.labelspacing": 0.3,
    "legend.columnspacing": 1.2,
    "axes.linewidth": 0.6,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.8,
    "pdf.fonttype": 42,  # TrueType: journals refuse Type 3
    "svg.hashsalt": "hyperbias",
    "savefig.dpi": 300,
}


@contextmanager
def styled() -> Iterator[None]:
    """Decorate a function that builds a figure with `@styled()`. It ignores a matplotlibrc."""
    from matplotlib import style

    with style.context(["default", _STYLE]):
        yield


def series(index: int, *, marker: bool = True, line: bool = True) -> dict[str, Any]:
    """Keywords for `plot` and `errorbar` that tell a series from the others, in grey too."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)] if marker else "",
        "ls": DASHES[index % len(DASHES)] if line else "",
    }


def spaced_markers(index: int) -> dict[str, Any]:
    """Keywords that put a few markers along a dense curve, not where the other series do."""
    return {"markevery": (0.04 * (index % 5), 0.2)}


def check_figure(path: PathLike | None) -> None:
    if path is not None and check_writable(path).suffix.lower() not in FORMATS:
        raise InputError(f"cannot draw {path}: its extension must be one of {', '.join(FORMATS)}")


def _open_frame(panel: Axes) -> Axes:
    panel.set_prop_cycle(color=COLOURS)
    panel.spines[["top", "right"]].set_visible(False)
    return panel


def wrapped(figure: Figure, text: str, margin: float = 0.1) -> str:
    """In lines that leave a `margin`, in inches. Matplotlib's own wrapping cuts through $...$."""
    probe, lines = figure.text(0, 0, ""), [""]
    for word in re.findall(r"(?:\\\$|\$[^$]*\$|\S)+", text):
        probe.set_text(longer := f"{lines[-1]} {word}".lstrip())
        if lines[-1] and probe.get_window_extent().width > figure.bbox.width - margin * figure.dpi:
            lines.append(word)
        else:
            lines[-1] = longer
    probe.remove()
    return "\n".join(lines)


def panels(
    count: int, title: str | None = None, *, columns: int | None = None
) -> tuple[Figure, list[Axes]]:
    """Exactly `count` panels, lettered if several. A short last row is stretched to the width."""
    from matplotlib.figure import Figure as Page

    rows = math.ceil(count / (columns or _MOST_COLUMNS))
    columns = columns or math.ceil(count / rows)
    size = COLUMN if columns == 1 else PAGE, rows * PANEL_HEIGHT
    figure = Page(figsize=size, layout="constrained")
    in_row = [min(columns, count - row * columns) for row in range(rows)]
    cells = math.lcm(*in_row)
    grid = figure.add_gridspec(rows, cells)
    axes = [
        _open_frame(figure.add_subplot(grid[row, start : start + cells // many]))
        for row, many in enumerate(in_row)
        for start in range(0, cells, cells // many)
    ]
    if count > 1:
        for letter, panel in zip(string.ascii_lowercase, axes, strict=False):
            panel.set_title(f"({letter})", loc="left")
    if title:
        lines = wrapped(figure, title)
        figure.suptitle(lines)
        figure.set_figheight(size[1] + _LINE_HEIGHT * len(lines.splitlines()))
    return figure, axes


def axes_or_new(ax: Axes | None) -> Axes:
    """The caller's axes, or new ones that pyplot knows of, so that a notebook shows them."""
    if ax is not None:
        if not hasattr(ax, "plot"):
            raise InputError(f"ax must be matplotlib axes, got {type(ax).__name__}")
        return ax
    from matplotlib import pyplot

    return _open_frame(pyplot.subplots(layout="constrained")[1])


def label(
    panel: Axes, x: str, y: str, title: str = "", *, whole_x: bool = False, legend: bool = True
) -> None:
    panel.set(xlabel=x, ylabel=y)
    if letter := panel.get_title("left").partition(" ")[0]:
        panel.set_title(f"{letter} {title}", loc="left")
    else:
        panel.set_title(title)
    if whole_x:
        from matplotlib.ticker import MaxNLocator

        ticks = MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
        panel.xaxis.set_major_locator(ticks)
    if panel.get_yscale() == "log":  # up to two decades may hold a single power of ten
        from matplotlib.ticker import LogFormatterSciNotation

        panel.yaxis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(2, 0.4)))
    if legend and panel.get_legend_handles_labels()[0]:
        panel.legend(frameon=False)


def legend_below(figure: Figure) -> None:
    """One legend for all panels that have none, in as many columns as fit. The figure grows."""
    entries: dict[str, Any] = {}
    for panel in figure.axes:
        if not panel.get_legend():
            for handle, name in zip(*panel.get_legend_handles_labels(), strict=True):
                entries.setdefault(name, handle)
    names = [wrapped(figure, name, _HANDLE_WIDTH) for name in entries]
    for rows in range(1, len(entries) + 1):
        legend = figure.legend(
            entries.values(), names, loc="outside lower center", frameon=False,
            ncols=math.ceil(len(entries) / rows),
        )  # fmt: skip
        box = legend.get_window_extent()
        if box.width <= figure.bbox.width or rows == len(entries):
            figure.set_figheight(figure.get_figheight() + box.height / figure.dpi)
            return
        legend.remove()


def save(figure: Figure, path: PathLike) -> None:
    check_figure(path)
    suffix = Path(path).suffix.lower()
    with styled(), atomic_writer(path) as stream:
        figure.savefig(stream, format=suffix[1:], metadata=_METADATA[suffix])
