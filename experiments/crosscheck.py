"""Measure on instances what the tree predicts. The exit status is 1 if they disagree."""

import textwrap
import warnings
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.report import CHECK_FAILED, OK, Report
from experiments.text.layout import paragraphs, table

if TYPE_CHECKING:
    from experiments.workflows.crosscheck import Check, CrossCheck, Settings


_WIDTH, _LONGEST_NOTE = 100, 16


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_k(parser)
    flags.add_bias(parser)
    flags.add_list(parser, "--l", flags.counts, "as 45:48 (default: a window at each threshold)")
    flags.add_list(parser, "--alpha", flags.reals, "instead of --l, as 9.2:9.8:0.2")
    flags.add_tree_ensemble(parser)
    add = parser.add_argument
    add("--n", type=flags.count, help="of the planted instances (default: up to 100000)")
    add("--instances", type=flags.count, help="for each point (default: 3, and 16 for real_l_d)")
    flags.add_beta(parser, None)
    add("--bp-sweeps", type=flags.count, default=200, help="from the planted colouring")
    add(
        "--only",
        nargs="+",
        metavar="CHECK",
        help="of equilibrium, l_d, real_l_d, l_r, l_KS, relaxation; "
        "on other ensembles alpha_d, real_alpha_d, alpha_r, alpha_KS",
    )
    add("--tree-bias", metavar="BIAS", help="predict with another bias, to see the check fail")
    add("--quick", action="store_true", help="smaller and fewer instances")
    flags.add_seed(parser)
    flags.add_runner(parser)
    flags.add_device(parser, "planting, whitening, relaxation and the closed forms")
    flags.add_plot(parser, "all the checks")


def _settings(args: Namespace, bias: str | None) -> Settings:
    from experiments.cli.scans import family_of
    from experiments.workflows.crosscheck import Settings
    from experiments.workflows.crosscheck.settings import CHECKS

    return Settings(
        args.k, bias or "uniform", tuple(args.l or ()), args.n,
        args.instances, args.beta, args.bp_sweeps, tuple(args.only or CHECKS),
        args.tree_bias or None, args.quick, tuple(args.alpha or ()), family_of(args),
    )._settled(args.device)  # fmt: skip


def _check_biases(args: Namespace) -> None:
    from experiments.workflows.crosscheck.gpu_needs import check_measure

    with warnings.catch_warnings(action="ignore"):  # each run gives its own
        for bias in args.bias:
            check_measure(_settings(args, bias), args.device)


def run(args: Namespace) -> Report:
    from experiments.cli.resuming import open_runner
    from experiments.cli.scans import describe_scan, scan_data
    from experiments.figures.crosscheck import draw_cross_check
    from experiments.workflows.crosscheck import cross_check
    from hypergraph.bias_names import with_preset
    from hypergraph.support import canvas

    settings = _settings(args, args.bias)
    family = settings.ensemble
    with open_runner(args) as runner:
        canvas.check_figure(args.plot)
        result = cross_check(runner, settings, seed=args.seed, device=args.device)
    title = f"{describe_scan(args.k, family)}, bias {with_preset(settings.bias)}, seed {args.seed}"
    if settings.tree_bias:
        title += f"; the tree has the bias {settings.tree_bias}"
    data = {"k": args.k, "bias": settings.bias, "seed": args.seed, "agrees": result.agrees}
    data = scan_data(data | vars(result), family, "checks", "trends")
    text = _text(result, title, settings.axis.name)
    report = Report(text, data, OK if result.agrees else CHECK_FAILED)
    if args.plot:
        report.writers.append(lambda: canvas.save(draw_cross_check(result, settings), args.plot))
    return report


def _verdict(check: Check) -> str:
    """With its tolerance, which tells how much an agreement is worth."""
    return f"agrees within {check.tolerance:.2g}" if check.agrees else "DISAGREES"


def _text(result: CrossCheck, title: str, variable: str) -> str:
    from hypergraph import Estimate

    notes: dict[str, int] = {}

    def cited(note: str) -> str:
        """A long note goes below the tables."""
        is_long = len(note) > _LONGEST_NOTE
        return f"[{notes.setdefault(note, len(notes) + 1)}]" if is_long else note

    checks, verdicts = [], {check: _verdict(check) for check in result.checks}
    for check in (check for check in result.checks if check.name not in result.thresholds):
        value = None if check.measured is None else Estimate(check.measured, check.error)
        where = f"{check.l} ({check.l + 1})" if check.l else check.alpha
        verdict = verdicts[check]
        checks.append((check.name, where, value, check.predicted, verdict, cited(check.note)))
    trends = [
        (t.name, t.l or t.alpha, t.measured, t.predicted, cited(t.note)) for t in result.trends
    ]
    by_name = {check.name: verdict for check, verdict in verdicts.items()}
    thresholds = [
        (name, row["measured"] and f"{row['measured']:.5g} +- {row['error']:.2g}", row["predicted"],
         by_name.get(name, "no verdict"), cited(row["limit"]))
        for name, row in result.thresholds.items()
    ]  # fmt: skip
    failed = sum(not check.agrees for check in result.checks)
    column = "l (degree)" if variable == "l" else variable
    return paragraphs(
        title,
        table(checks, ("check", column, "measured", "predicted", "verdict", ""))
        if checks
        else None,
        table(trends, ("no verdict", variable, "measured", "predicted", "")) if trends else None,
        f"{len(result.checks) - failed} of {len(result.checks)} checks agree."
        if result.checks
        else "Nothing could be checked.",
        table(thresholds, ("threshold", "instances", "tree", "verdict", ""))
        if thresholds
        else None,
        "\n".join(
            textwrap.fill(f"[{number}] {note}", _WIDTH, subsequent_indent="    ")
            for note, number in notes.items()
        ),
    )


if __name__ == "__main__":
    main(__name__)
