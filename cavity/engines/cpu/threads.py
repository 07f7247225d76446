"""The threads among which a population shares out its tiles."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor


class Threads:
    """The caller's thread is worker 0."""

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._pool = ThreadPoolExecutor(workers - 1) if workers > 1 else None

    def run(self, work: Callable[[int], None]) -> float:
        """Call `work` with each worker's number. Returns the CPU seconds of the other threads."""

        def timed(worker: int) -> float:
            began = time.thread_time()
            work(worker)
            return time.thread_time() - began

        others = self._pool.map(timed, range(1, self.workers)) if self._pool else ()
        work(0)
        return sum(others)

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown()
