"""The large-k thresholds gamma_r and gamma_d of the (b, eps) bias, at one point or in a scan."""

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.report import Report
from experiments.text.layout import paragraphs, table

if TYPE_CHECKING:
    from experiments.workflows.large_k import Curve, Point

_REMARKS = {
    "ok": "",
    "formal": "formal only: the symmetric solution is ferromagnetically unstable there",
    "none": "no threshold: reconstruction was possible at every gamma tried",
}


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_list(
        parser, "--b", flags.reals, "a value, or a scan as 0.2:1:0.05 (default: 1)", [1.0]
    )
    flags.add_list(parser, "--eps-tilde", flags.reals, "a value or a scan (default: 0)", [0.0])
    flags.add_list(parser, "--gamma", flags.reals, "at one point, also give C~_n and m_n there")
    parser.add_argument("--iterations", type=flags.count, default=60, help="for --gamma")
    parser.add_argument("--step", type=float, default=0.25, help="of the grid")
    parser.add_argument(
        "--k", type=flags.count, help="also turn the result into l and eps at this k"
    )
    flags.add_runner(parser)
    flags.add_plot(parser, "the sequences at one point, or for a scan gamma_d")
    parser.add_argument(
        "--panels",
        nargs="+",
        metavar="NAME",
        help="of the plot (default: all). At one point: correlation, mass, limit, hard-fields, "
        "map, x. For a scan: b, eps, eps-squared",
    )


def run(args: Namespace) -> Report:
    from experiments.figures.large_k import chosen_panels, draw_scan, draw_sequences
    from experiments.runner import Runner
    from experiments.workflows.large_k import followed_further, scan
    from hypergraph import InputError
    from hypergraph.support import canvas

    canvas.check_figure(args.plot)
    if args.panels and not args.plot:
        raise InputError("--panels chooses among those of a figure: add --plot FILE")
    names = chosen_panels(args.b, args.eps_tilde, args.panels)
    single = len(args.b) == len(args.eps_tilde) == 1
    workers = 1 if single and not args.plot and len(args.gamma or ()) < 2 else args.workers
    with Runner(args.out, workers=workers, scheduler=args.scheduler, progress=True) as runner:
        result = scan(
            runner, args.b, args.eps_tilde, gammas=args.gamma, curves=bool(args.plot),
            iterations=args.iterations, step=args.step, k=args.k,
        )  # fmt: skip
        points, top, sequences = result.points, result.maximum, result.sequences
        if args.plot and single:
            curves = followed_further(runner, points[0], sequences, args.iterations, args.step)
            draw = partial(draw_sequences, points[0], curves, names)
        else:
            draw = partial(draw_scan, points, names)

    text = paragraphs(
        _points_table(points),
        f"Interpolated maximum: {top['gamma_d']:.4f} near b = {top['b']:.2f}" if top else None,
        _sequence_table(sequences) if args.gamma else None,
        args.k and _finite_k_table(args.k, points),
    )
    remark = _REMARKS[points[0]["validity"]]
    status = {"gamma_d": remark} if remark else {}
    report = Report(text, {**points[0], "status": status, **vars(result)})
    if args.plot:
        report.writers.append(lambda: canvas.save(draw(), args.plot))
    return report


def _points_table(points: list[Point]) -> str:
    from hypergraph import Estimate

    rows = []
    for point in points:
        value, remark = point["gamma_d"], _REMARKS[point["validity"]]
        gamma_d = None if value is None else Estimate(value, point["gamma_d_error"])
        rows.append((point["b"], point["eps_tilde"], f"{point['gamma_r']:.6f}", gamma_d, remark))
    return table(rows, ("b", "eps~", "gamma_r", "gamma_d", ""))


def _finite_k_table(k: int, points: list[Point]) -> str:
    rows = []
    for point in points:
        row = point["finite_k"]
        error = f"{row['relative_error']:+.1%}"
        rows.append(
            (point["b"], row["eps"], row["l_d_expansion"], row["l_r_expansion"], row["l_r"], error)
        )
    header = ("b", "eps", "l_d, expanded", "l_r, expanded", "l_r, exact", "error of the expansion")
    caution = "The corrections fall only like ln ln k / ln k: expect l_d to be as far off as l_r."
    return f"At k = {k} (the degree is l + 1):\n{table(rows, header)}\n{caution}"


def _sequence_table(sequences: list[Curve]) -> str:
    rows = [
        (s["gamma"], len(s["mass"]), s["correlation"][-1], s["mass"][-1], s["hard_fields"][-1],
         "diverges" if s["diverges"] else "")
        for s in sequences
    ]  # fmt: skip
    return table(rows, ("gamma", "n", "C~_n", "m_n", "H~_n", ""))


if __name__ == "__main__":
    main(__name__)
