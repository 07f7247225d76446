"""The paper's figures. Each function yields (file name, figure, data)."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from experiments.figures import large_k, tree
from experiments.runner import Runner, Task
from experiments.text.strict_json import Json
from experiments.workflows.large_k import curves_at, followed_further, gamma_points
from experiments.workflows.phase_diagram import b_plane, eps_plane
from experiments.workflows.reproduce.effort import Effort
from hypergraph.support.canvas import Figure

Picture = tuple[str, Figure, Any]

# k: the range of eps; then l, eps and the ranges of b1 and b2
_PLANES = {
    5: ((-0.03, 0.12), 48, 0.06, (1.2, 1.8), (1.1, 1.7)),
    6: ((-0.03, 0.18), 114, 0.095, (1.3, 1.9), (1.0, 1.45)),
}
_BS = (0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6, 0.8, 1.0, 1.5, 2.0)
_STEP, _ITERATIONS = 0.25, 80

# Where each stands in the paper, whose Figs. 1 and 2 are sketches.
IN_THE_PAPER = {
    "overlap_k6": "Fig. 3",
    "eps_plane_k5": "Fig. 4, left",
    "eps_plane_k6": "Fig. 4, right",
    "b_plane_k5": "Fig. 5, left",
    "b_plane_k6": "Fig. 5, right",
    "bifurcation": "Fig. 6",
    "reduced_correlation": "Fig. 7",
    "reduced_hard_fields": "Fig. 8",
    "inverse_mass": "Fig. 9",
    "gamma_against_eps_squared": "Fig. 10, left",
    "gamma_against_b": "Fig. 10, right",
    "gamma_against_eps": "Fig. 11",
}


def _grid(span: tuple[float, float], count: int) -> list[float]:
    return np.linspace(*span, count).round(4).tolist()


def finite_k(
    runner: Runner, ks: Sequence[int], effort: Effort, seed: int, device: str
) -> Iterator[Picture]:
    if 6 in ks:
        point = {"k": 6, "l": 114, "population": effort.curve_population, "iterations": 640}
        biases = {f"b2 = {b2}": f"b1=1.6,b2={b2},eps=0.095" for b2 in (1.2, 1.3, 1.4)}
        tasks = [
            Task("reconstruct", point | {"bias": b, "curves": True, "seed": seed}).on(device)
            for b in biases.values()
        ]
        curves = dict(zip(biases, runner.results(tasks, "curves"), strict=True))
        named = [curves[name] | {"l": 114, "bias": bias} for name, bias in biases.items()]
        yield "overlap_k6", tree.draw_overlaps(named, 6), curves
    for k in (k for k in ks if k in _PLANES):
        span, l, eps, b1, b2 = _PLANES[k]
        options: Json = {"population": effort.population, "seed": seed, "device": device}
        values = _grid(span, effort.eps_points)
        along_eps = eps_plane(runner, k, values, iterations=effort.steering_iterations, **options)
        yield f"eps_plane_k{k}", tree.draw_eps_plane(along_eps), along_eps
        sides = _grid(b1, effort.b_points), _grid(b2, effort.b_points)
        across_b = b_plane(runner, k, l, eps, *sides, follow_line=True, **options)
        yield f"b_plane_k{k}", tree.draw_b_plane(across_b), across_b


def infinite_k(runner: Runner) -> Iterator[Picture]:
    along_b = gamma_points(runner, _BS, [0.0], _STEP)
    (point,) = (point for point in along_b if point["b"] == 0.4)
    hard = [{"gamma": gamma, "x": x} for gamma, x in large_k.bifurcation(point["b"]).items()]
    yield "bifurcation", large_k.draw_sequences(point, [], ["map", "x"]), hard
    for name, gammas, panels in (
        ("reduced_correlation", None, ["correlation", "limit"]),
        ("reduced_hard_fields", [1.35], ["hard-fields"]),
        ("inverse_mass", [0.95, 0.96, 0.97, 0.98, 0.99, 1.0], ["correlation", "mass"]),
    ):
        curves = curves_at(runner, point, gammas, _ITERATIONS, _STEP)
        curves = followed_further(runner, point, curves, _ITERATIONS, _STEP)
        yield name, large_k.draw_sequences(point, curves, panels), curves
    points = gamma_points(runner, [1.0], _grid((0, 1), 9), _STEP)
    yield "gamma_against_eps_squared", large_k.draw_scan(points, ["eps-squared"]), points
    yield "gamma_against_b", large_k.draw_scan(along_b, ["b"]), along_b
    points = gamma_points(runner, [0.4, 0.6, 1.0], _grid((0, 0.75), 7), _STEP)
    yield "gamma_against_eps", large_k.draw_scan(points, ["eps"]), points
