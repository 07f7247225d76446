"""Drawing and reading instances, beside XGI, networkx and NumPy. Needs the extra `peers`."""

import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks import memory_guard
from benchmarks.harness import in_fresh_process, options
from experiments.text.layout import table
from hypergraph import random_regular, read_hypergraph, write_hypergraph
from mcmc import Schedule, anneal


def timed[T](work: Callable[[], T]) -> tuple[T, float]:
    began = time.process_time()
    return work(), time.process_time() - began


def draw_and_anneal(n: int) -> float:
    random_regular(6, 114, 600, seed=0)
    graph, seconds = timed(lambda: random_regular(6, 114, n, seed=1))
    anneal(graph, Schedule.linear(0.3, 0.1, 3), "eps=0.1", seed=1)
    return seconds


def generators(n: int) -> list[tuple[object, ...]]:
    import networkx as nx
    import xgi

    def by_networkx() -> list[set[int]]:
        sides = nx.bipartite.configuration_model([49] * n, [5] * (n * 49 // 5), seed=1)
        return [set(sides[a]) for a in range(n, len(sides))]

    def by_xgi() -> list[set[int]]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            degrees = dict.fromkeys(range(n), 49)
            return xgi.uniform_hypergraph_configuration_model(degrees, 5, seed=1).edges.members()

    random_regular(5, 48, 500, seed=0)
    graph, ours = timed(lambda: random_regular(5, 48, n, seed=1))
    drawn = {
        "hyperbias": ([*map(set, graph.edges())], ours),
        "networkx": timed(by_networkx),
        "XGI": timed(by_xgi),
    }
    rows: list[tuple[object, ...]] = []
    for name, (edges, seconds) in drawn.items():
        wrong = sum(degree != 49 for degree in Counter(i for edge in edges for i in edge).values())
        rows.append((name, f"{seconds:.3f}", f"{seconds / ours:.0f}", wrong))
    return rows


def read_seconds(path: Path, small: Path) -> float:
    read_hypergraph(small)
    return timed(lambda: read_hypergraph(path))[1]


def read_ratios(n: int, folder: str) -> list[tuple[object, ...]]:
    """The best of three readings of one instance, in each format."""
    graph, small = (random_regular(5, 48, size, seed=1) for size in (n, 100))
    rows: list[tuple[object, ...]] = []
    for suffix in (".hgr", ".csv", ".json", ".cnf", ".npz"):
        paths = Path(folder, "large" + suffix), Path(folder, "small" + suffix)
        write_hypergraph(graph, paths[0])
        write_hypergraph(small, paths[1])
        seconds, peak = min(in_fresh_process(read_seconds, *paths) for _ in range(3))
        if suffix == ".hgr":
            hmetis = seconds
        rows.append((suffix, f"{seconds:.2f}", f"{seconds / hmetis:.1f}", f"{peak:.0f}"))
    return rows


def main() -> None:
    scale = options(__doc__).parse_args().scale
    header = ("generator", "CPU s", "times ours", "vertices of wrong degree")
    print(table(generators(5 * int(1000 * scale + 4)), header))
    sizes = [6 * int(n * scale / 6 + 4) for n in (30_000, 60_000, 120_000)]
    rows = [(n, *(f"{x:.3g}" for x in in_fresh_process(draw_and_anneal, n))) for n in sizes]
    print(table(rows, ("N, at k = 6 and l = 114", "CPU s to draw", "peak MB with annealing")))
    with tempfile.TemporaryDirectory() as folder:
        path, small = Path(folder, "large.hgr"), Path(folder, "small.hgr")
        write_hypergraph(graph := random_regular(5, 49, int(100_000 * scale) + 20, seed=1), path)
        write_hypergraph(random_regular(5, 49, 100, seed=1), small)
        seconds, peak = in_fresh_process(read_seconds, path, small)
        peer = timed(lambda: np.loadtxt(path, np.int32, skiprows=1))[1]
        rows = read_ratios(5 * int(10_000 * scale) + 100 * (scale < 1), folder)
        print(table(rows, ("k = 5, l = 48", "CPU s to read", "times hMETIS", "peak MB")))
        header = ("file", "MB", "peak MB over the start", "the guard's estimate")
        print(table(memory_guard.rows(int(500_000 * scale) + 10, folder), header))
    print(
        f"Reading {graph.n_incidences} incidences: {seconds:.2f} CPU s, {peak:.0f} MB; "
        f"numpy.loadtxt, which checks nothing, takes {peer:.2f} s"
    )


if __name__ == "__main__":
    main()
