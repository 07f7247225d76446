"""The tables of a bias as the kernels read them, and how they follow a path."""

from typing import NamedTuple

import numpy as np

from hypergraph.backends.cpu.jit import inline
from hypergraph.support.types import Floats
from mcmc.engines.knots import Knots, Stretches


class Weights(NamedTuple):
    """Those of the current sweep. No counter depends on them, so they are free to change."""

    log_psi: Floats
    steps: Floats  # ln psi(p + 1) - ln psi(p)
    steepest_drop: Floats  # one number: the largest ln psi(p) - ln psi(p + 1)
    log_splits: Floats  # by the size of the minority; empty if there are none
    biased: bool
    factorized: bool  # all steps are equal, at every knot
    stretches: Stretches | None  # helpers take it apart, as they do `Wiring.negated`


def first_weights(knots: Knots) -> Weights:
    steps = np.diff(knots.log_psi[0])
    log_psi, log_splits = knots.log_psi[0].copy(), knots.log_splits[0].copy()
    drop = np.array([-steps.min()])
    factorized = knots.bend < 1e-12
    return Weights(log_psi, steps, drop, log_splits, knots.biased, factorized, knots.stretches)


@inline
def step_of(weights: Weights, stretches: Stretches | None, i: int, p: int) -> float:
    """ln psi(p + 1) - ln psi(p) of vertex i."""
    if stretches is None:
        return weights.steps[p]
    within = min(np.int64(p), stretches.n_steps - 1)
    return weights.steps[np.uint64(stretches.starts[np.uint64(i)] + within)]


@inline
def log_psi_of(weights: Weights, stretches: Stretches | None, i: int, p: int) -> float:
    """ln psi(p) of vertex i, up to a constant."""
    if stretches is None:
        return weights.log_psi[p]
    within = min(int(np.int64(p)), stretches.n_steps - 1)
    entry = np.uint64(stretches.starts[np.uint64(i)] + within)
    return weights.log_psi[entry] + (np.int64(p) - within) * weights.steps[entry]


@inline
def interpolate(table: Floats, rows: Floats, position: float) -> None:
    place = position * (rows.shape[0] - 1)
    knot = min(int(place), rows.shape[0] - 2)
    for entry in range(table.size):
        before = rows[knot, entry]
        table[entry] = before + (place - knot) * (rows[knot + 1, entry] - before)


@inline
def follow(weights: Weights, knots: Knots, positions: Floats, sweep: int) -> None:
    """Set the weights of this sweep, from its position alone."""
    if knots.log_psi.shape[0] == 1:
        return
    interpolate(weights.log_psi, knots.log_psi, positions[sweep])
    interpolate(weights.log_splits, knots.log_splits, positions[sweep])
    drop = -np.inf
    for p in range(weights.steps.size):
        weights.steps[p] = weights.log_psi[p + 1] - weights.log_psi[p]
        drop = max(drop, -weights.steps[p])
    weights.steepest_drop[0] = drop
