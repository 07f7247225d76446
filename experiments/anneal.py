"""Find a proper bicolouring by biased simulated annealing, or by another solver."""

from argparse import ArgumentParser, Namespace

from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.report import Report


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_instance(parser)
    flags.add_bias(parser)
    add = parser.add_argument
    add(
        "--solver",
        default="anneal",
        help="anneal (default), focused, tempering, decimation or best",
    )
    add("--sweeps", type=flags.count, help="the budget, in N attempts each (default: by hardness)")
    add("--t-start", type=float, help="default: from the RS solution")
    add("--t-end", type=float, help="default: from the RS solution; 0 is allowed")
    add("--schedule", help="linear (default), geometric, or cycles of growing length")
    flags.add_list(parser, "--temperatures", flags.reals, "your own schedule, or tempering ladder")
    add("--replicas", type=flags.count, help="the rungs of the tempering ladder")
    add("--start", metavar="FILE", help="the starting colouring (default: random)")
    add("--runs", type=flags.count, default=1, help="independent runs on the one instance")
    flags.add_workers(parser)
    add(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="for each run; without --sweeps, it cools in cycles",
    )
    flags.add_seed(parser)
    add("--output", metavar="FILE", help="write the best colouring")
    add("--save-instance", metavar="FILE", help="write the hypergraph (format by extension)")
    flags.add_plot(parser, "the energy and the law of p, over their RS predictions")
    add("--compute-thresholds", action="store_true", help="compute l_d and T_d if none is stored")


def run(args: Namespace) -> Report:
    from experiments.cli.annealing import run_annealing

    return run_annealing(args)


if __name__ == "__main__":
    main(__name__)
