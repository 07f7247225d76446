"""A GPU beside one CPU core: chains, populations, BP and whole commands. Times are on the clock."""

import argparse
import math
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.harness import options
from cavity.engines import open_fields, open_messages, open_population
from cavity.engines.protocols import Tree
from experiments.text.layout import table
from hypergraph import Bias, Hypergraph, InputError, random_regular
from hypergraph.backends.cuda.gpu import Gpu, open_gpu
from mcmc import Schedule, anneal_many
from mcmc.engines import open_batch, start_of
from mcmc.engines.cuda import shapes
from mcmc.schedule import betas_of

K, L, HOT, COLD = 5, 48, 0.32, 0.13
# N, sweeps, chains for each processor of the card (0 for a single chain), the baseline's threads.
ROWS = (
    (2000, 3000, 32, 32),
    (10_000, 2000, 10, 64),
    (100_000, 1000, 1, 1024),
    (100_000, 1000, 0, 1024),
)
# With b1, b2 and eps, where the baseline can run it. The third is near best-anneal.
BIASES = {
    "uniform": (1, 1, 0),
    "eps=0.12": (0.88, 1, 0.12),
    "b1=1,b2=0.75,eps=0.055": (1, 0.75, 0.055),
    "best-anneal": None,
}
EXTREMES = "uniform", "best-anneal"
LARGE_ROWS = ((2000, 1000, 32, 8), (10**6, 100, 0, 1))  # the last is the chains on an instance
WARPS, BLOCKS = (1, 2, 3, 4, 8, 16, 32), (4, 16, 64)  # that `launch_shapes` tries
TREES = ((5, 48, "uniform"), (5, 48, "best-psi"), (6, 114, "best-psi"))
MEMBERS, BP_VERTICES, BP_BIASES = 10**6, 100_000, ("uniform", "best-psi")
COMMANDS = ("benchmark --k 5 --out out", "thresholds --k 8", "crosscheck --k 5 --out out")


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def median_seconds(work: Callable[[], object], args: argparse.Namespace) -> float:
    work()  # which may compile
    return float(np.median([seconds(work) for _ in range(math.ceil(5 * args.scale))]))


def count_of(chains_each: int, args: argparse.Namespace) -> int:
    return max(1, chains_each * open_gpu(args.device).processors)


def batch(graphs: list[Hypergraph], bias: str, device: str) -> Any:
    measure = Bias.parse(bias, K)
    starts = [start_of(graph, measure, seed, None) for seed, graph in enumerate(graphs)]
    return open_batch(starts, "sequential", device)


def attempts_a_second(chains: Any, count: int, schedule: Schedule) -> float:
    betas = np.broadcast_to(betas_of(schedule.temperatures()), (count, schedule.sweeps))
    before = chains.tallies(range(count))[:, 2].sum()
    taken = seconds(lambda: chains.sweep(range(count), betas, False))
    return (chains.tallies(range(count))[:, 2].sum() - before) / taken


def on_both(graphs: list[Hypergraph], bias: str, schedule: Schedule, device: str) -> list[float]:
    """Attempts a second of the batch on the GPU, and of its first chain on the CPU."""
    cases = (graphs, device), (graphs[:1], "cpu")
    return [attempts_a_second(batch(some, bias, on), len(some), schedule) for some, on in cases]


def chains(args: argparse.Namespace) -> str:
    """All on one instance. "Whole call" is `anneal_many`, with its set-up, trace and recounts."""
    rows = []
    for n, sweeps, chains_each, threads in ROWS:
        graph, count = random_regular(K, L, n, seed=1), count_of(chains_each, args)
        schedule = Schedule.linear(HOT, COLD, math.ceil(sweeps * args.scale))
        for bias, parameters in BIASES.items():
            ours, core = on_both([graph] * count, bias, schedule, args.device)
            call = partial(anneal_many, graph, schedule, bias, stop_when_solved=False)
            taken = seconds(partial(call, seeds=range(count), device=args.device))
            whole = count * n * schedule.sweeps / taken
            beside = "", ""
            if args.baseline and parameters:
                words = K, L + 1, n, schedule.sweeps, HOT, COLD, *parameters, count, threads
                command = [*shlex.split(args.baseline), *map(str, words)]
                theirs = float(subprocess.check_output(command, text=True).split()[-1])
                beside = f"{theirs:.3g}", f"{ours / theirs:.2f}"
            rates = f"{ours:.3g}", f"{whole:.3g}", f"{core:.3g}", f"{ours / core:.3g}"
            rows.append((n, count, bias, *rates, *beside))
    header = "N", "chains", "bias", "attempts/s", "whole call", "one core", "ratio"
    return table(rows, (*header, "baseline", "ratio"))


def large(args: argparse.Namespace) -> str:
    """More instances than the card's cache holds, and one that no block's shared memory holds."""
    rows = []
    for n, sweeps, chains_each, sharing in LARGE_ROWS:
        count = math.ceil(count_of(chains_each, args) / sharing)
        graphs = [random_regular(K, L, n, seed) for seed in range(count)] * sharing
        schedule = Schedule.linear(HOT, COLD, math.ceil(sweeps * args.scale))
        for bias in EXTREMES:
            ours, core = on_both(graphs, bias, schedule, args.device)
            rows.append(
                (n, len(graphs), count, bias, f"{ours:.3g}", f"{core:.3g}", f"{ours / core:.3g}")
            )
    return table(rows, ("N", "chains", "instances", "bias", "attempts/s", "one core", "ratio"))


