"""Focused sweeps, as in probSAT: `_Chain.focused` of the reference engine.

A list of the violated hyperedges, which each flip keeps up, takes the place of its search.
"""

import math

import numpy as np

from hypergraph.backends.cpu.jit import hot_kernel, inline
from hypergraph.backends.cpu.sfc import below, uniform
from hypergraph.support.types import Array, Floats
from mcmc.engines.cpu.state import ENERGY, State, close_sweep, log_flip, try_flip
from mcmc.engines.cpu.weights import Weights, follow
from mcmc.engines.cpu.wiring import Wiring
from mcmc.engines.knots import Knots


@inline
def set_odds(odds: Floats, beta: float) -> None:
    odds[0], step = 1.0, math.exp(-beta)
    for p in range(1, odds.size):
        odds[p] = odds[p - 1] * step


@inline
def choose(wiring: Wiring, state: State, odds: Floats, rng: Array, a: int) -> int:
    """A vertex of hyperedge a, with odds that fall with p, the hyperedges its flip would break."""
    members = wiring.members[wiring.offsets[a] : wiring.offsets[a + 1]]
    least = np.int64(odds.size)
    for j in members:
        least = min(least, np.int64(state.forcing[np.uint32(j)]))
    total = 0.0
    for j in members:
        total += odds[np.uint64(state.forcing[np.uint32(j)] - least)]
    left, place = total * uniform(rng), 0
    for j in members[:-1]:
        left -= odds[np.uint64(state.forcing[np.uint32(j)] - least)]
        place += left >= 0
    return np.int64(members[place])  # type: ignore[return-value]


@hot_kernel
def focused_sweeps(
    wiring: Wiring, weights: Weights, state: State, rng: Array, knots: Knots, positions: Floats,
    betas: Floats, odds: Floats,
) -> int:  # fmt: skip
    """N attempts for each beta, until nothing is violated; return the number of sweeps begun.

    The bias enters through the test on the neighbours' psi. `odds` is scratch, one entry per p.
    """
    for sweep in range(betas.size):
        if state.tally[ENERGY] == 0:
            return sweep
        follow(weights, knots, positions, sweep)
        set_odds(odds, betas[sweep])
        attempts = n_flips = best_flip = 0
        while attempts < state.colours.size and state.tally[ENERGY] > 0:
            attempts += 1
            a = np.int64(state.conflicts[below(rng, state.tally[ENERGY])])
            i = choose(wiring, state, odds, rng, a)
            if try_flip(wiring, weights, state, rng, i):
                best_flip = log_flip(state, i, n_flips, best_flip)
                n_flips += 1
        close_sweep(state, attempts, n_flips, best_flip)
    return betas.size
