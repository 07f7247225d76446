"""Metropolis sweeps: `_Chain.metropolis` of the reference engine, for the measure of Eq. (5).

The flip of a vertex exchanges its numbers p and m of forcing and violated hyperedges. So the
first test is on exp(-beta (p - m)) psi(m) / psi(p), at a cost of O(1). In a sequential sweep a
bound on it rules out most of 64 vertices at once. `state.try_flip` is the second test.
"""

import math

import numpy as np

from hypergraph.backends.cpu.jit import hot_kernel, inline
from hypergraph.backends.cpu.lanes import bits, load, where
from hypergraph.backends.cpu.machine import lowest_bit, prefetch
from hypergraph.backends.cpu.sfc import below, fill_noise, uniform
from hypergraph.support.types import Array, Floats
from mcmc.engines.cpu.state import ENERGY, GROUP, State, accepts, close_sweep, log_flip, try_flip
from mcmc.engines.cpu.weights import Weights, follow, log_psi_of
from mcmc.engines.cpu.wiring import Wiring, row
from mcmc.engines.knots import Knots
from mcmc.engines.protocol import SKIPPED_SHARE

TILE = 2048  # vertices whose random numbers are drawn at once
LEVELS = 1 << 16
ACTIVE_LEVELS = round(LEVELS * (1 - SKIPPED_SHARE))


@inline
def own_log_ratio(weights: Weights, state: State, i: int, beta: float) -> float:
    """The change in -beta E + ln psi(p_i) if vertex i flips."""
    p, m = state.forcing[np.uint64(i)], state.violated[np.uint64(i)]
    if p == m:  # also avoids inf * 0 at T = 0
        return 0.0
    after = log_psi_of(weights, weights.stretches, i, m)
    before = log_psi_of(weights, weights.stretches, i, p)
    return beta * (np.float64(m) - np.float64(p)) + after - before


@inline
def _passes(weights: Weights, state: State, rng: Array, i: int, beta: float, level: int) -> bool:
    """The first test. `level` gives the leading 16 bits of its random number."""
    if level >= ACTIVE_LEVELS:
        return False
    log_ratio = own_log_ratio(weights, state, i, beta)
    return log_ratio >= 0 or level + uniform(rng) < ACTIVE_LEVELS * math.exp(log_ratio)


@inline
def _candidates(state: State, noise: Array, i: int, tile: int, one: int, more: int) -> int:
    """A mask of the vertices from i on that may pass the first test: never too few."""
    p, m = load(state.forcing, i, GROUP), load(state.violated, i, GROUP)
    level = load(noise, i - tile, GROUP)
    rise = where(p > m, p - m, 0)
    return bits((rise == 0) | (level <= more) | ((rise == 1) & (level <= one)))


@inline
def _prefetch_signs(negated: Array | None, start: int, degree: int) -> None:
    if negated is not None:
        for slot in range(start, start + degree + 63, 64):
            prefetch(negated, slot)


@inline
def _prefetch_rows(wiring: Wiring, first: int, mask: int, stop: int) -> None:
    while mask and first + lowest_bit(mask) < stop:
        start, degree = row(wiring, first + lowest_bit(mask))
        for slot in range(start, start + degree + 15, 16):
            prefetch(wiring.rows, slot)
        _prefetch_signs(wiring.negated, start, degree)
        mask &= mask - 1


@inline
def _prefetch_sides(wiring: Wiring, state: State, i: int) -> None:
    start, degree = row(wiring, i)
    for slot in range(start, start + degree):
        prefetch(state.sides, 2 * np.int64(wiring.rows[np.uint64(slot)]))


@hot_kernel
def ordered_sweeps(
    wiring: Wiring,
    weights: Weights,
    state: State,
    rng: Array,
    knots: Knots,
    positions: Floats,
    betas: Floats,
    noise_rng: Array,
    noise: Array,
    floor: int,
) -> int:
    """One sweep over the vertices in order for each beta; return the number of sweeps begun.

    Stops as soon as the energy is at most `floor`.
    """
    n = state.colours.size
    # Prefetching pays only once an instance has outgrown the caches.
    scouting = 2 * GROUP if wiring.rows.nbytes > 1 << 19 else -TILE
    deep = state.sides.nbytes > 1 << 21
    for sweep in range(betas.size):
        if state.tally[ENERGY] <= floor:
            return sweep
        follow(weights, knots, positions, sweep)
        beta = betas[sweep]
        uphill = math.exp(min(0.0, weights.steepest_drop[0] - beta))  # bounds a rise of E by 1
        one, more = int(ACTIVE_LEVELS * uphill), int(ACTIVE_LEVELS * uphill * uphill)
        n_flips = best_flip = 0
        for tile in range(0, n, TILE):
            i, stop = tile, min(tile + TILE, n)
            fill_noise(noise_rng, noise, stop - tile)
            scouted = tile
            while i < stop:
                while scouted < min(stop, i + scouting):
                    ahead = _candidates(state, noise, scouted, tile, one, more)
                    _prefetch_rows(wiring, scouted, ahead, stop)
                    scouted += GROUP
                mask = _candidates(state, noise, i, tile, one, more)
                later = mask & (mask - 1)
                if deep and later and i + lowest_bit(later) < stop:
                    _prefetch_sides(wiring, state, i + lowest_bit(later))
                i += lowest_bit(mask)
                if not mask or i >= stop:
                    continue
                level = np.int64(noise[np.uint64(i - tile)])
                if _passes(weights, state, rng, i, beta, level) and try_flip(
                    wiring, weights, state, rng, i
                ):
                    best_flip = log_flip(state, i, n_flips, best_flip)
                    n_flips += 1
                    if state.tally[ENERGY] <= floor:
                        close_sweep(state, i + 1, n_flips, best_flip)
                        return sweep + 1
                i += 1
        close_sweep(state, n, n_flips, best_flip)
    return betas.size


@hot_kernel
def random_sweeps(
    wiring: Wiring, weights: Weights, state: State, rng: Array, knots: Knots, positions: Floats,
    betas: Floats, floor: int,
) -> int:  # fmt: skip
    """As `ordered_sweeps`, but each of a sweep's N attempts picks its vertex at random."""
    n = state.colours.size
    for sweep in range(betas.size):
        if state.tally[ENERGY] <= floor:
            return sweep
        follow(weights, knots, positions, sweep)
        beta = betas[sweep]
        uphill = math.exp(min(0.0, weights.steepest_drop[0] - beta))
        attempts = n_flips = best_flip = 0
        while attempts < n and state.tally[ENERGY] > floor:
            attempts += 1
            i = below(rng, n)
            draw = uniform(rng) * (LEVELS / ACTIVE_LEVELS)
            rises = state.forcing[np.uint64(i)] > state.violated[np.uint64(i)]
            if draw >= (uphill if rises else 1.0):
                continue
            if accepts(own_log_ratio(weights, state, i, beta), draw) and try_flip(
                wiring, weights, state, rng, i
            ):
                best_flip = log_flip(state, i, n_flips, best_flip)
                n_flips += 1
        close_sweep(state, attempts, n_flips, best_flip)
    return betas.size
