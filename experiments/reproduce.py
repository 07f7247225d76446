"""Recompute the paper's table and figures. The exit status is 1 if a value disagrees."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.report import CHECK_FAILED, OK, Report
from experiments.text.layout import paragraphs, table


def add_arguments(parser: ArgumentParser) -> None:
    effort = parser.add_mutually_exclusive_group()
    effort.add_argument("--quick", action="store_true", help="minutes (the default)")
    effort.add_argument("--full", action="store_true", help="at least 10^6 members: hours")
    flags.add_list(
        parser, "--k", flags.counts, "the rows of the table (default: 4:8)", [4, 5, 6, 7, 8]
    )
    parser.add_argument("--skip-large-k", action="store_true", help="leave out the large-k limit")
    flags.add_seed(parser)
    flags.add_runner(
        parser, "the report's folder, from which a rerun resumes (default: reproduction)"
    )
    flags.add_device(parser, "the closed forms and the large-k limit")


def run(args: Namespace) -> Report:
    from experiments.cli.resuming import open_runner
    from experiments.workflows.reproduce.folder import LEGEND, reproduce

    args.out = args.out or "reproduction"
    with open_runner(args) as runner:
        result = reproduce(
            runner,
            args.out,
            full=args.full,
            ks=args.k,
            large_k=not args.skip_large_k,
            seed=args.seed,
            device=args.device,
        )
    path = Path(args.out, "report.md")
    text = paragraphs(
        table(result.check_table()),
        table(result.threshold_table()),
        LEGEND,
        f"Seed {args.seed}. Report: {path}",
    )
    data = vars(result) | {"agrees": result.agrees, "report": path}
    return Report(text, data, OK if result.agrees else CHECK_FAILED)


if __name__ == "__main__":
    main(__name__)
