"""The report of the `benchmark` command."""

import math

from experiments._json import Json
from experiments.cli.report import paragraphs, table
from experiments.comparison import Comparison, Design
from experiments.statistics import Interval
from experiments.tree import stored

_HEADINGS = {"sweeps": "At equal sweeps", "cpu": "At equal CPU time"}
_CAUTION = "The threshold's interval is statistical only. Its value shifts with --sweeps and --n."
_COLUMNS = ("arm", "sweeps", "CPU s", "solved", "violated", "median CPU s to solve")
_PAIRED_COLUMNS = ("violated - reference", "better:worse", "p")


def _versus(pair: Json | None) -> tuple[object, ...]:
    if pair is None:
        return "", "", ""
    record = f"{pair['better']}:{pair['worse']}"
    return pair["violated_difference"], record, f"{pair['p_value']:.2g}"


def _cells_table(result: Comparison, mode: str, names: dict[str, str]) -> str | None:
    density, rows = result.density, []
    pairs = {(p["n"], p[density], p["arm"]): p for p in result.pairs if p["equal"] == mode}
    for cell in (cell for cell in result.cells if cell["equal"] == mode):
        where = f"{cell['l']} ({cell['l'] + 1})" if density == "l" else cell[density]
        time = cell["time_to_solution"]
        effort = names[cell["arm"]], cell["budget"], f"{cell['cpu_seconds']:.2g}"
        median = time if math.isfinite(time.value) else f"> {time.low:.2g}"
        versus = _versus(pairs.get((cell["n"], cell[density], cell["arm"])))
        rows.append((cell["n"], where, *effort, cell["solved"], cell["violated"], median, *versus))
    header = ("N", "l (degree)" if density == "l" else density, *_COLUMNS, *_PAIRED_COLUMNS)
    return f"{_HEADINGS[mode]}, with 95 % intervals\n{table(rows, header)}" if rows else None


def _threshold(interval: Interval) -> str:
    if not math.isfinite(interval.value):
        return "undecided: it needs three budgets, and two densities that stay unsolved"
    return f"{interval.value:.4g} [{interval.low:.4g}, {interval.high:.4g}]"


def describe(result: Comparison, design: Design, names: dict[str, str], title: str) -> str:
    arms = []
    for arm, scaling in zip(design.arms, result.scaling, strict=True):
        l_d = stored.l_d(design.k, arm.bias) if design.density == "l" else None
        factors = "x{t_start:g}, x{t_end:g}".format(**result.tuning[str(arm)])
        arms.append((names[str(arm)], arm.bias, factors, _threshold(scaling["threshold"]), l_d))
    threshold = f"algorithmic {design.density}, extrapolated"
    header = ("arm", "bias", "tuned T (start, end)", threshold, "l_d (stored)")
    cells = (_cells_table(result, mode, names) for mode in _HEADINGS)
    return paragraphs(title, *cells, table(arms, header), _CAUTION)
