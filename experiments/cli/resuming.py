"""Commands that keep their tasks in a folder."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from experiments.runner import Runner
from experiments.storage.sealed import read_sealed, write_sealed
from hypergraph import InputError
from hypergraph.support.damage import set_aside

_FORMAT, _VERSION = "hyperbias-seed", 1


def _first_seed(path: Path, drawn: int) -> int:
    if not path.exists():
        write_sealed(path, _FORMAT, _VERSION, {"seed": drawn})
        return drawn
    seed = (read_sealed(path, _FORMAT, _VERSION) or {}).get("seed")
    if type(seed) is not int or seed < 0:
        set_aside(path, "its seed is not used")
        raise InputError(
            f"the seed of {path.parent} is lost. To resume, give --seed as an earlier report "
            "printed it; to start anew, run the same command again"
        )
    return seed


@contextmanager
def open_runner(args: Namespace) -> Iterator[Runner]:
    """With --out and no --seed, the folder's first seed is used again, so that a rerun resumes."""
    with Runner(args.out, workers=args.workers, scheduler=args.scheduler, progress=True) as runner:
        if args.out is not None and getattr(args, "seed_was_drawn", False):
            args.seed = _first_seed(Path(args.out, "seed.json"), args.seed)
        yield runner
    if "cards" in args:
        args.cards |= runner.cards
