"""How a search with checkpoints is asked to save them and stop.

Ctrl-C itself can fall within a sweep, where the state must not be saved. So whoever hears the
signal asks here first, and the driver raises KeyboardInterrupt at the end of its chunk.
"""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

_GRACE_SECONDS, _GRACE_SECONDS_PER_RUN = 5.0, 0.01
_SLOW_TO_SAVE = 500  # runs


@dataclass
class Request:
    """`runs` is 0 until the driver has work to save, so that a stop during set-up is immediate."""

    runs: int = 0
    deadline: threading.Timer | None = None

    @property
    def is_made(self) -> bool:
        return self.deadline is not None


_requests: dict[int | None, Request] = {}  # by thread


@contextmanager
def listening() -> Iterator[Request]:
    """However the block ends, a request that was made ends in KeyboardInterrupt."""
    thread, request = threading.get_ident(), Request()
    outer, _requests[thread] = _requests.get(thread), request
    try:
        yield request
    except Exception:  # such as that of a solver whose child process died of the same signal
        if not request.is_made:
            raise
    finally:
        if outer is None:
            del _requests[thread]
        else:
            _requests[thread] = outer
        if request.deadline:
            request.deadline.cancel()
    if request.is_made:
        raise KeyboardInterrupt


def ask_to_stop(thread: threading.Thread, force: Callable[[], object]) -> bool:
    """False if it has nothing to save, and the caller must stop it.

    Another thread calls `force` if it takes too long, as a user's solver with long sweeps may.
    """
    request = _requests.get(thread.ident)
    if request is None or not request.runs:
        return False
    if not request.is_made:
        request.deadline = threading.Timer(grace_seconds(request.runs), force)
        request.deadline.start()
    return True


def grace_seconds(runs: int) -> float:
    """How long to wait for a batch that was asked, before it is stopped by force."""
    return _GRACE_SECONDS + _GRACE_SECONDS_PER_RUN * runs


def announce_saving(runs: int) -> None:
    if runs > _SLOW_TO_SAVE:
        warnings.warn(f"saving {runs} checkpoints; a second Ctrl-C skips the rest", stacklevel=1)
