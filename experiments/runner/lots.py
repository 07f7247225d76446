"""A lot is what a worker is handed at once: one task, or many that a GPU can run as a batch.

Only the worker knows its free memory. It runs as many tasks as fit, and the others are handed out
again.
"""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from itertools import chain, pairwise
from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple

from experiments.runner.cards import Card, card_of
from experiments.runner.task import Outcome, Task, arguments_of, execute, failure, is_usable
from experiments.text.strict_json import Json, plain
from hypergraph import InputError, __version__
from hypergraph.backends.devices import is_gpu
from hypergraph.support.limits import memory_limit
from mcmc.batches import Footprint

Job = tuple[Task, Path | None]  # with its checkpoint
Lot = list[Job]

_LARGEST_LOT = 8192  # fills a card twice over; a larger one would only delay the first results
_STRETCHES_PER_CARD = 32
_HOST_SHARE = 0.1  # of the memory, for one batch: a machine may have eight cards
_BATCHERS = {
    "solve": "experiments.solving.task:BATCHER",
    "path_score": "experiments.workflows.optimise.equal_work:BATCHER",
}


class Batcher(NamedTuple):
    """How the tasks of one kind run together. Each must get the result that it gets alone."""

    footprint: Callable[[Json], Footprint | None]  # of a task's arguments; None if it runs alone
    run: Callable[[list[Json], list[Path | None]], list[Json]]  # arguments and checkpoints


def _batcher(task: Task) -> Batcher:
    return resolve_name(_BATCHERS[task.kind])


def _footprint(task: Task) -> Footprint | None:
    if task.kind not in _BATCHERS or not is_gpu(task.device):
        return None
    try:
        return _batcher(task).footprint(arguments_of(task))
    except Exception:  # alone, the task will fail with the same error, and that is its outcome
        return None


def _by_instance(jobs: list[Job], needs: dict[str, Footprint]) -> list[Job]:
    """A batch prepares each of its instances once, and chains of one size fill a card best."""
    numbers: dict[Hashable, int] = {}

    def rank(job: Job) -> tuple[int, int]:
        need = needs[job[0].key]
        return need.gpu, numbers.setdefault(need.instance, len(numbers))

    return sorted(jobs, key=rank)


def _cut(jobs: list[Job], count: int) -> list[list[Job]]:
    """Into `count` stretches. The first ones may be longer by one."""
    length, longer = divmod(len(jobs), max(count, 1))
    bounds = [place * length + min(place, longer) for place in range(count + 1)]
    return [jobs[start:stop] for start, stop in pairwise(bounds)]


def _dealt(jobs: list[Job], cards: int) -> list[list[Job]]:
    """In stretches, so that each card has all the sizes, and few instances are on two."""
    stretches = _cut(jobs, cards * _STRETCHES_PER_CARD)
    return [[*chain.from_iterable(stretches[card::cards])] for card in range(cards)]


def make_lots(jobs: list[Job], cards: list[Card]) -> list[Lot]:
    """Every one of `cards` gets its share of each batch."""
    needs = {task.key: need for task, _ in jobs if (need := _footprint(task))}
    lots: list[Lot] = []
    for kind in _BATCHERS:
        own = [(task, path) for task, path in jobs if task.kind == kind and task.key in needs]
        shares = _dealt(_by_instance(own, needs), max(len(cards), 1))
        count = math.ceil(len(shares[0]) / _LARGEST_LOT)
        rounds = zip(*(_cut(share, count) for share in shares), strict=True)
        lots += filter(None, chain.from_iterable(rounds))
    return lots + [[(task, path)] for task, path in jobs if task.key not in needs]


def what_is_left(lot: Lot, outcomes: list[Outcome]) -> list[Lot]:
    return [left] if (left := lot[len(outcomes) :]) else []


def halves(lot: Lot) -> list[Lot]:
    """After a batch has failed, this leads to the task that is at fault, and spares the others."""
    return [lot[: len(lot) // 2], lot[len(lot) // 2 :]]


def _first_that_fit(lot: Lot, card: Card) -> Lot:
    host, gpu = _HOST_SHARE * memory_limit(), card.free_bytes
    instances = set()
    for count, (task, _) in enumerate(lot):
        if need := _footprint(task):
            host, gpu = host - need.own.host, gpu - need.own.gpu
            if need.instance not in instances:
                instances.add(need.instance)
                host, gpu = host - need.shared.host, gpu - need.shared.gpu
        if min(host, gpu) < 0:
            return lot[: max(count, 1)]
    return lot


def _run_together(lot: Lot) -> list[Outcome]:
    if len(lot) == 1:
        return [execute(*lot[0])]
    tasks = [task for task, _ in lot]
    checkpoints = [path if is_usable(path) else None for _, path in lot]
    try:
        results = _batcher(tasks[0]).run([*map(arguments_of, tasks)], checkpoints)
    except Exception:
        results = None  # the halves run outside this block, whose traceback holds the GPU's arrays
    if results is None:
        return [outcome for half in halves(lot) for outcome in _run_together(half)]
    pairs = zip(tasks, results, strict=True)
    return [Outcome(task, plain(result), version=__version__) for task, result in pairs]


def work_on(lot: Lot, device: str | None = None) -> list[Outcome]:
    """On a worker, whose own GPU is `device`: the outcomes of the first one or more tasks."""
    if not is_gpu(device := device or lot[0][0].device):
        return [execute(*lot[0])]
    try:
        card = card_of(device)
    except InputError as error:
        return [failure(task, error) for task, _ in lot]
    batch = _first_that_fit(lot, card)
    outcomes = _run_together([(task.on(device), path) for task, path in batch])
    pairs = zip(batch, outcomes, strict=True)
    return [replace(outcome, task=task, card=card.name) for (task, _), outcome in pairs]
