"""What a command hands back, and the phrases that reports share."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from experiments.cli.errors import expected_errors, forget_warnings, print_error
from experiments.text.strict_json import Json

OK, CHECK_FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


@dataclass
class Report:
    """`writers` make the files. One that fails costs neither the others nor the report."""

    text: str
    data: Json
    status: int = OK
    writers: list[Callable[[], object]] = field(default_factory=list)


def report_on_each[T](run: Callable[[T], Report], items: Sequence[T], plural: str) -> Report:
    """The first report's data, with all under `results`.

    Ctrl-C or an error keeps the finished ones.
    """
    if len(items) == 1:
        return run(items[0])
    reports: list[Report] = []
    try:
        for item in items:
            forget_warnings()
            reports.append(run(item))
            if reports[-1].status == INTERRUPTED:
                break
    except KeyboardInterrupt:
        if not reports:
            raise
        print(f"interrupted after {len(reports)} of {len(items)} {plural}", file=sys.stderr)
        reports[-1].status = INTERRUPTED
    except expected_errors() as error:
        if not reports or isinstance(error, BrokenPipeError):
            raise
        print_error(error)
        print(f"stopped after {len(reports)} of {len(items)} {plural}", file=sys.stderr)
        reports[-1].status = BAD_INPUT
    return Report(
        "\n\n".join(report.text for report in reports),
        reports[0].data | {"results": [report.data for report in reports]},
        max(report.status for report in reports),
        [write for report in reports for write in report.writers],
    )


def describe_l(k: int, l: int) -> str:
    return f"k = {k}, l = {l} (degree {l + 1}, alpha = {(l + 1) / k:.4g})"


def describe_beta(beta: float) -> str:
    if beta == float("inf"):
        return "T = 0"
    return f"beta = {beta:g} (T = {1 / beta if beta else float('inf'):.4g})"
