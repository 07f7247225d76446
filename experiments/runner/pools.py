"""Where tasks run: in this process, in local ones, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path
from typing import Any

from experiments.runner.task import Outcome, Task, execute
from hypergraph import InputError

Job = tuple[Task, Path | None]

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Pool:
    """Runs the jobs one by one, in this process."""

    def run(self, jobs: list[Job]) -> Iterator[Outcome]:
        """The outcomes, as they finish."""
        return (execute(*job) for job in jobs)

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


class LocalPool(Pool):
    """One executor per worker, so that a process that dies takes only its own task with it."""

    def __init__(self, workers: int) -> None:
        self._executors: list[Any] = [None] * workers

    def _submit(self, slot: int, job: Job) -> Future[Outcome]:
        from loky import ProcessPoolExecutor

        if self._executors[slot] is None:
            self._executors[slot] = ProcessPoolExecutor(
                1, initializer=_follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD
            )
        return self._executors[slot].submit(execute, *job)

    def run(self, jobs: list[Job]) -> Iterator[Outcome]:
        from loky import BrokenProcessPool

        waiting, idle = jobs[::-1], list(range(len(self._executors)))
        running: dict[Future[Outcome], tuple[int, Task]] = {}
        while waiting or running:
            while waiting and idle:
                slot, job = idle.pop(), waiting.pop()
                running[self._submit(slot, job)] = slot, job[0]
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                slot, task = running.pop(future)
                idle.append(slot)
                try:
                    yield future.result()
                except BrokenProcessPool:
                    self._executors[slot] = None
                    yield Outcome(task, None, "its worker died, perhaps for lack of memory")

    def close(self) -> None:
        for executor in filter(None, self._executors):
            executor.shutdown(kill_workers=True)


class DaskPool(Pool):
    """The scheduler gives the task of a lost worker to another one."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                'a scheduler needs Dask: run pip install ".[dask]" in the hyperbias folder'
            ) from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from None

    def run(self, jobs: list[Job]) -> Iterator[Outcome]:
        from distributed import KilledWorker, as_completed

        tasks = {self._client.submit(execute, *job, pure=False): job[0] for job in jobs}
        for future in as_completed(list(tasks), loop=self._client.loop):
            try:
                yield future.result()
            except KilledWorker:
                yield Outcome(tasks[future], None, "every worker that ran it died")
            except Exception as error:  # a lost scheduler, or a worker without hyperbias
                yield Outcome(tasks[future], None, f"Dask: {type(error).__name__}: {error}")

    def close(self) -> None:
        self._client.close()
