"""The task runner."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from typing import Self

from tqdm import tqdm

from experiments.runner.cards import local_devices
from experiments.runner.cluster import DaskPool
from experiments.runner.lots import Job, Lot, make_lots
from experiments.runner.needs import check_gpu_samples, check_gpu_tasks, check_host_samples, outline
from experiments.runner.pools import LocalPool, Pool
from experiments.runner.store import Store
from experiments.runner.task import Outcome, Task
from experiments.text.strict_json import Json
from hypergraph import InputError, __version__
from hypergraph.backends.devices import is_gpu
from hypergraph.support.atomic import PathLike
from hypergraph.support.checks import check_count


class FailedTasksError(InputError):
    """The fault is in the tasks, and not in the folder or the device."""


class Runner:
    """Use it in a `with` block. With a `folder`, a task that was ever finished is not run again.

    `workers` is a number of processes; one is this process. `scheduler` is the address of a Dask
    scheduler. `progress` shows a bar on a terminal. Tasks for a GPU get one process for each card,
    however many `workers` are allowed, and run in batches. `cards` names those behind the outcomes.
    """

    def __init__(
        self,
        folder: PathLike | None = None,
        *,
        workers: int = 1,
        scheduler: str | None = None,
        progress: bool = False,
    ) -> None:
        self._workers = check_count("workers", workers, 1, 4096)
        self._scheduler, self._progress = scheduler, progress
        self._store = None if folder is None else Store(folder)
        self._pool: Pool | None = None
        self._gpu_pools: dict[str, Pool] = {}
        self._expected_tasks: list[Task] = []  # see `expecting`
        self.cards: set[str] = set()

    def __enter__(self) -> Self:
        if self._scheduler is not None:
            self._pool = DaskPool(self._scheduler)
        else:
            self._pool = Pool() if self._workers == 1 else LocalPool([None] * self._workers)
        try:
            if self._store:
                self._store.open()
        except BaseException:
            self._pool.close()
            raise
        return self

    def _say_what_is_kept(self, *details: object) -> None:
        if self._store and details[1:] and isinstance(stop := details[1], KeyboardInterrupt):
            stop.add_note(f"the finished tasks are kept in {self._store.folder}; a rerun resumes")

    def __exit__(self, *details: object) -> None:
        self._say_what_is_kept(*details)
        pools = [*filter(None, [self._pool]), *self._gpu_pools.values()]
        self._pool, self._gpu_pools = None, {}
        with ExitStack() as closing:  # a second Ctrl-C may cut one of them short
            closing.push(self._say_what_is_kept)
            if self._store:
                closing.callback(self._store.close)
            for pool in pools:
                closing.callback(pool.close)

    def _pool_of(self, device: str, pool: Pool) -> Pool:
        if not is_gpu(device) or self._workers == 1 or self._scheduler is not None:
            return pool
        if device not in self._gpu_pools:
            self._gpu_pools[device] = LocalPool(local_devices(device, self._workers))
        return self._gpu_pools[device]

    def _check(self, samples: list[Task], pool: Pool) -> None:
        for device in {task.device for task in samples}:
            own = [task for task in samples if task.device == device]
            if is_gpu(device):
                check_gpu_samples(own, self._pool_of(device, pool).cards(device))
            elif self._scheduler is None:
                check_host_samples(own)

    def _check_samples(self, pool: Pool) -> None:
        """A sample like a stored result may stand for finished work, so it is not refused.

        Reading the whole folder takes time, so that waits until there is a refusal.
        """
        samples = self._expected_tasks
        try:
            self._check(samples, pool)
        except InputError:
            stored = {*map(outline, self._store.tasks() if self._store else ())}
            if (new := [task for task in samples if outline(task) not in stored]) == samples:
                raise
            self._check(new, pool)
        samples.clear()

    def _hand_out(self, pool: Pool, jobs: list[Job]) -> list[tuple[Pool, list[Lot]]]:
        """Whatever a GPU refuses, it refuses here, before the first task of any device."""
        if jobs:
            self._check_samples(pool)
        by_device: dict[str, list[Job]] = {}
        for job in jobs:
            by_device.setdefault(job[0].device, []).append(job)
        shares = []
        for device, own in by_device.items():
            chosen, cards = self._pool_of(device, pool), []
            if is_gpu(device):
                check_gpu_tasks([task for task, _ in own], cards := chosen.cards(device))
            shares.append((chosen, make_lots(own, cards)))
        return shares

    def run(self, tasks: Iterable[Task], label: str = "tasks") -> list[Outcome]:
        """One outcome for each of `tasks`, in order. `label` names the progress bar.

        A failed task is not stored, so a rerun retries it.
        """
        if self._pool is None:
            raise RuntimeError("use the Runner in a with block")
        ordered, store = list(tasks), self._store
        distinct = {task.key: task for task in ordered}
        done = {
            key: found for key, task in distinct.items() if store and (found := store.load(task))
        }
        jobs = [
            (task, store.checkpoint(task) if store else None)
            for key, task in distinct.items()
            if key not in done
        ]
        shares = self._hand_out(self._pool, jobs)
        hidden = None if self._progress else True  # None: shown on a terminal only
        with tqdm(
            desc=label, total=len(distinct), initial=len(done), disable=hidden, leave=False
        ) as bar:
            for outcomes in chain.from_iterable(pool.run(lots) for pool, lots in shares):
                if store:
                    store.save_all([outcome for outcome in outcomes if outcome.error is None])
                done |= {outcome.task.key: outcome for outcome in outcomes}
                bar.update(len(outcomes))
        self.cards |= {outcome.card for outcome in done.values() if outcome.card}
        return [done[task.key] for task in ordered]

    def recall(self, task: Task, result: Json) -> Json:
        """The result stored for `task`; if there is none, `result`, which is stored. Nothing runs.

        This fixes a choice that another machine or library version might make differently.
        """
        if self._store is None:
            return result
        if stored := self._store.load(task):
            return stored.result or {}
        self._store.save(Outcome(task, result, version=__version__))
        return result

    def results(self, tasks: Iterable[Task], label: str = "tasks") -> list[Json]:
        """As `run` of `tasks` and `label`, but gives the results: a failure raises, at the end."""
        outcomes = self.run(tasks, label)
        if failed := [outcome for outcome in outcomes if outcome.error is not None]:
            raise FailedTasksError(
                f"{len(failed)} of {len(outcomes)} tasks failed ({label}): {failed[0].error}"
            )
        return [outcome.result or {} for outcome in outcomes]


@contextmanager
def expecting(runner: Runner, samples: Iterable[Task]) -> Iterator[None]:
    """Tasks like these `samples` will follow, so refuse them before any work.

    That waits for the first task that is not stored, so finished work opens no card. A user's
    subclass or stand-in may send tasks elsewhere, so it is told nothing.
    """
    waiting = runner._expected_tasks if type(runner) is Runner else []
    outer = len(waiting)
    waiting.extend(samples)
    try:
        yield
    finally:
        del waiting[outer:]
