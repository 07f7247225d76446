"""Where tasks run on this machine: in this process, or in workers that never outlive it."""

import os
import signal
import threading
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from experiments.runner.cards import Card, card_of
from experiments.runner.lots import Lot, halves, what_is_left, work_on
from experiments.runner.task import Outcome
from hypergraph import InputError

_T = TypeVar("_T")
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_ATTEMPTS = 3  # a task that has lost so many workers is taken to be what kills them


class Pool:
    """Runs the lots one by one, in this process."""

    def cards(self, device: str) -> list[Card]:
        """The GPU of each worker. If one cannot be used, an InputError says why."""
        return [card_of(device)]

    def run(self, lots: list[Lot]) -> Iterator[list[Outcome]]:
        """The outcomes of each batch or single task, as it finishes."""
        waiting = lots[::-1]
        while waiting:
            outcomes = work_on(lot := waiting.pop())
            waiting += what_is_left(lot, outcomes)
            yield outcomes

    def close(self) -> None:
        """Stop what is still running."""


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """A process started here inherits the mask, which covers it until it has set its handler."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # loky would start it later, which clears the mask
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _work_with_notes(lot: Lot, device: str | None) -> tuple[list[Outcome], list[str]]:
    """The warnings go back with the outcomes, so that the parent shows them in its own way."""
    with warnings.catch_warnings(record=True) as caught:
        return work_on(lot, device), [str(warning.message) for warning in caught]


class LocalPool(Pool):
    """One executor per worker, since loky gives up a whole executor when one process dies.

    `devices` has an entry for each worker: its own GPU, or None.
    """

    def __init__(self, devices: Sequence[str | None]) -> None:
        self._devices = devices
        self._executors: list[Any] = [None] * len(devices)

    def _submit(self, slot: int, function: Callable[..., _T], *arguments: object) -> Future[_T]:
        from loky import BrokenProcessPool, ProcessPoolExecutor

        if self._executors[slot] is not None:
            with suppress(BrokenProcessPool):  # its worker has died, at work or idle
                return self._executors[slot].submit(function, *arguments)
        self._executors[slot] = ProcessPoolExecutor(
            1, initializer=_follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        with _ctrl_c_held():
            return self._executors[slot].submit(function, *arguments)

    def cards(self, device: str) -> list[Card]:
        from loky import BrokenProcessPool

        asked = [self._submit(slot, card_of, own) for slot, own in enumerate(self._devices)]
        try:
            return [future.result() for future in asked]
        except BrokenProcessPool:
            raise InputError(
                f"a worker died as it opened the device {device}. Check nvidia-smi, "
                "or use the device cpu"
            ) from None

    def run(self, lots: list[Lot]) -> Iterator[list[Outcome]]:
        from loky import BrokenProcessPool

        waiting, idle = lots[::-1], list(range(len(self._executors)))
        running: dict[Future[tuple[list[Outcome], list[str]]], tuple[int, Lot]] = {}
        deaths: Counter[str] = Counter()

        def hand_out() -> None:
            while waiting and idle:
                slot, lot = idle.pop(), waiting.pop()
                running[self._submit(slot, _work_with_notes, lot, self._devices[slot])] = slot, lot

        while waiting or running:
            hand_out()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                slot, lot = running.pop(future)
                idle.append(slot)
                task = lot[0][0]
                try:
                    outcomes, notes = future.result()
                except BrokenProcessPool:
                    deaths[task.key] += len(lot) == 1
                    if deaths[task.key] < _ATTEMPTS:
                        warnings.warn("a worker died; a new one takes over its task", stacklevel=1)
                        waiting += halves(lot) if len(lot) > 1 else [lot]
                        continue
                    error = f"{_ATTEMPTS} workers died on it, perhaps for lack of memory"
                    outcomes, notes = [Outcome(task, None, error)], []
                for note in notes:
                    warnings.warn(note, stacklevel=1)
                waiting += what_is_left(lot, outcomes)
                if len(outcomes) > 1:  # storing a batch takes seconds, in which its card can go on
                    hand_out()
                yield outcomes

    def close(self) -> None:
        for executor in filter(None, self._executors):
            executor.shutdown(kill_workers=True)