def alternatives(gpu: Gpu, needs: shapes.Needs, count: int) -> list[shapes.Shape]:
    shared = [shapes.in_shared_memory(needs, w, span) for w in WARPS for span in shapes.SPANS]
    spread = [
        shapes.Shape(shapes.Team.GRID, blocks, warps, shapes.SPANS[0], 0)
        for blocks in BLOCKS
        for warps in WARPS[-3:]
        if blocks * count <= gpu.processors
    ]
    return [shape for shape in shared if shape.shared_bytes(needs) <= gpu.shared_per_block] + spread


def launch_shapes(args: argparse.Namespace) -> str:
    """For tuning `mcmc/engines/cuda/shapes.py`: the shape that it chooses, and the best three."""
    gpu, rows = open_gpu(args.device), []
    schedule = Schedule.constant((HOT + COLD) / 2, math.ceil(100 * args.scale))
    for n, _, chains_each, _ in ROWS:
        graph, count = random_regular(K, L, n, seed=1), count_of(chains_each, args)
        for bias in EXTREMES:
            engine, rates = batch([graph] * count, bias, args.device), {}
            attempts_a_second(engine, count, schedule)  # to leave the random start behind
            needs = engine.groups[0].needs
            chosen = shapes.choose_shape(gpu, needs, count)
            for shape in {chosen, *alternatives(gpu, needs, count)}:
                with mock.patch("mcmc.engines.cuda.group.choose_shape", return_value=shape):
                    engine.sweep([0], np.zeros((1, 0)), False)  # compiles
                    rates[shape] = attempts_a_second(engine, count, schedule)
            for shape in [chosen, *sorted(rates, key=rates.__getitem__, reverse=True)[:3]]:
                remark = "chosen" if shape == chosen else ""
                rows.append(
                    (n, count, bias, shape.team.name, *shape[1:], f"{rates[shape]:.3g}", remark)
                )
    return table(rows, ("N", "chains", "bias", *shapes.Shape._fields, "attempts/s", ""))


def populations(args: argparse.Namespace) -> str:
    def rate(k: int, l: int, bias: str, device: str) -> float:
        tree = Tree(k, Bias.parse(bias, k), math.inf, l)
        with open_population(tree, l, MEMBERS, 1, 1, device) as population:
            return population.size / median_seconds(lambda: population.step(l), args)

    rates = [(*tree, rate(*tree, args.device), rate(*tree, "cpu")) for tree in TREES]
    rows = [
        (*tree, f"{ours:.3g}", f"{core:.3g}", f"{ours / core:.3g}") for *tree, ours, core in rates
    ]
    return table(rows, ("k", "l", "bias", "members/s", "one core", "ratio"))


def propagation(args: argparse.Namespace) -> str:
    graph, rng = random_regular(K, L, BP_VERTICES, seed=1), np.random.default_rng(1)

    def plain(bias: Bias, device: str) -> Callable[[], object]:
        messages = open_messages(graph, bias, math.inf, device)
        messages.randomise(rng)
        return messages.shuffled_sweeps(np.arange(graph.n_vertices), rng).__next__

    def reinforced(bias: Bias, device: str) -> Callable[[], object]:
        fields = open_fields(graph, bias, math.inf, device)
        return partial(fields.sweep, rng.normal(0, 0.1, graph.n_vertices))

    rows = []
    for sweeper in (plain, reinforced):
        for bias in BP_BIASES:
            ours, core = (
                1e3 * median_seconds(sweeper(Bias.parse(bias, K), device), args)
                for device in (args.device, "cpu")
            )
            rows.append(
                (sweeper.__name__, bias, f"{ours:.3g}", f"{core:.3g}", f"{core / ours:.3g}")
            )
    return table(rows, ("BP", "bias", "ms a sweep", "one core", "ratio"))


def command_times(command: str, args: argparse.Namespace) -> str:
    """From start to exit. On the CPU, a command takes every core."""

    def wall_time(device: str) -> str:
        line = [sys.executable, "-m", "experiments", *command.split(), "--seed", "1"]
        with tempfile.TemporaryDirectory() as folder:
            line = [
                *(f"{folder}/out" if word == "out" else word for word in line),
                "--device",
                device,
            ]
            began = time.perf_counter()
            with subprocess.Popen(line, stdout=subprocess.DEVNULL) as process:
                try:
                    status = process.wait(args.seconds)
                except subprocess.TimeoutExpired:
                    process.terminate()  # which lets it end its workers
                    return f"over {args.seconds:g}"
        return f"{time.perf_counter() - began:.1f}" + (f" (exit status {status})" if status else "")

    row = command.removesuffix(" --out out"), wall_time(args.device), wall_time("cpu")
    return table([row], ("command", "seconds", "on the CPU"))


def main() -> None:
    parts: dict[str, Callable[[argparse.Namespace], str]] = {
        part.__name__: part for part in (chains, large, launch_shapes, populations, propagation)
    } | {command.split()[0]: partial(command_times, command) for command in COMMANDS}
    parser = options(__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--device", default="cuda", help="cuda or cuda:N")
    parser.add_argument("--seconds", type=float, default=280, help="the limit for each command")
    parser.add_argument(
        "--baseline",
        help="a command that takes K DEGREE N SWEEPS T_START T_END B1 B2 EPS CHAINS THREADS, "
        "and prints its attempts a second last",
    )
    args = parser.parse_args()
    try:
        print(open_gpu(args.device).name, end="\n\n", flush=True)
    except InputError as error:
        parser.error(str(error))
    for name in args.only:
        print(parts[name](args), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
