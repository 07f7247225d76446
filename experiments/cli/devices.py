"""--device: its check before any work, and its place in the report."""

from argparse import Namespace

from experiments.cli.report import Report
from hypergraph.backends.devices import parse_device


def check_device(args: Namespace) -> None:
    """Also sets `args.cards`, to which a runner adds those of its workers."""
    args.cards = set()
    if args.device is None or parse_device(args.device)[0] != "cuda":
        return
    if not getattr(args, "scheduler", None) and not getattr(args, "dry_run", False):
        from experiments.runner.cards import card_of, name_of

        if "scheduler" in args:  # the card may be a worker's, so it is only looked for
            name_of(args.device)
        else:
            args.cards.add(card_of(args.device).name)


def add_device(report: Report, args: Namespace) -> None:
    cards = sorted(args.cards)
    kind = "cuda" if cards else parse_device(args.device or "cpu")[0]
    report.data = report.data | {"device": kind, "cards": cards}
    if cards:
        rest = f"; on the CPU: {args.cpu_part}" if args.cpu_part else ""
        report.text += f"\n\nComputed on {', '.join(cards)}{rest}."
