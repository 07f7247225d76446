"""Draw the (l, eps) plane with l_d and its bounds, or with --l the (b1, b2) plane."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.report import Report, describe_l
from experiments.text.layout import paragraphs, table

if TYPE_CHECKING:
    from experiments.workflows.phase_diagram import BPlane, EpsPlane


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_k(parser)
    add = parser.add_argument
    add("--plane", choices=("l-eps", "b1-b2"), help="default: b1-b2 if --l is given")
    add("--l", type=flags.count, help="of the (b1, b2) plane")
    flags.add_list(parser, "--eps", flags.reals, "as 0:0.1:0.02; one value for the (b1, b2) plane")
    flags.add_list(parser, "--b1", flags.reals, "default: 1:2:0.2", flags.reals("1:2:0.2"))
    flags.add_list(parser, "--b2", flags.reals, "default: 1:1.6:0.1, and along the KS line")
    flags.add_beta(parser)
    add("--population", type=flags.count, help="default: as each point needs")
    flags.add_seed(parser)
    flags.add_runner(parser)
    flags.add_device(parser, "the closed forms")
    flags.add_plot(parser, "the diagram here, not in phase_diagram.png")
    add("--data", metavar="FILE", help="the CSV of the points (default: beside the figure)")


def run(args: Namespace) -> Report:
    from experiments.cli.outputs import check_outputs
    from experiments.cli.resuming import open_runner
    from experiments.figures.tree import draw_b_plane, draw_eps_plane
    from experiments.text.tidy_csv import write_csv
    from experiments.workflows.phase_diagram import b_plane, default_eps_values, eps_plane
    from hypergraph import InputError
    from hypergraph.support import canvas

    in_b = args.plane == "b1-b2" or (args.plane is None and args.l is not None)
    if in_b and (args.l is None or len(args.eps or ()) != 1):
        raise InputError("the (b1, b2) plane needs --l and one value of --eps")
    if not in_b and args.l is not None:
        raise InputError("the (l, eps) plane covers every l: leave out --l")
    diagram: BPlane | EpsPlane
    with open_runner(args) as runner:
        plot = args.plot or str(Path(args.out or "", "phase_diagram.png"))
        canvas.check_figure(plot)
        path = args.data or str(Path(plot).with_suffix(".csv"))
        check_outputs(args, plot=plot, data=path)
        options = {name: getattr(args, name) for name in ("beta", "population", "seed", "device")}
        if in_b:
            options["follow_line"], args.b2 = not args.b2, args.b2 or flags.reals("1:1.6:0.1")
            diagram = b_plane(runner, args.k, args.l, args.eps[0], args.b1, args.b2, **options)
            text, draw = (
                _b_text(diagram, args.b1, args.b2, args.seed),
                partial(draw_b_plane, diagram),
            )
        else:
            diagram = eps_plane(runner, args.k, args.eps or default_eps_values(args.k), **options)
            text, draw = _eps_text(diagram, args.seed), partial(draw_eps_plane, diagram)
    return Report(
        paragraphs(text, f"Written: {plot}, {path}"),
        asdict(diagram) | {"plot": plot, "data": path},
        writers=[lambda: write_csv(path, diagram.points), lambda: canvas.save(draw(), plot)],
    )


def _eps_text(diagram: EpsPlane, seed: int) -> str:
    from hypergraph import Estimate

    rows = [
        (
            point["eps"], point["l_d"] or "undecided", point["l_d"] and point["l_d"] + 1,
            point["l_d_real"] and Estimate(point["l_d_real"], float(point["l_d_real_error"] or 0)),
            point["l_r"], point["l_KS"], point["l_s0"],
        )
        for point in diagram.points
    ]  # fmt: skip
    header = ("eps", "l_d", "degree", "real threshold", "l_r", "l_KS", "l_s0")
    return paragraphs(f"k = {diagram.k}, seed {seed}", table(rows, header))


def _b_text(diagram: BPlane, b1s: list[float], b2s: list[float], seed: int) -> str:
    phases = {(point["b1"], point["b2"]): point["phase"] for point in diagram.points}
    rows = [(b2, *(phases[b1, b2] for b1 in b1s)) for b2 in sorted(b2s, reverse=True)]
    extra = [(b1, b2, phase) for (b1, b2), phase in phases.items() if b2 not in b2s]
    return paragraphs(
        f"{describe_l(diagram.k, diagram.l)}, eps = {diagram.eps:g}, seed {seed}",
        table(rows, ("b2 \\ b1", *map(str, b1s))),
        table(extra, ("b1", "b2", "just above the Kesten-Stigum line")) if extra else None,
    )


if __name__ == "__main__":
    main(__name__)
