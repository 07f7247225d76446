"""Runs searches in short chunks, with limits, progress, traces and checkpoints between them."""

import math
import time
from collections.abc import Callable, Sequence
from typing import TypedDict

import numpy as np

from hypergraph.backends.devices import is_gpu
from hypergraph.search.batch import Batch
from hypergraph.search.contract import Search
from hypergraph.search.course import Course
from hypergraph.search.run import Interrupted, Progress, Run
from hypergraph.search.stopping import Request, announce_saving, listening
from hypergraph.support.atomic import PathLike
from hypergraph.support.checks import InputError, check_count, check_real
from hypergraph.support.seeds import substream
from hypergraph.support.types import Seed

_MAX_CHUNK = 1 << 16
# Each run of a batch costs the host some time at every chunk, row of the trace and checkpoint.
_CHUNK_SECONDS, _CHUNK_SECONDS_PER_RUN, _MAX_CHUNK_SECONDS = 0.05, 1e-4, 0.5
_RUNS_PER_CHECKPOINT_INTERVAL = 500
_MANY_RUNS = 100
_TRACE_POINTS, _TRACE_POINTS_OF_MANY = 200, 20


class Controls(TypedDict, total=False):
    """The keyword arguments that every search takes. None of them changes its path."""

    time_limit: float | None  # in seconds on the clock
    cpu_limit: float | None  # in CPU seconds, those before a checkpoint included
    progress: Callable[[Progress], None] | None
    should_stop: Callable[[], bool] | None
    trace_points: int
    checkpoint: PathLike | None
    checkpoint_seconds: float


def _limit_in_seconds(name: str, seconds: float | None) -> float:
    return math.inf if seconds is None else check_real(name, seconds, 0, finite=False)


def check_cpu_limit(seconds: float | None, device: str) -> float:
    """What a run's seconds buy on a GPU depends on how full its batch is, so they are no budget."""
    limit = _limit_in_seconds("the CPU limit", seconds)
    if limit < math.inf and is_gpu(device):
        raise InputError(
            f"a limit in CPU seconds does not measure work on the device {device}: "
            "set the sweeps instead, or use the device cpu"
        )
    return limit


