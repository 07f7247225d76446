"""Where tasks run on this machine: in this process, or in workers that never outlive it."""

import os
import signal
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from typing import Any

from experiments.runner.cards import Card, card_of
from experiments.runner.lots import Lot, halves, what_is_left, work_on
from experiments.runner.task import Outcome
from experiments.runner.worker import follow_parent, saves_on_sigterm, work_with_notes
from hypergraph import InputError
from hypergraph.search.stopping import announce_saving, grace_seconds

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


def _shut_down(executor: Any) -> None:
    """loky leaves a daemon thread to free its semaphores, and warns if our exit cuts that short."""
    feeder = getattr(getattr(executor, "_call_queue", None), "_thread", None)
    executor.shutdown(kill_workers=True)
    if feeder:
        feeder.join(1)


class LocalPool(Pool):
    """One executor per worker, since loky gives up a whole executor when one process dies.

    `devices` has an entry for each worker: its own GPU, or None.
    """

    def __init__(self, devices: Sequence[str | None]) -> None:
        self._devices = devices
        self._executors: list[Any] = [None] * len(devices)
        self._pids: dict[int, Future[int]] = {}
        self._latest: dict[int, tuple[Future[Any], Lot]] = {}  # what each slot was last handed

    def _submit[T](self, slot: int, function: Callable[..., T], *arguments: object) -> Future[T]:
        from loky import BrokenProcessPool, ProcessPoolExecutor

        if self._executors[slot] is not None:
            with suppress(BrokenProcessPool):  # its worker has died, at work or idle
                return self._executors[slot].submit(function, *arguments)
        self._executors[slot] = ProcessPoolExecutor(
            1, initializer=follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        with _ctrl_c_held():
            self._pids[slot] = self._executors[slot].submit(os.getpid)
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
                future = self._submit(slot, work_with_notes, lot, self._devices[slot])
                running[future], self._latest[slot] = (slot, lot), (future, lot)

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

    def _let_save(self) -> None:
        """A worker that is told to end saves its checkpoints first. Its death ends the wait."""
        asked = {}
        for slot, (future, lot) in self._latest.items():
            pid = self._pids[slot]
            if saves_on_sigterm(lot) and not future.done() and pid.done() and not pid.exception():
                with suppress(ProcessLookupError):
                    os.kill(pid.result(), signal.SIGTERM)
                asked[future] = len(lot)
        if asked:
            announce_saving(sum(asked.values()))
            wait(asked, grace_seconds(max(asked.values())))

    def close(self) -> None:
        try:
            self._let_save()
        finally:
            for executor in filter(None, self._executors):
                _shut_down(executor)
