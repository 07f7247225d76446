"""Decide whether each point is RS or RSB, by population dynamics."""

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.progress import Bars
from experiments.cli.report import Report, describe_beta, describe_l, report_on_each
from experiments.text.layout import paragraphs, table
from experiments.text.strict_json import Json

if TYPE_CHECKING:
    from cavity import Reconstruction, RSSolution
    from cavity.irregular import IrregularReconstruction, IrregularRS


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_k(parser)
    parser.add_argument("--l", type=flags.counts, help="the degree is l + 1; several as 46,47")
    parser.add_argument("--alpha", type=flags.reals, help="Erdos-Renyi; several as 9.3,9.6")
    flags.add_tree_ensemble(parser)
    flags.add_bias(parser, each=False)
    flags.add_beta(parser)
    parser.add_argument(
        "--population", type=flags.count, help="default: grown as the verdict needs"
    )
    parser.add_argument("--iterations", type=flags.count, help="default: as the verdict needs")
    flags.add_workers(parser)
    flags.add_device(parser, "the closed forms")
    flags.add_seed(parser)
    flags.add_plot(parser, "C_n and H_n, for every bias and point in one figure")


def _points(args: Namespace) -> list[RSSolution | IrregularRS]:
    from cavity import irregular, rs_solution
    from cavity.gpu_needs import REGULAR_NEEDS
    from experiments.cli.ensembles import irregular_of
    from hypergraph import InputError
    from hypergraph.parsing import as_measure

    if args.l is args.alpha is args.degrees is None:
        raise InputError("give the point: --l, --alpha or --degrees")
    ls, alphas = (list(dict.fromkeys(values or [None])) for values in (args.l, args.alpha))
    ensembles = [*filter(None, (irregular_of(args, alpha) for alpha in alphas))]
    # As the JSON's parameters show them.
    args.l, args.alpha = (values if len(values) > 1 else values[0] for values in (ls, alphas))
    biases = [as_measure(text or "uniform", args.k) for text in args.bias or [None]]
    if ensembles:
        return [irregular.rs_solution(at, bias, args.beta) for bias in biases for at in ensembles]
    REGULAR_NEEDS.check_measures(args.device, *biases)
    return [rs_solution(args.k, l, bias, args.beta) for bias in biases for l in ls]


def run(args: Namespace) -> Report:
    from experiments.figures.tree import draw_overlaps
    from hypergraph.support import canvas

    canvas.check_figure(args.plot)
    points = _points(args)
    report = report_on_each(partial(_at_point, args), points, "points")
    if args.plot:
        curves = report.data.get("results", [report.data])
        report.writers.append(
            lambda: canvas.save(draw_overlaps(curves, args.k, args.beta), args.plot)
        )
    return report


def _at_point(args: Namespace, rs: RSSolution | IrregularRS) -> Report:
    from cavity import RSSolution, irregular, reconstruct
    from experiments.workflows.tree.placement import warn_if_ferromagnetic
    from experiments.workflows.tree.records import curve_record

    names = "population", "iterations", "seed", "workers", "device"
    found: Reconstruction | IrregularReconstruction
    data: Json
    with Bars() as progress:
        options = {name: getattr(args, name) for name in names}
        options["tick"] = partial(progress, "population dynamics")
        if isinstance(rs, RSSolution):
            found = reconstruct(rs.k, rs.l, rs.bias, rs.beta, **options)
            point, data = describe_l(rs.k, rs.l), {"k": rs.k, "l": rs.l, "degree": rs.l + 1}
        else:
            found = irregular.reconstruct(rs.ensemble, rs.bias, rs.beta, **options)
            point, data = str(rs.ensemble), rs.ensemble.parameters | {"alpha": rs.alpha}
    warn_if_ferromagnetic(rs)
    text = _text(found, f"{point}, {describe_beta(args.beta)}", args.seed)
    return Report(text, data | {"bias": rs.bias, "beta": args.beta} | curve_record(found))


def _text(found: Reconstruction | IrregularReconstruction, point: str, seed: int) -> str:
    from hypergraph import Estimate
    from hypergraph.bias_names import with_preset

    lines = [
        ("Point", point),
        ("Bias", with_preset(found.rs.bias)),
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
