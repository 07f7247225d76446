"""Decide whether one point is RS or RSB, by population dynamics."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.progress import Bars
from experiments.cli.report import Report, describe_beta, describe_l
from experiments.text.layout import paragraphs, table

if TYPE_CHECKING:
    from cavity import Reconstruction


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_k(parser)
    parser.add_argument("--l", type=flags.count, required=True, help="the degree is l + 1")
    flags.add_bias(parser)
    flags.add_beta(parser)
    parser.add_argument(
        "--population", type=flags.count, help="default: grown as the verdict needs"
    )
    parser.add_argument("--iterations", type=flags.count, help="default: as the verdict needs")
    flags.add_workers(parser)
    flags.add_device(parser, "the closed forms")
    flags.add_seed(parser)
    flags.add_plot(parser, "C_n and H_n")


def run(args: Namespace) -> Report:
    from cavity import reconstruct
    from experiments.figures.tree import draw_overlaps
    from experiments.workflows.tree.placement import warn_if_ferromagnetic
    from experiments.workflows.tree.records import curve_record
    from hypergraph.support import canvas

    canvas.check_figure(args.plot)
    with Bars() as progress:
        found = reconstruct(
            args.k, args.l, args.bias or "uniform", args.beta, population=args.population,
            iterations=args.iterations, seed=args.seed, workers=args.workers,
            tick=partial(progress, "population dynamics"), device=args.device,
        )  # fmt: skip
    warn_if_ferromagnetic(found.rs)

    bias, point = found.rs.bias, f"{describe_l(args.k, args.l)}, {describe_beta(args.beta)}"
    data = {"k": args.k, "l": args.l, "degree": args.l + 1, "bias": bias, "beta": args.beta}
    report = Report(_text(found, point, args.seed), data | curve_record(found))
    if args.plot:
        curves = {str(bias): report.data}
        report.writers.append(lambda: canvas.save(draw_overlaps(curves, point), args.plot))
    return report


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
