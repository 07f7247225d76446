"""Tasks on a Dask cluster, whose workers may come, go, or run another release."""

import ctypes
import os
import pickle
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from numba.core.compiler_lock import global_compiler_lock

from experiments.runner.cards import Card, card_of
from experiments.runner.lots import Lot, halves, what_is_left, work_on
from experiments.runner.pools import Pool
from experiments.runner.task import Outcome
from experiments.text.strict_json import Json
from hypergraph import InputError, __version__
from hypergraph.backends.devices import is_gpu
from hypergraph.search.stopping import ask_to_stop, grace_seconds

# The result, error and card of each task that was run; or one error for the whole lot.
Reply = list[tuple[Json | None, str | None, str | None]] | str

_PATIENCE = "HYPERBIAS_WORKER_WAIT_SECONDS"
_WARN_AFTER_SECONDS = 10.0
_RESUMABLE = "Stored results are safe, and the same command resumes from them"
_DEADLY = "every worker that ran it died"
_GPU = "GPU"  # the resource, under the name that Dask's own documentation gives it
_ONE_EACH = (
    "Start one worker for each card, as in: "
    f"CUDA_VISIBLE_DEVICES=1 dask worker ADDRESS --resources {_GPU}=1"
)


def _is_abandoned(worker: Any, key: object) -> bool:
    """The client has cancelled the task or has gone, or the worker is shutting down."""
    state = getattr(worker.state.tasks.get(key), "state", "cancelled")
    return state == "cancelled" or worker.status.name in ("closing", "closed")


def _stop(thread: threading.Thread, runs: int) -> None:
    def force() -> None:
        with global_compiler_lock:  # an exception while LLVM loads a kernel is a crash
            if thread.is_alive():  # or a new thread may have its number by now
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(thread.ident or 0), ctypes.py_object(KeyboardInterrupt)
                )

    if ask_to_stop(thread, force):
        thread.join(grace_seconds(runs))
    else:
        force()
    thread.join(5)


def serve(order: bytes) -> Reply:
    """On a worker. Dask cannot stop a running task, so this sends Ctrl-C to a thread of its own."""
    from distributed import Reschedule, get_worker

    lot: Lot = pickle.loads(order)
    outcomes: list[Outcome] = []

    def work() -> None:
        with suppress(KeyboardInterrupt):
            outcomes.extend(work_on(lot))

    worker = get_worker()
    key, thread = worker.get_current_task(), threading.Thread(target=work, daemon=True)
    thread.start()
    while thread.is_alive():
        if _is_abandoned(worker, key):
            _stop(thread, len(lot))
            raise Reschedule
        thread.join(0.2)
    if not outcomes:
        return "the task tried to exit its worker"
    return [(outcome.result, outcome.error, outcome.card) for outcome in outcomes]


def _outcomes(lot: Lot, reply: Reply) -> list[Outcome]:
    if isinstance(reply, str):
        return [Outcome(task, None, reply) for task, _ in lot]
    return [
        Outcome(task, result, error, None if error else __version__, card=card)
        for (task, _), (result, error, card) in zip(lot, reply, strict=False)
    ]


def _envoy(version: str) -> Callable[[bytes], Reply]:
    """A nested function travels as code, so it can run where this module is missing or differs."""

    def hyperbias(order: bytes) -> Reply:
        import hypergraph

        if (found := hypergraph.__version__) != version:
            return f"its worker has hyperbias {found}, and this is {version}"
        from experiments.runner.cluster import serve

        return serve(order)

    return hyperbias


def _patience() -> float:
    text = os.environ.get(_PATIENCE, "3600")
    with suppress(ValueError):
        if float(text) >= 0:
            return float(text)
    raise InputError(f"{_PATIENCE} must be a number of seconds or inf, got {text!r}")


