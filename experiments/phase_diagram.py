"""Draw l_d or alpha_d against eps, with its bounds; at one l or alpha, the (b1, b2) plane."""

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.report import Report, describe_l
from experiments.text.layout import paragraphs, table
from experiments.text.strict_json import Json

if TYPE_CHECKING:
    from experiments.runner import Runner
    from experiments.workflows.alpha_diagram import AlphaPlane, IrregularBPlane
    from experiments.workflows.phase_diagram import BPlane, EpsPlane
    from hypergraph import Ensemble
    from hypergraph.support.canvas import Figure

    Diagram = EpsPlane | AlphaPlane | BPlane | IrregularBPlane
    Drawn = tuple[Diagram, str, Callable[[], Figure]]  # with its report, and its figure

_PLANES = ("l-eps", "alpha-eps", "b1-b2")


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_k(parser)
    add = parser.add_argument
    add("--plane", choices=_PLANES, help="default: b1-b2 if --l or --alpha is given")
    add("--l", type=flags.count, help="of the (b1, b2) plane")
    add("--alpha", type=float, help="the same for Erdos-Renyi, or for a stretched law of degrees")
    flags.add_tree_ensemble(parser)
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


def _is_in_b(args: Namespace, ensemble: Ensemble | None) -> bool:
    from hypergraph import InputError

    name = "alpha" if ensemble else "l"
    at_point = getattr(args, name) is not None
    if args.plane == "b1-b2" or (args.plane is None and at_point):
        if not (at_point or args.degrees) or len(args.eps or ()) != 1:
            raise InputError(f"the (b1, b2) plane needs --{name} and one value of --eps")
        return True
    if args.plane not in (None, f"{name}-eps"):
        raise InputError("the plane l-eps is the regular tree's, and alpha-eps needs another one")
    if at_point:
        raise InputError(f"the ({name}, eps) plane covers every {name}: leave out --{name}")
    return False


def _options(args: Namespace) -> Json:
    return {name: getattr(args, name) for name in ("beta", "population", "seed", "device")}


def _b_plane(runner: Runner, args: Namespace, ensemble: Ensemble | None) -> Drawn:
    from experiments.figures.tree import draw_b_plane
    from experiments.workflows import alpha_diagram, phase_diagram

    options: Json = _options(args) | {"follow_line": not args.b2}
    args.b2 = args.b2 or flags.reals("1:1.6:0.1")
    grid = args.eps[0], args.b1, args.b2
    diagram: BPlane | IrregularBPlane
    if ensemble:
        diagram = alpha_diagram.b_plane(runner, ensemble, *grid, **options)
    else:
        diagram = phase_diagram.b_plane(runner, args.k, args.l, *grid, **options)
    point = str(ensemble or describe_l(args.k, args.l))
    text = _b_text(diagram, point, args.b1, args.b2, args.seed)
    return diagram, text, partial(draw_b_plane, diagram)


def _eps_plane(runner: Runner, args: Namespace, ensemble: Ensemble | None) -> Drawn:
    from experiments.figures.tree import draw_alpha_plane, draw_eps_plane
    from experiments.workflows.alpha_diagram import alpha_plane
    from experiments.workflows.phase_diagram import default_eps_values, eps_plane

    eps_values = args.eps or default_eps_values(args.k)
    if ensemble:
        plane = alpha_plane(runner, ensemble, eps_values, **_options(args))
        return plane, _alpha_text(plane, args.seed), partial(draw_alpha_plane, plane)
    diagram = eps_plane(runner, args.k, eps_values, **_options(args))
    return diagram, _eps_text(diagram, args.seed), partial(draw_eps_plane, diagram)


def run(args: Namespace) -> Report:
    from experiments.cli.ensembles import irregular_of
    from experiments.cli.outputs import check_outputs
    from experiments.cli.resuming import open_runner
    from experiments.text.tidy_csv import write_csv
    from hypergraph.support import canvas

    ensemble = irregular_of(args, args.alpha)
    compute = _b_plane if _is_in_b(args, ensemble) else _eps_plane
    with open_runner(args) as runner:
        plot = args.plot or str(Path(args.out or "", "phase_diagram.png"))
        canvas.check_figure(plot)
        path = args.data or str(Path(plot).with_suffix(".csv"))
        check_outputs(args, plot=plot, data=path)
        diagram, text, draw = compute(runner, args, ensemble)
    beta = {"beta": args.beta} if args.beta < math.inf else {}
    rows = [{**point, **beta} for point in diagram.points]
    return Report(
        paragraphs(text, f"Written: {plot}, {path}"),
        asdict(diagram) | {"plot": plot, "data": path},
        writers=[lambda: write_csv(path, rows), lambda: canvas.save(draw(), plot)],
    )


def _temperature(beta: float) -> str:
    return f", beta = {beta:g}" * (beta < math.inf)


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
    return paragraphs(
        f"k = {diagram.k}{_temperature(diagram.beta)}, seed {seed}", table(rows, header)
    )


def _alpha_text(diagram: AlphaPlane, seed: int) -> str:
    from experiments.cli.ensembles import describe_family
    from hypergraph import Estimate

    rows = [
        (
            point["eps"],
            Estimate(found, point["alpha_d_error"] or 0) if found else "undecided",
            point["alpha_r"], point["alpha_KS"], point["alpha_s0"],
        )
        for point in diagram.points
        for found in [point["alpha_d"]]
    ]  # fmt: skip
    header = ("eps", "alpha_d", "alpha_r", "alpha_KS", "alpha_s0")
    title = f"{describe_family(diagram.ensemble)}{_temperature(diagram.beta)}, seed {seed}"
    return paragraphs(title, table(rows, header))


def _b_text(
    diagram: BPlane | IrregularBPlane, where: str, b1s: list[float], b2s: list[float], seed: int
) -> str:
    phases = {(point["b1"], point["b2"]): point["phase"] for point in diagram.points}
    rows = [(b2, *(phases[b1, b2] for b1 in b1s)) for b2 in sorted(b2s, reverse=True)]
    extra = [(b1, b2, phase) for (b1, b2), phase in phases.items() if b2 not in b2s]
    return paragraphs(
        f"{where}, eps = {diagram.eps:g}{_temperature(diagram.beta)}, seed {seed}",
        table(rows, ("b2 \\ b1", *map(str, b1s))),
        table(extra, ("b1", "b2", "just above the Kesten-Stigum line")) if extra else None,
    )


if __name__ == "__main__":
    main(__name__)
