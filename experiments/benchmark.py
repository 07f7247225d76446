"""Does the bias help? Compare biases and solvers on the same instances, with intervals."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.report import Report


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_k(parser)
    flags.add_list(parser, "--l", flags.counts, "as 44:50 (default: around l_d, with --bracket)")
    flags.add_list(parser, "--alpha", flags.reals, "Erdos-Renyi densities, instead of --l")
    flags.add_degrees(parser)
    flags.add_nae(parser)
    flags.add_list(parser, "--n", flags.counts, "default: about 1000, 2000 and 4000")
    flags.add_bias(parser, each=False)
    add = parser.add_argument
    add("--solver", action="append", help="default: anneal; repeat the flag for several")
    add("--sweeps", type=flags.count, help="the full budget (default: 10000 at k = 5)")
    add("--budgets", type=flags.count, default=4, help="rungs, each a third of the next")
    add("--instances", type=flags.count, default=8, help="for each l and N")
    add("--tuning-instances", type=flags.count, default=4, help="0 keeps the default schedules")
    add(
        "--bracket", action="store_true",
        help="add densities until they enclose each arm's half-solved one",
    )  # fmt: skip
    add(
        "--refine-tuning", action="store_true",
        help="tune more widely, where each arm nearly succeeds (default without --bias)",
    )  # fmt: skip
    add("--sweeps-only", action="store_true", help="skip the runs at equal CPU time")
    add(
        "--cpu-only", action="store_true",
        help="skip the runs at equal sweeps (default for several solvers without --bias)",
    )  # fmt: skip
    flags.add_seed(parser)
    flags.add_runner(parser, "keep finished tasks and runs.csv here, and resume")
    flags.add_device(parser)
    flags.add_plot(parser, "the share solved, the half-solved density and the energy")
    add("--plot-shares", metavar="FILE", help="draw only the share solved against the density")


def run(args: Namespace) -> Report:
    from experiments.cli.ensembles import degrees_of
    from experiments.cli.outputs import check_outputs
    from experiments.cli.resuming import open_runner
    from experiments.figures.benchmark import draw_comparison, draw_only_shares
    from experiments.text.tidy_csv import write_csv
    from experiments.workflows.benchmark import compare
    from experiments.workflows.benchmark.defaults import standard_design
    from experiments.workflows.benchmark.report import describe
    from hypergraph import InputError, __version__
    from hypergraph.backends.devices import is_gpu
    from hypergraph.support import canvas

    on_gpu = is_gpu(args.device)
    if args.l and args.alpha:
        raise InputError("give --l or --alpha, not both")
    if args.degrees is not None and not args.alpha:
        raise InputError(
            "--degrees needs --alpha, the densities to which it is stretched, and no --l"
        )
    if args.cpu_only and (args.sweeps_only or on_gpu):
        raise InputError("--cpu-only goes neither with --sweeps-only nor with a GPU")
    design = standard_design(
        args.k, "alpha" if args.alpha else "l", args.l or args.alpha, args.n, args.bias,
        args.solver, args.sweeps, budgets=args.budgets, instances=args.instances,
        tuning_instances=args.tuning_instances, equal_cpu=not (args.sweeps_only or on_gpu),
        equal_sweeps=not args.cpu_only, bracket=args.bracket, refine_tuning=args.refine_tuning,
        degrees=degrees_of(args), nae=args.nae,
    )._settled(args.device)  # fmt: skip
    with open_runner(args) as runner:
        canvas.check_figure(args.plot)
        canvas.check_figure(args.plot_shares)
        if args.out:
            check_outputs(args, table=(runs_csv := Path(args.out, "runs.csv")))
        result = compare(runner, design, seed=args.seed, device=args.device)
    kind = ", a law of degrees" if design.degrees else ", Erdos-Renyi" * bool(args.alpha)
    kind += ", random signs" * design.nae
    instances = f"{args.instances} instance" + "s" * (args.instances > 1)
    title = f"k = {args.k}{kind}, {instances} a point, seed {args.seed}"
    report = Report(describe(result, design, title, on_gpu), {"k": args.k} | vars(result))
    if args.out:
        rows = [{**row, "version": __version__} for row in result.runs]
        report.writers.append(lambda: write_csv(runs_csv, rows))
    if args.plot:
        report.writers.append(lambda: canvas.save(draw_comparison(result), args.plot))
    if args.plot_shares:
        report.writers.append(lambda: canvas.save(draw_only_shares(result), args.plot_shares))
    return report


if __name__ == "__main__":
    main(__name__)
