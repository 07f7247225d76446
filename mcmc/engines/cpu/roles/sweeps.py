"""Sweeps under role weights. One kernel makes all three kinds of moves, so it is compiled once.

The first test is that of `metropolis`, times the change in the vertex's own role weights.
"""

import math

import numpy as np

from hypergraph.backends.cpu.jit import hot_kernel, inline
from hypergraph.backends.cpu.lanes import bits, load
from hypergraph.backends.cpu.loops import keep_rolled
from hypergraph.backends.cpu.machine import lowest_bit, prefetch
from hypergraph.backends.cpu.sfc import below, fill_noise, uniform
from hypergraph.support.types import Array, Floats, Ints
from mcmc.engines.cpu.focused import choose, set_odds
from mcmc.engines.cpu.metropolis import ACTIVE_LEVELS, LEVELS, own_log_ratio
from mcmc.engines.cpu.roles.flip import kind_of, try_flip, weigh
from mcmc.engines.cpu.roles.neighbours import Neighbours, Others
from mcmc.engines.cpu.roles.records import Records
from mcmc.engines.cpu.roles.weights import RoleKnots, RoleWeights
from mcmc.engines.cpu.state import ENERGY, GROUP, State, accepts, close_sweep, log_flip
from mcmc.engines.cpu.weights import Weights, follow, interpolate
from mcmc.engines.cpu.wiring import Wiring
from mcmc.engines.knots import Knots

MOVES = ("sequential", "random", "focused")
_SEQUENTIAL, _RANDOM, _FOCUSED = range(3)


@inline
def _candidates(forcing: Ints, violated: Ints, noise: Array, i: int, one: int, more: int) -> int:
    """A mask of the vertices from i on that may pass the first test: never too few."""
    p, m, level = load(forcing, i, GROUP), load(violated, i, GROUP), load(noise, i, GROUP)
    return bits((m > 0) | (p == 0) | (level <= more) | ((p == 1) & (level <= one)))


@inline
def _own_role_change(
    counts: Ints, logs: Floats, others: Others, i: int, colour: int, p: int, m: int
) -> float:
    """The change in the ln g of vertex i if it flips."""
    after = weigh(counts, logs, others, i, kind_of(logs, m, 1 - colour), 1 - 2 * colour)
    return after - weigh(counts, logs, others, i, kind_of(logs, p, colour), 0)


@inline
def _prefetch_neighbours(row_starts: Ints, vertices: Ints, k: int, i: int) -> None:
    start, stop = np.int64(row_starts[np.uint64(i)]), np.int64(row_starts[np.uint64(i + 1)])
    for slot in range(start * (k - 1), stop * (k - 1), 32):
        keep_rolled()
        prefetch(vertices, slot)


@hot_kernel
def role_sweeps(
    wiring: Wiring, weights: Weights, state: State, rng: Array, knots: Knots, positions: Floats,
    betas: Floats, neighbours: Neighbours, records: Records, role_knots: RoleKnots,
    roles: RoleWeights, noise_rng: Array, noise: Array, ones: Array, odds: Floats, moves: int,
    floor: int,
) -> int:  # fmt: skip
    """N attempts of `MOVES[moves]` for each beta; return the number of sweeps begun.

    Stops as soon as the energy is at most `floor`. `noise`, `ones` and `odds` are scratch.
    """
    n, k = state.colours.size, len(neighbours.others) + 1
    forcing, violated, others = state.forcing, state.violated, neighbours.others
    for sweep in range(betas.size):
        if state.tally[ENERGY] <= floor:
            return sweep
        follow(weights, knots, positions, sweep)
        if role_knots.rows.shape[0] > 1:
            interpolate(role_knots.current, role_knots.rows, positions[sweep])
        beta = betas[sweep]
        # Bounds on the first test at m = 0, for p = 1 and for more.
        uphill = weights.steepest_drop[0] - beta
        one = int(ACTIVE_LEVELS * math.exp(min(0.0, uphill + roles.slack[0])))
        more = int(ACTIVE_LEVELS * math.exp(min(0.0, 2 * uphill + roles.slack[1])))
        if moves == _SEQUENTIAL:
            fill_noise(noise_rng, noise, n)
        elif moves == _FOCUSED:
            set_odds(odds, beta)
        attempts = n_flips = best_flip = 0
        while attempts < n and state.tally[ENERGY] > floor:
            if moves == _SEQUENTIAL:
                mask = _candidates(forcing, violated, noise, attempts, one, more)
                i = attempts + lowest_bit(mask)
                if not mask or i >= n:
                    attempts = min(i, n)
                    continue
                attempts, level = i + 1, noise[np.uint64(i)] + uniform(rng)
            elif moves == _RANDOM:
                attempts, i, level = attempts + 1, below(rng, n), LEVELS * uniform(rng)
            else:
                a = np.int64(state.conflicts[below(rng, state.tally[ENERGY])])
                attempts, i = attempts + 1, choose(wiring, state, odds, rng, a)
            if moves != _FOCUSED:
                p, m = np.int64(forcing[np.uint64(i)]), np.int64(violated[np.uint64(i)])
                bound = ACTIVE_LEVELS if (m > 0) | (p == 0) else (one if p == 1 else more) + 1
                if level >= min(bound, ACTIVE_LEVELS):
                    continue
                colour = np.int64(state.colours[np.uint64(i)])
                log_ratio = own_log_ratio(weights, state, i, beta)
                log_ratio += _own_role_change(
                    records.counts, roles.log_roles, others, i, colour, p, m
                )
                if not accepts(log_ratio, level * (1 / ACTIVE_LEVELS)):
                    continue
            _prefetch_neighbours(wiring.row_starts, neighbours.vertices, k, i)
            if moves == _SEQUENTIAL:  # the next vertex whose flip would not raise the energy
                free = bits(load(forcing, i + 1, GROUP) <= load(violated, i + 1, GROUP))
                later = min(i + 1 + lowest_bit(free), n - 1)
                _prefetch_neighbours(wiring.row_starts, neighbours.vertices, k, later)
            if try_flip(wiring, weights, state, rng, neighbours, records, roles, ones, i):
                best_flip = log_flip(state, i, n_flips, best_flip)
                n_flips += 1
        close_sweep(state, attempts, n_flips, best_flip)
    return betas.size
