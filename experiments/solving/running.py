"""Running a plan, once or as several independent runs."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Unpack

from experiments.solving.plan import UNLIMITED, Plan, is_batched, rescheduled, solver_named
from experiments.solving.repeats import Repeats
from hypergraph import Hypergraph, Seed
from hypergraph.backends.devices import is_gpu
from hypergraph.instance import as_spins
from hypergraph.search.driver import drive, drive_batch, fixed_seed
from hypergraph.support.checks import check_count, check_memory
from hypergraph.support.seeds import substream
from hypergraph.support.types import Spins
from mcmc import Controls, Interrupted, Progress, Run
from mcmc.batches import Annealing, Coolings


def solve(
    graph: Hypergraph,
    plan: Plan,
    *,
    seed: Seed = None,
    start: Spins | None = None,
    **controls: Unpack[Controls],
) -> Run:
    """One run of `plan` on `graph`. `seed`, `start` and `controls` are as in `mcmc.anneal`."""
    stream, first = fixed_seed(seed, controls), None if start is None else as_spins(graph, start)
    repeats = plan.repeats and plan.schedule.sweeps > 0
    search = (Repeats if repeats else solver_named(plan.solver).search)(graph, plan, stream, first)
    if controls.get("checkpoint") is not None and search.identity is None:
        bias, kind = plan.path or plan.bias, "cuda" if is_gpu(plan.device) else plan.device
        settings = plan.solver, bias.key, plan.schedule, plan.replicas, kind
        search.identity = graph.offsets, graph.members, settings, stream.generate_state(4), first
    sweeps = UNLIMITED if repeats else plan.schedule.sweeps
    search.ends_early |= sweeps == UNLIMITED
    return drive(search, sweeps, controls, plan.device)


def as_annealing(
    graph: Hypergraph, plan: Plan, seed: Seed, start: Spins | None = None
) -> Annealing:
    return Annealing(graph, plan.schedule, plan.path or plan.bias, seed, start)


def solve_together(
    runs: Sequence[Annealing], device: str, controls: Controls,
    checkpoints: Sequence[Path | None] | None = None,
) -> list[Run]:  # fmt: skip
    """What `solve` gives for each of the runs, whose plans must be batched ones."""
    batch, sweeps = Coolings(runs, "sequential", device), [run.schedule.sweeps for run in runs]
    for search, own in zip(batch.searches, sweeps, strict=True):
        search.ends_early = own == UNLIMITED
    return drive_batch(batch, sweeps, controls, checkpoints)


def solve_many(
    graph: Hypergraph,
    plan: Plan,
    runs: int,
    *,
    workers: int = 1,
    seed: Seed = None,
    start: Spins | None = None,
    time_limit: float | None = None,
    progress: Callable[[int, Progress], None] | None = None,
) -> list[Run]:
    """`runs` independent runs of `plan` on `graph`, on up to `workers` threads.

    Each has its own stream of `seed`, begins at `start` if that is given, and has `time_limit`
    seconds on the clock. `progress` gets the number of a run with its state.
    After Ctrl-C this returns the runs that had begun, those cut short marked "interrupted".

    On a GPU, annealing runs are one batch: they share the time, and report together as run 0.
    The runs of another solver go one after another there.
    """
    runs, workers = check_count("runs", runs, 1, 10**6), check_count("workers", workers, 1)
    check_memory(f"{runs} runs", runs * (2 * graph.n_vertices + 40_000))
    seed, stop = substream(seed), threading.Event()

    def controls(index: int) -> Controls:
        tell = partial(progress, index) if progress else None
        return Controls(time_limit=time_limit, should_stop=stop.is_set, progress=tell)

    def run(index: int) -> Run | None:
        if index and stop.is_set():
            return None
        return solve(graph, plan, seed=substream(seed, index), start=start, **controls(index))

    if is_batched(plan.solver, plan.device, plan.repeats):
        batch = [as_annealing(graph, plan, substream(seed, index), start) for index in range(runs)]
        try:
            results = solve_together(batch, plan.device, controls(0))
        except Interrupted as interruption:
            results = interruption.runs
            stop.set()
    else:
        # Compile in this thread, where Ctrl-C is heard at once.
        solve(graph, rescheduled(plan, sweeps=0), seed=0, start=start)
        results = _on_threads(run, runs, 1 if is_gpu(plan.device) else workers, stop)
    if stop.is_set() and all(result.ended != "interrupted" for result in results):
        results[-1] = replace(results[-1], ended="interrupted")
    return results


def _on_threads(
    run: Callable[[int], Run | None], runs: int, workers: int, stop: threading.Event
) -> list[Run]:
    with ThreadPoolExecutor(min(workers, runs)) as pool:
        futures = []
        try:
            for index in range(runs):
                futures.append(pool.submit(run, index))
            while wait(futures, timeout=0.2).not_done:
                pass
        except KeyboardInterrupt:
            stop.set()
    if results := [result for future in futures if (result := future.result())]:
        return results
    raise KeyboardInterrupt


def run_record(run: Run) -> dict[str, object]:
    """What reports and stored tasks keep of a run."""
    names = ("solved", "violated", "ended", "sweeps", "attempts", "flips", "cpu_seconds", "method")
    return {name: getattr(run, name) for name in names}
