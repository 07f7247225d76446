"""Run the grid of tasks in a TOML file. The same command resumes, or extends, a study."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.report import Report, table

_LISTED_FAILURES = 10


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE.toml")
    parser.add_argument(
        "--dry-run", action="store_true", help="count the tasks and estimate the cost"
    )
    flags.add_runner(parser, "the results' folder (default: FILE-results)")


def run(args: Namespace) -> Report:
    from experiments._csv import write_csv
    from experiments.runner import Runner
    from experiments.runner.store import Store
    from experiments.studies import estimate_cpu_seconds, read_study, tidy_rows

    tasks = read_study(args.file)
    folder = Path(args.out or f"{Path(args.file).with_suffix('')}-results")
    if args.dry_run:
        store = Store(folder)
        left = [task for task in tasks if store.load(task) is None]
        seconds = estimate_cpu_seconds(left)
        lines = [
            ("Tasks", f"{len(tasks)}, of which {len(tasks) - len(left)} are stored in {folder}"),
            (
                "Estimate",
                f"about {seconds:.2g} CPU seconds ({seconds / 3600:.2g} h) if no run ends early",
            ),
        ]
        data = {
            "tasks": len(tasks),
            "stored": len(tasks) - len(left),
            "estimated_cpu_seconds": seconds,
        }
        return Report(table(lines), data)
    with Runner(folder, workers=args.workers, scheduler=args.scheduler, progress=True) as runner:
        outcomes = runner.run(tasks)
        write_csv(folder / "results.csv", tidy_rows(outcomes))
    failures = [{"parameters": o.task.parameters, "error": o.error} for o in outcomes if o.error]
    stored = sum(outcome.stored for outcome in outcomes)
    computed = len(tasks) - stored - len(failures)
    lines = [
        (
            "Tasks",
            f"{len(tasks)}: {computed} computed, {stored} already stored, {len(failures)} failed",
        ),
        *(("Failed", f"{f['parameters']}: {f['error']}") for f in failures[:_LISTED_FAILURES]),
        ("Table", str(folder / "results.csv")),
    ]
    data = {"tasks": len(tasks), "computed": computed, "stored": stored, "failed": len(failures)}
    return Report(table(lines), data | {"failures": failures, "csv": folder / "results.csv"})


if __name__ == "__main__":
    main(__name__)
