"""Run the grid of tasks in a TOML file. The same command resumes, or extends, a study."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.report import CHECK_FAILED, OK, Report
from experiments.text.layout import table

if TYPE_CHECKING:
    from experiments.workflows.study.folder import Completion, Preview

_LISTED_FAILURES = 10


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE.toml")
    parser.add_argument(
        "--dry-run", action="store_true", help="count the tasks and estimate the cost"
    )
    flags.add_runner(parser, "the results' folder (default: FILE-results)")
    flags.add_device(parser, default=None)


def run(args: Namespace) -> Report:
    from experiments.cli.outputs import check_outputs
    from experiments.runner import Runner
    from experiments.workflows.study.folder import TABLE, complete, preview
    from experiments.workflows.study.grid import read_tasks_and_files

    tasks, inputs = read_tasks_and_files(args.file, args.device)
    folder = Path(args.out or f"{Path(args.file).with_suffix('')}-results")
    if args.dry_run:
        return _preview_report(preview(tasks, folder), folder)
    with Runner(folder, workers=args.workers, scheduler=args.scheduler, progress=True) as runner:
        check_outputs(args, inputs, table=folder / TABLE)
        result = complete(runner, tasks, folder)
    args.cards |= runner.cards
    return _completion_report(result)


def _preview_report(result: Preview, folder: Path) -> Report:
    seconds = result.estimated_cpu_seconds
    cost = f"about {seconds:.2g} CPU seconds ({seconds / 3600:.2g} h) if no run ends early"
    if result.gpu_tasks:
        cost += f", without the {result.gpu_tasks} tasks for a GPU, whose cost is not estimated"
    lines = [
        ("Tasks", f"{result.tasks}, of which {result.stored} are stored in {folder}"),
        ("Estimate", cost),
    ]
    return Report(table(lines), vars(result))


def _completion_report(result: Completion) -> Report:
    tasks, computed, stored = len(result.outcomes), result.computed, result.stored
    failures = [{"parameters": o.task.parameters, "error": o.error} for o in result.failures]
    lines = [
        ("Tasks", f"{tasks}: {computed} computed, {stored} already stored, {len(failures)} failed"),
        *(("Failed", f"{f['parameters']}: {f['error']}") for f in failures[:_LISTED_FAILURES]),
        ("Table", str(result.csv)),
    ]
    data = {"tasks": tasks, "computed": computed, "stored": stored, "failed": len(failures)}
    status = CHECK_FAILED if failures else OK
    return Report(table(lines), data | {"failures": failures, "csv": result.csv}, status)


if __name__ == "__main__":
    main(__name__)
