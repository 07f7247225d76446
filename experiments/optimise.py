"""Search for the bias with the highest dynamic threshold, or for the path that anneals best."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.report import Report, describe_l
from experiments.text.layout import table
from experiments.text.strict_json import dumps

if TYPE_CHECKING:
    from experiments.workflows.optimise import Objective
    from hypergraph import BiasPath, Estimate, Measure

_NO_GAIN = "the search gained nothing on its start; try more generations, or a smaller --step"


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_k(parser)
    add = parser.add_argument
    add("--family", default="b1b2", help="eps, b1b2 (default), or head: psi(1..P) and a tail")
    add("--head", type=flags.count, default=3, metavar="P", help="for the family head (default: 3)")
    add("--splits", action="store_true", help="also weigh hyperedges by colour split (k >= 6)")
    flags.add_list(parser, "--by-degree", flags.counts, "tune a psi for each of these degrees")
    add(
        "--roles",
        type=flags.count,
        metavar="P",
        help="also tune role weights for p below P, and the splits (default: as --start spells)",
    )
    add("--objective", choices=("threshold", "anneal"), default="threshold")
    add("--start", metavar="BIAS", help="where the search begins (default: uniform, or best-path)")
    add(
        "--knots",
        type=flags.count,
        help="1 tunes a fixed bias; 2 or more a path and its temperatures, for equal CPU time "
        "(default: as many as --start has; without it, 2 for annealing)",
    )
    flags.add_cooling(parser, "of the path where the search begins", "likewise")
    add(
        "--method",
        choices=("cma", "model"),
        default="cma",
        help="model fits many short probes, and is far quicker for a regular threshold at k >= 5",
    )
    add("--generations", type=flags.count, default=20)
    add("--candidates", type=flags.count, default=10, help="a generation; 4 probes each in a model")
    add("--step", type=float, default=1.0, help="the first spread; 1 is 0.025 in eps")
    add("--repeats", type=flags.count, default=6, help="fresh seeds for the final score")
    add("--population", type=flags.count, help="for the threshold")
    add("--iterations", type=flags.count, default=280, help="for the threshold")
    add("--l", type=flags.count, help="for annealing")
    add("--alpha", type=float, help="for annealing on Erdos-Renyi")
    flags.add_tree_ensemble(parser)
    add("--n", type=flags.count, help="for annealing (default: the first valid N from 4000)")
    add("--sweeps", type=flags.count, default=10_000, help="for annealing")
    flags.add_seed(parser)
    flags.add_runner(parser, "keep finished tasks here, and resume (default: optimise-kK)")
    flags.add_device(parser, "the closed forms")
    add("--output", metavar="FILE", help="the result, for --bias (default: OUT/bias.json)")


def _objective(args: Namespace) -> tuple[Objective, str]:
    from experiments.cli.ensembles import describe_family, ensemble_of, irregular_of
    from experiments.workflows.optimise import (
        AlphaObjective,
        AnnealingObjective,
        ThresholdObjective,
    )
    from hypergraph import InputError

    if args.objective == "threshold":
        effort = args.population, args.iterations
        if family := irregular_of(args, args.alpha):
            meaning = f"alpha_d of {describe_family(family)}"
            return AlphaObjective.for_ensemble(family, *effort), meaning
        meaning = f"the real dynamic threshold at k = {args.k}"
        return ThresholdObjective.for_size(args.k, *effort), meaning
    if args.l is args.alpha is args.degrees is None:
        raise InputError("the objective anneal needs --l, --alpha or --degrees")
    if args.ensemble:
        irregular_of(args, args.alpha)  # refuses one that contradicts the point
    ensemble = ensemble_of(args)
    n = ensemble.valid_size(4000) if args.n is None else args.n
    given = ensemble.parameters
    annealing = AnnealingObjective(given.pop("k"), given.pop("l", None), n, args.sweeps, **given)
    point = ensemble if args.l is None or args.nae else describe_l(args.k, args.l)
    where = f"{point}, N = {n}, {args.sweeps} sweeps"
    return annealing, f"minus the energy left, plus up to 1 for solving early, at {where}"


def _start(args: Namespace, objective: Objective) -> Measure | BiasPath:
    from experiments.solving import make_plan
    from experiments.workflows.optimise import AnnealingObjective
    from hypergraph import Bias, BiasPath, InputError, preset
    from hypergraph.bias_path import parse_bias_or_path

    start: Measure | BiasPath = Bias()
    if args.start is not None:
        start = parse_bias_or_path(args.start, args.k)
    elif args.objective == "anneal" and args.knots != 1 and not args.by_degree:
        start = found.bias if (found := preset("best-path", args.k)) else BiasPath((Bias(), Bias()))
    if args.t_start is None and args.t_end is None:
        return start
    if not isinstance(start, BiasPath) or not isinstance(objective, AnnealingObjective):
        raise InputError(
            "--t-start and --t-end, or their betas, need the objective anneal, and a path to "
            "start from"
        )
    ends = make_plan(objective.profile, start, t_start=args.t_start, t_end=args.t_end).schedule
    return BiasPath(start.knots, (ends.knots[0], ends.knots[-1]))


def run(args: Namespace) -> Report:
    from experiments.cli.outputs import check_outputs
    from experiments.cli.resuming import open_runner
    from experiments.workflows.optimise import Family, optimise
    from experiments.workflows.optimise.search import (
        check_method,
        checked_degrees,
        checked_knots,
        start_for,
        with_roles,
    )
    from hypergraph import InputError, __version__
    from hypergraph.files.psi import OPTIMUM_FORMAT, OPTIMUM_VERSION, optimum_checksum
    from hypergraph.support.atomic import write_text

    objective, meaning = _objective(args)
    if args.splits and args.k < 6:
        raise InputError(
            "--splits needs k >= 6: below that, eps already weighs the only other split"
        )
    family = Family.named(args.family, args.head, args.k // 2 - 2 if args.splits else 0)
    start = start_for(_start(args, objective), args.roles)
    check_method(objective, args.method)
    knots = checked_knots(objective, start, args.knots)
    by_degree = checked_degrees(objective, start, knots, args.by_degree or ())
    with_roles(family, objective, start, args.roles, by_degree)  # refuses before a folder is made
    args.out = args.out or f"optimise-k{args.k}"
    output = args.output or str(Path(args.out, "bias.json"))
    with open_runner(args) as runner:
        check_outputs(args, output=output)
        names = "generations", "candidates", "step", "repeats", "roles", "method", "device"
        options = {name: getattr(args, name) for name in names}
        best = optimise(
            runner,
            objective,
            family,
            start,
            knots=knots,
            by_degree=by_degree,
            seed=args.seed,
            **options,
        )
    data = {
        "k": args.k, "bias": best.bias, "temperatures": _temperatures(best.bias),
        "score": best.score.value, "score_error": best.score.error,
        "start": best.start, "start_temperatures": _temperatures(best.start),
        "start_score": best.start_score.value,
        "start_score_error": best.start_score.error, "objective": objective.parameters,
        "family": family, "seed": args.seed, "history": best.history, **options,
    }  # fmt: skip
    header = {"format": OPTIMUM_FORMAT, "format_version": OPTIMUM_VERSION, "version": __version__}
    header["checksum"] = optimum_checksum(str(best.bias), _temperatures(best.bias))
    if _temperatures(best.bias):
        meaning += " or what equal CPU time buys"
    lines = [
        ("Score", f"{meaning}, on {args.repeats} seeds that the search did not use"),
        ("Seed", args.seed),
        ("Start", _describe(best.start, best.start_score)),
        ("Best", _describe(best.bias, best.score)),
        *[("Note", _NO_GAIN)] * (best.score.value <= best.start_score.value),
        ("Written", f"{output}, which --bias accepts"),
    ]
    write = [lambda: write_text(output, dumps(header | data, indent=1) + "\n")]
    return Report(table(lines), data | {"output": output}, writers=[*write])


def _temperatures(bias: Measure | BiasPath) -> tuple[float, float] | None:
    return getattr(bias, "temperatures", None)


def _describe(bias: Measure | BiasPath, score: Estimate) -> str:
    cooling = ", T = {:g} to {:g}".format(*ends) if (ends := _temperatures(bias)) else ""
    doubt = "" if score.reliable else " (not reliable: a measurement failed)"
    return f"{bias}{cooling}: {score}{doubt}"


if __name__ == "__main__":
    main(__name__)
