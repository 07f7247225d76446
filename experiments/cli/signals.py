"""Ctrl-C and SIGTERM while a command runs. The library itself leaves signals alone."""

import _thread
import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType
from typing import Any

_ECHO_SECONDS = 1.0  # `timeout` and batch systems signal a process, and then its whole group
# An exception in one of LLVM's callbacks crashes the process, and an import may swallow one.
_UNINTERRUPTIBLE = "llvmlite.binding", "importlib._bootstrap"


class _Stop(KeyboardInterrupt):
    """If a plain one passes through `exec`, as in an import, Python ignores the exit status."""


def _must_wait(frame: FrameType | None) -> bool:
    while frame and not frame.f_globals.get("__name__", "").startswith(_UNINTERRUPTIBLE):
        frame = frame.f_back
    return frame is not None


def _send_again(number: int) -> None:
    if hasattr(signal, "pthread_kill"):  # which also ends a wait in a system call
        signal.pthread_kill(threading.main_thread().ident or 0, number)
    else:
        _thread.interrupt_main(signal.Signals(number))


def _search_will_stop(number: int) -> bool:
    """Importing it here would load numba. Until something else has, no search runs."""
    ask = getattr(sys.modules.get("hypergraph.search.stopping"), "ask_to_stop", None)
    return ask is not None and ask(threading.main_thread(), lambda: _send_again(number))


class Signals:
    """Within `caught`, both signals raise KeyboardInterrupt. `heard` is the last one's number.

    The first one lets a search save its checkpoints.
    """

    def __init__(self) -> None:
        self.heard: int | None = None
        self._heard_at = -math.inf
        self._is_finishing = False
        self._undo = ExitStack()

    def let_finish(self) -> None:
        """The work is done and only its files remain, so from now on it takes two signals."""
        self._is_finishing = True

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if time.monotonic() - self._heard_at < _ECHO_SECONDS:
            return
        is_first = self.heard is None
        self.heard, self._heard_at = number, time.monotonic()
        if is_first and (self._is_finishing or _search_will_stop(number)):
            return
        if not _must_wait(frame):
            raise _Stop
        self._repeat_soon()

    def _repeat_soon(self) -> None:
        self._heard_at = -math.inf
        timer = threading.Timer(0.02, _thread.interrupt_main, [self.heard])
        self._undo.callback(timer.cancel)
        timer.start()

    @contextmanager
    def caught(self) -> Iterator[None]:
        """A signal that is ignored, or that a caller handles in its own way, is left so."""
        report_unraisable = sys.unraisablehook

        def repeat_if_swallowed(event: Any) -> None:
            if event.exc_type is _Stop:  # Python drops what is raised in a destructor
                self._repeat_soon()
            else:
                report_unraisable(event)

        with self._undo as undo:
            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGINT, signal.SIGTERM):
                    if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                        undo.callback(signal.signal, number, signal.signal(number, self._handle))
                sys.unraisablehook = repeat_if_swallowed
                undo.callback(setattr, sys, "unraisablehook", report_unraisable)
            yield
