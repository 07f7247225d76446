"""Does the bias help? Compare biases and solvers on the same instances, with intervals."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.report import Report
from experiments.text.layout import paragraphs, table

if TYPE_CHECKING:
    from experiments.workflows.benchmark import Comparison, Design, Pair
    from experiments.workflows.statistics import Interval

_HEADINGS = {"sweeps": "At equal sweeps", "cpu": "At equal CPU time"}
_CAUTION = "The threshold's interval is statistical only. Its value shifts with --sweeps and --n."
_ON_GPU = (
    "The arms shared their batches, so there are no runs at equal time. A run's GPU seconds are\n"
    "its batch's, divided by sweeps and size: they do not show that one bias costs more."
)
_COLUMNS = ("arm", "sweeps", "{} s", "solved", "violated", "median {} s to solve")
_PAIRED_COLUMNS = ("violated - reference", "better:worse", "p")


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_k(parser)
    flags.add_list(parser, "--l", flags.counts, "as 44:50 (default: four values around l_d)")
    flags.add_list(parser, "--alpha", flags.reals, "Erdos-Renyi densities, instead of --l")
    flags.add_list(parser, "--n", flags.counts, "default: about 1000, 2000 and 4000")
    flags.add_bias(parser, each=False)
    add = parser.add_argument
    add("--solver", action="append", help="default: anneal; repeat the flag for several")
    add("--sweeps", type=flags.count, help="the full budget (default: 10000 at k = 5)")
    add("--budgets", type=flags.count, default=4, help="rungs, each a third of the next")
    add("--instances", type=flags.count, default=8, help="for each l and N")
    add("--tuning-instances", type=flags.count, default=4, help="0 keeps the default schedules")
    add("--sweeps-only", action="store_true", help="skip the runs at equal CPU time")
    flags.add_seed(parser)
    flags.add_runner(parser, "keep finished tasks and runs.csv here, and resume")
    flags.add_device(parser)
    flags.add_plot(parser, "success against l, and energy against sweeps")


def run(args: Namespace) -> Report:
    from experiments.cli.outputs import check_outputs
    from experiments.cli.resuming import open_runner
    from experiments.figures.benchmark import draw_comparison
    from experiments.text.tidy_csv import write_csv
    from experiments.workflows.benchmark import compare
    from experiments.workflows.benchmark.design import standard_design
    from hypergraph import InputError, __version__
    from hypergraph.backends.devices import is_gpu
    from hypergraph.support import canvas

    on_gpu = is_gpu(args.device)
    if args.l and args.alpha:
        raise InputError("give --l or --alpha, not both")
    design, names = standard_design(
        args.k, "alpha" if args.alpha else "l", args.l or args.alpha, args.n, args.bias,
        args.solver, args.sweeps, budgets=args.budgets, instances=args.instances,
        tuning_instances=args.tuning_instances, equal_cpu=not (args.sweeps_only or on_gpu),
    )  # fmt: skip
    with open_runner(args) as runner:
        canvas.check_figure(args.plot)
        if args.out:
            check_outputs(args, table=(runs_csv := Path(args.out, "runs.csv")))
        result = compare(runner, design, seed=args.seed, device=args.device)
    title = f"k = {args.k}, {args.instances} instances a point, seed {args.seed}"
    report = Report(_text(result, design, names, title, on_gpu), {"k": args.k} | vars(result))
    if args.out:
        rows = [{**row, "version": __version__} for row in result.runs]
        report.writers.append(lambda: write_csv(runs_csv, rows))
    if args.plot:
        report.writers.append(lambda: canvas.save(draw_comparison(result, names, title), args.plot))
    return report


def _versus(pair: Pair | None) -> tuple[object, ...]:
    if pair is None:
        return "", "", ""
    record = f"{pair['better']}:{pair['worse']}"
    return pair["violated_difference"], record, f"{pair['p_value']:.2g}"


def _cells_table(result: Comparison, mode: str, names: dict[str, str], unit: str) -> str | None:
    density, rows = result.density, []
    pairs = {(p["n"], p[density], p["arm"]): p for p in result.pairs if p["equal"] == mode}
    for cell in (cell for cell in result.cells if cell["equal"] == mode):
        where = f"{cell['l']} ({cell['l'] + 1})" if density == "l" else cell[density]
        time = cell["time_to_solution"]
        effort = names[cell["arm"]], cell["budget"], f"{cell['cpu_seconds']:.2g}"
        median = time if math.isfinite(time.value) else f"> {time.low:.2g}"
        versus = _versus(pairs.get((cell["n"], cell[density], cell["arm"])))
        rows.append((cell["n"], where, *effort, cell["solved"], cell["violated"], median, *versus))
    columns = (column.format(unit) for column in _COLUMNS)
    header = ("N", "l (degree)" if density == "l" else density, *columns, *_PAIRED_COLUMNS)
    return f"{_HEADINGS[mode]}, with 95 % intervals\n{table(rows, header)}" if rows else None


def _threshold(interval: Interval) -> str:
    if not math.isfinite(interval.value):
        return "undecided: it needs three budgets, and two densities that stay unsolved"
    return f"{interval.value:.4g} [{interval.low:.4g}, {interval.high:.4g}]"


def _text(
    result: Comparison, design: Design, names: dict[str, str], title: str, on_gpu: bool
) -> str:
    from experiments.workflows.tree import stored
    from hypergraph import Measure

    arms = []
    for arm, scaling in zip(design.arms, result.scaling, strict=True):
        l_d = None
        if design.density == "l" and isinstance(arm.bias, Measure):  # a path has none
            l_d = stored.l_d(design.k, arm.bias)
        factors = "x{t_start:g}, x{t_end:g}".format(**result.tuning[str(arm)])
        arms.append((names[str(arm)], arm.bias, factors, _threshold(scaling["threshold"]), l_d))
    threshold = f"algorithmic {design.density}, extrapolated"
    header = ("arm", "bias", "tuned T (start, end)", threshold, "l_d (stored)")
    cells = (_cells_table(result, mode, names, "GPU" if on_gpu else "CPU") for mode in _HEADINGS)
    return paragraphs(title, *cells, table(arms, header), _CAUTION, _ON_GPU if on_gpu else None)


if __name__ == "__main__":
    main(__name__)