class _Driver:
    """A run is known by its place in the batch."""

    def __init__(
        self, batch: Batch, sweeps: Sequence[int], controls: Controls,
        checkpoints: Sequence[PathLike | None],
    ) -> None:  # fmt: skip
        self.batch, self.controls, self.on_gpu = batch, controls, is_gpu(batch.device)
        self.time_limit = _limit_in_seconds("the time limit", controls.get("time_limit"))
        self.cpu_limit = check_cpu_limit(controls.get("cpu_limit"), batch.device)
        points = _TRACE_POINTS_OF_MANY if len(sweeps) > _MANY_RUNS else _TRACE_POINTS
        points = check_count("trace_points", controls.get("trace_points", points), 1)
        self.courses = [Course(*run, points) for run in zip(batch.searches, sweeps, strict=True)]
        kind = "cuda" if self.on_gpu else "cpu"
        intervals = math.ceil(len(sweeps) / _RUNS_PER_CHECKPOINT_INTERVAL)
        for course, path in zip(self.courses, checkpoints, strict=True):
            if path is not None:
                every = check_real("checkpoint_seconds", controls.get("checkpoint_seconds", 60), 0)
                course.resume_from(path, every * intervals, kind)
        self._unsaved = {*range(len(sweeps))}

    def _save(self, *, now: bool = False) -> None:
        """Also the runs that have ended: after a resume, all others would wait for their replay."""
        for place in sorted(self._unsaved):
            course = self.courses[place]
            if not course.checkpoint or course.checkpoint.save(course.snapshot, now=now):
                self._unsaved.remove(place)

    def _read(self, places: list[int]) -> None:
        for place, status in zip(places, self.batch.statuses(places), strict=True):
            self.courses[place].status = status

    def _record(self, places: list[int]) -> None:
        if places := [place for place in places if self.courses[place].lacks_row()]:
            sweeps = [self.courses[place].sweep - 1 for place in places]
            columns = self.batch.temperatures(places, sweeps), self.batch.p_histograms(places)
            for place, temperature, histogram in zip(places, *columns, strict=True):
                self.courses[place].add_row(temperature, histogram)

    def _still_running(self, places: list[int], deadline: float) -> list[int]:
        """The others are told why they have ended."""
        for course in (courses := [self.courses[place] for place in places]):
            is_through = course.sweep >= course.sweeps
            course.ended = course.status.ended or ("finished" if is_through else None)
        courses = [course for course in courses if not course.ended]
        should_stop = self.controls.get("should_stop")
        is_stopped = bool(courses and should_stop and should_stop())
        is_late = time.monotonic() >= deadline
        for course in courses:
            if is_stopped or is_late or course.cpu_seconds >= self.cpu_limit:
                course.ended = "interrupted" if is_stopped else "time limit"
        return [place for place in places if not self.courses[place].ended]

    def _clock(self, courses: list[Course]) -> float:
        if self.on_gpu:  # the wait for the card must count, whether or not the thread sleeps
            return time.monotonic()
        return time.thread_time() + sum(course.search.other_cpu_seconds for course in courses)

    def _advance(self, running: list[int], chunk: int) -> int:
        """The runs that are least far go on, as resumed ones may differ. Returns the next chunk."""
        start, *ahead = sorted({self.courses[place].sweep for place in running})
        places = [place for place in running if self.courses[place].sweep == start]
        courses = [self.courses[place] for place in places]
        points = [course.next_point() for course in courses]
        clock, began = self._clock(courses), time.monotonic()
        done = self.batch.advance(places, start, min(start + chunk, *points, *ahead))
        took = max(time.monotonic() - began, 1e-6)
        for course, count in zip(courses, done, strict=True):
            left = course.sweeps - start
            course.sweep += check_count("the sweeps that advance returns", count, 0, left)
        self._unsaved.update(places)
        self._read(places)
        self._record([p for p, c, at in zip(places, courses, points, strict=True) if c.sweep >= at])
        _share(self._clock(courses) - clock, courses, done)
        seconds = min(_CHUNK_SECONDS + _CHUNK_SECONDS_PER_RUN * len(places), _MAX_CHUNK_SECONDS)
        return max(1, min(int(max(done) * seconds / took), 4 * chunk, _MAX_CHUNK))

    def _progress(self) -> Progress:
        """Of a batch: its furthest sweep, its lowest energies, and the seconds of all."""
        energies = [c.status.energy for c in self.courses if c.status.energy is not None]
        bests = [c.status.best_energy for c in self.courses if c.status.best_energy is not None]
        return Progress(
            max(course.sweep for course in self.courses),
            max(course.sweeps for course in self.courses),
            min(energies, default=None),
            min(bests, default=None),
            sum(course.cpu_seconds for course in self.courses),
        )

    def loop(self, request: Request) -> None:
        checkpoints = sum(course.checkpoint is not None for course in self.courses)
        deadline, chunk = time.monotonic() + self.time_limit, 1
        self._read(running := [*range(len(self.courses))])
        while not request.is_made and (running := self._still_running(running, deadline)):
            chunk = self._advance(running, chunk)
            request.runs = checkpoints
            if progress := self.controls.get("progress"):
                progress(self._progress())
            self._save()
        if request.is_made:
            announce_saving(len(self._unsaved))
        is_cut = any(course.ended in ("interrupted", "time limit") for course in self.courses)
        if is_cut or request.is_made:
            self._save(now=True)

    def results(self) -> list[Run]:
        self._read(places := [*range(len(self.courses))])
        self._record(places)
        return [course.result() for course in self.courses]


def _share(seconds: float, courses: list[Course], done: list[int]) -> None:
    """Among the runs of one chunk, by the incidences that each swept."""
    if len(courses) == 1:  # the usual case, in which a chunk may be very short
        courses[0].cpu_seconds += seconds
        return
    pairs = zip(courses, done, strict=True)
    works = [1 + count * course.search.graph.n_incidences for course, count in pairs]
    rate = seconds / sum(works)
    for course, work in zip(courses, works, strict=True):
        course.cpu_seconds += rate * work


def fixed_seed(seed: Seed, controls: Controls) -> np.random.SeedSequence:
    """Draw the entropy of a missing seed once."""
    if seed is None and controls.get("checkpoint") is not None:
        raise InputError("a run with a checkpoint needs a seed, or it could never be resumed")
    return substream(seed)


def drive_batch(
    batch: Batch,
    sweeps: Sequence[int],
    controls: Controls,
    checkpoints: Sequence[PathLike | None] | None = None,
) -> list[Run]:
    """Advance each search until it ends, its `sweeps` are done, or a control stops all.

    Each has its own file among `checkpoints`, so that it can be resumed in any other batch.
    """
    driver = _Driver(batch, sweeps, controls, checkpoints or [None] * len(sweeps))
    try:
        with listening() as request:
            driver.loop(request)
        return driver.results()
    except KeyboardInterrupt:
        raise Interrupted(*driver.results()) from None


def drive(search: Search, sweeps: int, controls: Controls, device: str = "cpu") -> Run:
    """A batch of one."""
    batch = Batch([search], device)
    return drive_batch(batch, [sweeps], controls, [controls.get("checkpoint")])[0]
