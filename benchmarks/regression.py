"""This checkout's CPU time over another's, such as the last release's, measured in turn.

Then, in this checkout alone, the time with signs or with a psi by degree over the time without.
"""

import argparse
import re
import resource
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from experiments.text.layout import table
from hypergraph.support.statistics import independent_mean
from hypergraph.support.types import Floats

_SERVER = """
import functools, sys, time
import cavity, hypergraph, mcmc, numpy
small, large = (hypergraph.random_regular(5, 48, n, seed=1) for n in (2000, 20_000))
tiny, sparse = (hypergraph.random_regular(*shape, seed=1) for shape in ((4, 7, 40), (5, 1, 20_000)))
cooling = lambda sweeps: mcmc.Schedule.linear(0.33, 0.15, sweeps)
bias = "b1=1.3,b2=1.1,eps=0.09"
signs = lambda graph: numpy.random.default_rng(1).choice([-1, 1], graph.n_incidences)
signed = functools.cache(lambda graph: graph.with_signs(signs(graph)))
poisson = functools.cache(lambda: hypergraph.ErdosRenyi(5, 9.6).draw(2000, seed=1))
by_degree = "degree 30: b1=1.3,b2=1.1,eps=0.1; degree 70: b1=1.3,b2=1.1,eps=0.08"
for line in sys.stdin:
    began = time.process_time()
    eval(line)
    print(time.process_time() - began, flush=True)
"""
_CASES = {
    "annealing, uniform": "mcmc.anneal(small, cooling(8000), seed=1)",
    "annealing, biased": "mcmc.anneal(small, cooling(8000), bias, seed=1)",
    "annealing, N = 20,000": "mcmc.anneal(large, cooling(500), bias, seed=1)",
    "tempering": "mcmc.parallel_tempering(small, [0.2, 0.22, 0.24], 8000, bias, seed=1)",
    "BP": "cavity.belief_propagation(large, bias, max_sweeps=8, seed=1)",
    "BP, N = 40": "[cavity.belief_propagation(tiny, bias, 2, seed=s) for s in range(100)]",
    "BP, degree 2": "[cavity.belief_propagation(sparse, b, 2, seed=1) for b in (None, bias) * 2]",
    "decimation": "cavity.decimate(small, bias, sweeps=60, seed=1)",
    "populations": "cavity.reconstruct(5, 48, bias, population=10**5, iterations=60, seed=1)",
    "populations, a function": "cavity.reconstruct("
    "5, 48, lambda p: 1 + 0.6 * 0.4**p, population=30_000, iterations=10, seed=1)",
}
_FEATURES = {  # the call with it, and without
    **{
        f"signs: {name}": (re.sub("small|large", r"signed(\g<0>)", call), call)
        for name, call in _CASES.items()
        if name.startswith("annealing")
    },
    "psi by degree: annealing": tuple(
        f"mcmc.anneal(poisson(), cooling(8000), {bias}, seed=1)" for bias in ("by_degree", "bias")
    ),
}
_TRIVIAL = "-m experiments.anneal --k 5 --l 20 --n 100 --seed 1"


def _ask(server: subprocess.Popen, call: str) -> float:
    assert server.stdin and server.stdout
    print(call, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def _trivial_run(checkout: Path) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(
        [sys.executable, *_TRIVIAL.split()], cwd=checkout, check=True, capture_output=True
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _in_turn(timers: list[Callable[[], float]], repeats: int) -> Floats:
    """The median seconds of each, after a first call that may compile."""
    seconds = [[timer() for timer in timers] for _ in range(1 + repeats)]
    return np.median(seconds[1:], axis=0)


def _one_round(checkouts: tuple[Path, Path], repeats: int) -> list[Floats]:
    serve = partial(
        subprocess.Popen, [sys.executable, "-c", _SERVER], text=True, stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    )  # fmt: skip
    with serve(cwd=checkouts[0]) as ours, serve(cwd=checkouts[1]) as theirs:
        seconds = [
            _in_turn([partial(_ask, server, call) for server in (ours, theirs)], repeats)
            for call in _CASES.values()
        ]
        features = [
            _in_turn([partial(_ask, ours, call) for call in calls], repeats)
            for calls in _FEATURES.values()
        ]
    return [*seconds, _in_turn([partial(_trivial_run, c) for c in checkouts], repeats), *features]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="a folder, as made by git worktree add")
    # A process keeps its luck with the layout of memory, which can be worth a tenth of the time.
    parser.add_argument("--rounds", type=int, default=8, help="each in fresh processes")
    parser.add_argument("--repeats", type=int, default=3, help="in each round")
    args = parser.parse_args()
    checkouts = Path(__file__).parent.parent, args.other
    seconds = np.array([_one_round(checkouts, args.repeats) for _ in range(args.rounds)])
    names = [*_CASES, "a trivial run", *_FEATURES]
    rows = [
        (
            name,
            f"{np.median(ours):.3f}",
            f"{np.median(theirs):.3f}",
            independent_mean(ours / theirs),
        )
        for name, ours, theirs in zip(names, *seconds.T, strict=True)
    ]
    print(table(rows[: -len(_FEATURES)], ("", "CPU s here", "there", "ratio")), end="\n\n")
    print(table(rows[-len(_FEATURES) :], ("", "CPU s with", "without", "ratio")))


if __name__ == "__main__":
    main()
