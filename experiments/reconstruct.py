"""Decide whether each point is RS or RSB, by population dynamics."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.progress import Bars
from experiments.cli.report import Report, describe_beta, describe_l, report_on_each
from experiments.text.layout import paragraphs, table

if TYPE_CHECKING:
    from cavity import Reconstruction, RSSolution


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_k(parser)
    parser.add_argument(
        "--l", type=flags.counts, required=True, help="the degree is l + 1; several as 46,47"
    )
    flags.add_bias(parser, each=False)
    flags.add_beta(parser)
    parser.add_argument(
        "--population", type=flags.count, help="default: grown as the verdict needs"
    )
    parser.add_argument("--iterations", type=flags.count, help="default: as the verdict needs")
    flags.add_workers(parser)
    flags.add_device(parser, "the closed forms")
    flags.add_seed(parser)
    flags.add_plot(parser, "C_n and H_n, for every bias and l in one figure")


def run(args: Namespace) -> Report:
    from cavity import rs_solution
    from experiments.figures.tree import draw_overlaps
    from hypergraph.parsing import as_measure
    from hypergraph.support import canvas

    canvas.check_figure(args.plot)
    ls = list(dict.fromkeys(args.l))
    args.l = ls if len(ls) > 1 else ls[0]  # as the JSON's parameters show it
    biases = [as_measure(text or "uniform", args.k) for text in args.bias or [None]]
    points = [rs_solution(args.k, l, bias, args.beta) for bias in biases for l in ls]
    report = report_on_each(partial(_at_point, args), points, "points")
    if args.plot:
        curves = report.data.get("results", [report.data])
        report.writers.append(
            lambda: canvas.save(draw_overlaps(curves, args.k, args.beta), args.plot)
        )
    return report


def _at_point(args: Namespace, rs: RSSolution) -> Report:
    from cavity import reconstruct
    from experiments.workflows.tree.placement import warn_if_ferromagnetic
    from experiments.workflows.tree.records import curve_record

    with Bars() as progress:
        found = reconstruct(
            rs.k, rs.l, rs.bias, rs.beta, population=args.population,
            iterations=args.iterations, seed=args.seed, workers=args.workers,
            tick=partial(progress, "population dynamics"), device=args.device,
        )  # fmt: skip
    warn_if_ferromagnetic(rs)
    point = f"{describe_l(rs.k, rs.l)}, {describe_beta(args.beta)}"
    data = {"k": rs.k, "l": rs.l, "degree": rs.l + 1, "bias": rs.bias, "beta": args.beta}
    return Report(_text(found, point, args.seed), data | curve_record(found))


def _text(found: Reconstruction, point: str, seed: int) -> str:
    from hypergraph import Estimate

    lines = [
        ("Point", point),
        ("Bias", found.rs.bias),
        ("Seed", seed),
        ("Run", f"{found.population} members, {found.iterations} iterations"),
        ("KS factor", found.rs.ks_factor),
        ("Plateau", found.plateau),
        ("Verdict", f"{found.phase}: {found.evidence}"),
    ]
    last = found.iterations
    shown = sorted({n for n in (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000) if n < last} | {last})
    rows = [
        (n, Estimate(found.overlap[n], found.overlap_error[n]), found.hard_fields[n]) for n in shown
    ]
    return paragraphs(table(lines), table(rows, ("n", "C_n", "H_n")))


if __name__ == "__main__":
    main(__name__)
