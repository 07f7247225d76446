"""Equilibrium dynamics from planted starts: the relaxation time, and where it diverges."""

import math
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.report import Report, report_on_each
from experiments.text.layout import paragraphs, table

if TYPE_CHECKING:
    from experiments.workflows.relax import Relaxation
    from hypergraph import Measure

_NO_FIT = (
    "undecided: it needs two instances, and five points that relax and whose times grow faster "
    "than exponentially"
)


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_k(parser)
    flags.add_bias(parser, each=False)
    flags.add_list(parser, "--l", flags.counts, "as 34:43 (default: nine values below l_d)")
    flags.add_list(parser, "--alpha", flags.reals, "instead of --l, as 6:8.5:0.25")
    flags.add_tree_ensemble(parser)
    flags.add_betas(parser, "1 / T; several, at one l or alpha, scan T (default: inf)")
    add = parser.add_argument
    add("--n", type=flags.count, help="vertices (default: about 10000)")
    add("--instances", type=flags.count, default=12, help="for each point (default: 12)")
    add("--sweeps", type=flags.count, default=200_000, help="the longest run (default: 200000)")
    add("--order", default="random", help="of the moves: random (default), or sequential")
    flags.add_seed(parser)
    flags.add_runner(parser)
    flags.add_device(parser, "planting")
    flags.add_plot(parser, "the correlation against time, and the relaxation times")


def run(args: Namespace) -> Report:
    from experiments.cli.biases import check_on_gpu
    from experiments.cli.resuming import open_runner
    from experiments.cli.scans import describe_scan, family_of, scan_data
    from experiments.figures.relax import draw_relaxations
    from experiments.workflows.relax import relax
    from hypergraph.bias_names import with_preset
    from hypergraph.parsing import as_measure
    from hypergraph.support import canvas
    from mcmc.batches import CHAIN_NEEDS

    betas, family = args.beta or [math.inf], family_of(args)
    results: list[Relaxation] = []

    def under(bias: Measure) -> Report:
        result = relax(
            runner, args.k, bias, ls=args.l or (), betas=betas, n=args.n,
            instances=args.instances, sweeps=args.sweeps, order=args.order, seed=args.seed,
            device=args.device, alphas=args.alpha or (), ensemble=family,
        )  # fmt: skip
        results.append(result)
        title = f"{describe_scan(args.k, family)}, bias {with_preset(result.bias)}"
        title += f", instances a point: {args.instances}, seed {args.seed}"
        data = scan_data(vars(result) | {"agrees": result.agrees}, family, "points")
        return Report(_text(result, title, args.sweeps), data)

    biases = [as_measure(text, args.k) for text in args.bias or [None]]
    check_on_gpu(CHAIN_NEEDS, args.device, *biases)
    with open_runner(args) as runner:
        canvas.check_figure(args.plot)
        report = report_on_each(under, biases, "biases")
    if args.plot:
        report.writers.append(lambda: canvas.save(draw_relaxations(results), args.plot))
    return report


def _text(result: Relaxation, title: str, sweeps: int) -> str:
    rows = [
        (p.density, p.temperature, p.n, p.time or f"over {sweeps}, in {p.unrelaxed} of the runs")
        for p in result.points
    ]
    name, lines = f"{result.variable}_d", list[tuple[str, str]]()
    if fit := result.fit:
        errors = (
            f"statistical {fit.statistical:.2g}, from the range of the fit {fit.systematic:.2g}"
        )
        lines.append(("Divergence", f"{result.variable} = {fit.divergence} ({errors})"))
        lines.append(("Exponent", f"{fit.exponent:.2g}"))
    elif len(rows) > 1:
        lines.append(("Divergence", _NO_FIT))
    if result.predicted:
        unsure = "; the fit is too uncertain for a verdict" if result.fit else ""
        verdict = {True: ", which agrees", False: ", which DISAGREES", None: unsure}[result.agrees]
        lines.append(("Tree", f"{name} = {result.predicted}{verdict}"))
    header = result.density_name, "T", "N", "sweeps until the correlation is 1/2"
    return paragraphs(title, table(rows, header), table(lines))


if __name__ == "__main__":
    main(__name__)
