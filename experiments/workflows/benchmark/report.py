"""A comparison as text of at most 100 columns."""

import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import replace

from experiments.text.layout import paragraphs, table
from experiments.workflows.benchmark.conclusion import (
    MODES,
    modes_that_compare,
    short_names,
    stated,
)
from experiments.workflows.benchmark.design import Design
from experiments.workflows.benchmark.result import Comparison
from experiments.workflows.statistics import Interval
from experiments.workflows.tree import stored
from hypergraph import ErdosRenyi, Measure

_WIDTH = 100
_ON_GPU = (
    "The arms shared their batches, so there are no runs at equal time. A run's GPU seconds are "
    "its batch's, divided by sweeps and size: they do not show that one bias costs more."
)
_EXTRAPOLATION = (
    "The systematic error spans two laws of decay and three ranges of budgets, at this N only. "
    "A threshold needs three budgets and two densities that stay unsolved; that error needs four."
)
_Row = Sequence[object]


def _wrapped(text: str, indent: str = "") -> str:
    """An interval stays on one line, with its value."""
    tied = re.sub(r" \[(\S+), ", "\xa0[\\1,\xa0", text)
    lines = textwrap.fill(tied, _WIDTH, subsequent_indent=indent, break_on_hyphens=False)
    return lines.replace("\xa0", " ")


def _median(time: Interval) -> str:
    if math.isfinite(time.value):
        return f"{time.value:.2g}"
    return f"> {time.low:.2g}" if time.low > 0 else "-"


def _fitted(heading: str, header: _Row, rows: Sequence[_Row], keys: int) -> str:
    """Columns that do not fit go on in another table, which repeats the first `keys` columns."""

    def part(columns: list[int]) -> str:
        return table([[row[column] for column in columns] for row in (header, *rows)])

    parts = [list(range(keys))]
    for column in range(keys, len(header)):
        if max(map(len, part([*parts[-1], column]).splitlines())) > _WIDTH:
            parts.append(list(range(keys)))
        parts[-1].append(column)
    return f"{_wrapped(heading)}\n{paragraphs(*map(part, parts))}"


class _Report:
    def __init__(self, result: Comparison, design: Design, on_gpu: bool) -> None:
        self.result, self.design, self.unit = result, design, "GPU s" if on_gpu else "CPU s"
        self.names = short_names(result)
        self.reference = str(design.arms[0])

    def long_names(self) -> str:
        return "\n".join(
            _wrapped(f"{self.names[arm]}: {name}", "  ")
            for arm, name in self.result.names.items()
            if name != self.names[arm]
        )

    def arms(self) -> str:
        design, rows = self.design, []
        for arm in design.arms:
            known: object = None  # a path has none
            if isinstance(arm.bias, Measure) and design.density == "l":
                known = stored.l_d(design.k, arm.bias)
            elif isinstance(arm.bias, Measure) and not design.degrees:
                known = stored.alpha_d(ErdosRenyi(design.k, 1.0), arm.bias)
            factors = "x{t_start:g}, x{t_end:g}".format(**self.result.tuning[str(arm)])
            rows.append((self.names[str(arm)], factors, known))
        return table(rows, ("arm", "tuned T (start, end)", f"{design.density}_d (stored)"))

    def cells(self, mode: str) -> str:
        """Added densities and, beside them, the smaller N would make it run to pages."""
        design, density, rows = self.design, self.design.density, []
        pairs = {(p["n"], p[density], p["arm"]): p for p in self.result.pairs if p["equal"] == mode}
        sizes = [max(design.sizes)] if design.bracket else design.sizes
        for cell in self.result.cells:
            if cell["equal"] != mode or cell["n"] not in sizes:
                continue
            if cell[density] not in design.densities:
                continue
            time, count = cell["time_to_solution"], cell["instances"]
            pair = pairs.get((cell["n"], cell[density], cell["arm"]))
            rows.append((
                cell["n"], cell[density], self.names[cell["arm"]],
                f"{round(cell['solved'].value * count)}/{count}",
                _median(time), replace(cell["violated"], low=max(cell["violated"].low, 0)),
                pair["violated_difference"] if pair else "",
                f"{pair['p_value']:.1g}" if pair else "",
            ))  # fmt: skip
        header = "N", density, "arm", "solved", self.unit, "violated", "minus reference", "p-value"
        heading = f"A{MODES[mode][1:]}, full budget: median time to solve, and violated hyperedges"
        if len(sizes) == 1:
            return _fitted(f"{heading}, at N = {sizes[0]}", header[1:], [r[1:] for r in rows], 2)
        return _fitted(heading, header, rows, 3)

    def half_solved(self, mode: str) -> str:
        """Every N at the full budget, and every budget at the largest N."""
        design = self.design
        gains = {
            (gain["n"], gain["rung"], gain["arm"]): stated(gain["difference"], "+")
            for gain in self.result.gains
            if (gain["equal"], gain["reference"]) == (mode, self.reference)
        }
        halves = [
            half
            for half in self.result.half_solved
            if half["equal"] == mode
            and (half["n"] == max(design.sizes) or half["rung"] == design.sweeps)
        ]
        rows = [
            (
                half["n"], self.names[half["arm"]], half["budget"], f"{half['cpu_seconds']:.2g}",
                stated(half["density"]), gains.get((half["n"], half["rung"], half["arm"]), ""),
            )
            for half in sorted(halves, key=lambda half: (half["n"], half["rung"]))
        ]  # fmt: skip
        header = "N", "arm", "sweeps", self.unit, f"half-solved {design.density}", "minus reference"
        heading = f"A{MODES[mode][1:]}: the density at which half of the instances are solved"
        return _fitted(heading, header, rows, 3)

    def thresholds(self) -> str | None:
        if not (scaling := self.result.scaling):
            return None
        rows = [
            (self.names[s["arm"]], stated(s["threshold"]), stated(s["threshold_with_systematics"]))
            for s in scaling
        ]
        heading = f"The algorithmic {self.design.density}, extrapolated to infinitely many sweeps"
        header = "arm", "statistical error", "with the systematic error"
        return f"{_fitted(heading, header, rows, 1)}\n{_wrapped(_EXTRAPOLATION)}"


def describe(result: Comparison, design: Design, title: str, on_gpu: bool) -> str:
    report = _Report(result, design, on_gpu)
    modes = list(dict.fromkeys(cell["equal"] for cell in result.cells))
    notes = ["Brackets are 95 % intervals, and the first arm is the reference."]
    if design.density == "l":
        notes.append("The degree is l + 1.")
    if modes != modes_that_compare(result):
        notes.append("The sweeps of different solvers differ in cost: trust equal CPU time.")
    return paragraphs(
        f"{title}\n{_wrapped(' '.join(notes))}",
        report.arms(),
        report.long_names(),
        *map(report.cells, modes),
        report.thresholds(),
        *map(report.half_solved, modes),
        _wrapped(_ON_GPU) if on_gpu else None,
        _wrapped(result.conclusion),
    )