class DaskPool(Pool):
    """The scheduler gives the task of a lost worker to another one."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                'a scheduler needs Dask: run pip install ".[dask]" in the hyperbias folder'
            ) from None
        self._address, self._patience = address, _patience()
        self._surveyed: list[str] = []
        self._with_gpu: list[str] = []
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from None

    def cards(self, device: str) -> list[Card]:
        """Of the workers that are there now. A cluster with none may yet get some."""
        if not (workers := self._workers(with_gpu=True)):
            if self._workers(with_gpu=False):
                raise InputError(f"no worker at {self._address} offers a GPU. {_ONE_EACH}")
            return []
        replies = self._client.run(card_of, device, workers=workers, on_error="return")
        holders: dict[str, str] = {}
        for worker, reply in replies.items():
            if isinstance(reply, InputError):
                raise InputError(f"on the worker {worker}: {reply}")
            if isinstance(reply, Card) and holders.setdefault(reply.identity, worker) != worker:
                both = f"the workers {holders[reply.identity]} and {worker}"
                raise InputError(f"{both} have the same GPU. {_ONE_EACH}")
        # A worker with another reply has left, or runs another release, as its tasks will say.
        return [reply for reply in replies.values() if isinstance(reply, Card)]

    def run(self, lots: list[Lot]) -> Iterator[list[Outcome]]:
        import cloudpickle
        from distributed import as_completed

        envoy, with_gpu = _envoy(__version__), is_gpu(lots[0][0][0].device)
        finished, running = as_completed(loop=self._client.loop), dict[Any, Lot]()

        def submit(lots: list[Lot]) -> None:
            orders = [cloudpickle.dumps(lot) for lot in lots]  # opened only by the same release
            needs = {_GPU: 1} if with_gpu else None
            futures = self._client.map(envoy, orders, pure=False, resources=needs)
            running.update(zip(futures, lots, strict=True))
            finished.update(futures)

        submit(lots)
        while running:
            self._wait_until(finished.has_ready, with_gpu)
            future = next(finished)
            if (reply := self._fetch(future)) is None:
                finished.add(future)
                continue
            future.release()  # or Dask would compute it again when its worker leaves
            lot = running.pop(future)
            if reply == _DEADLY and len(lot) > 1:
                submit(halves(lot))
                continue
            outcomes = _outcomes(lot, reply)
            if left := what_is_left(lot, outcomes):
                submit(left)
            yield outcomes

    def _fetch(self, future: Any) -> Reply | None:
        """None if the reply is not to be had now, as when its worker has just died."""
        from distributed import KilledWorker

        try:
            return future.result(timeout=10)
        except KilledWorker:
            return _DEADLY
        except Exception as error:
            if self._client.status != "running" or future.cancelled():
                raise self._lost() from None
            if future.status != "error":
                return None
            return f"on its worker: {type(error).__name__}: {error}"

    def _lost(self) -> InputError:
        return InputError(f"lost the Dask scheduler at {self._address}. {_RESUMABLE}")

    def _workers(self, with_gpu: bool) -> list[str]:
        def offering(dask_scheduler: Any, resource: str) -> list[str]:
            return [w.address for w in dask_scheduler.workers.values() if w.resources.get(resource)]

        try:
            workers = sorted(self._client.nthreads())
            if with_gpu and workers != self._surveyed:  # not every time: the scheduler logs it
                self._with_gpu = self._client.run_on_scheduler(offering, resource=_GPU)
                self._surveyed = workers
            return self._with_gpu if with_gpu else workers
        except OSError, AttributeError:  # a client that has closed has no `scheduler` to ask
            raise self._lost() from None

    def _wait_until(self, ready: Callable[[], bool], with_gpu: bool) -> None:
        """A cluster with no workers may yet get some from the queue, so it has a while."""
        seen = asked = time.monotonic()
        warned = False
        while not ready():
            time.sleep(0.02)
            if (now := time.monotonic()) - asked < 1:
                continue
            asked = now
            if self._workers(with_gpu):
                seen, warned = now, False
                continue
            empty = f"the Dask cluster at {self._address} has no workers{' with a GPU' * with_gpu}"
            if not warned and now - seen >= min(_WARN_AFTER_SECONDS, self._patience):
                warnings.warn(f"{empty}; waiting up to {self._patience:g} s", stacklevel=1)
                warned = True
            if now - seen >= self._patience:
                raise InputError(f"{empty}; {_PATIENCE} sets the wait. {_RESUMABLE}")

    def close(self) -> None:
        self._client.close()
