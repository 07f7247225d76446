"""What runs in a local worker: its lots, and how it ends."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress

import psutil

from experiments.runner.lots import Lot, work_on
from experiments.runner.task import Outcome
from hypergraph.search.stopping import ask_to_stop


def follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def saves_on_sigterm(lot: Lot) -> bool:
    """Only a solver does. Another task may be in one long call, during which no handler runs."""
    task, checkpoint = lot[0]
    return task.kind == "solve" and checkpoint is not None and os.name == "posix"


def _end() -> None:
    for child in psutil.Process().children(recursive=True):  # a user's solver may have some
        with suppress(psutil.Error):
            child.kill()
    os._exit(128 + signal.SIGTERM)


@contextmanager
def _saving_on_sigterm() -> Iterator[None]:
    """The signal comes from the parent, or from a batch system that sends it to every process."""
    is_told = False

    def handle(*_: object) -> None:
        nonlocal is_told
        if not is_told and not ask_to_stop(threading.main_thread(), _end):
            _end()
        is_told = True

    previous = signal.signal(signal.SIGTERM, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
        if is_told:
            _end()


def work_with_notes(lot: Lot, device: str | None) -> tuple[list[Outcome], list[str]]:
    """The warnings go back with the outcomes, so that the parent shows them in its own way."""
    with (
        _saving_on_sigterm() if saves_on_sigterm(lot) else nullcontext(),
        warnings.catch_warnings(record=True) as caught,
    ):
        return work_on(lot, device), [str(warning.message) for warning in caught]
