"""The chain of the CUDA engine, a vertex at a time, with every weight counted afresh."""

import numpy as np

from hypergraph import BiasPath
from hypergraph.backends.cuda.classes import independent_classes
from hypergraph.degree_bias import at_degree
from hypergraph.instance import literals
from mcmc.engines.protocol import SKIPPED_SHARE

_WORD = 2**32


def philox(key, counter, multipliers):
    """Philox-10 with one multiplier for each pair of 32-bit words."""
    for _ in range(10):
        products = [m * word for m, word in zip(multipliers, counter[::2], strict=True)][::-1]
        pairs = zip(products, counter[1::2], key, strict=True)
        counter = [word for p, old, k in pairs for word in (p // _WORD ^ old ^ k, p % _WORD)]
        key = [(k + step) % _WORD for k, step in zip(key, (0x9E3779B9, 0xBB67AE85), strict=False)]
    return counter


def uniforms(start, sweep, place):
    key = start.stream.generate_state(2).tolist()
    pair_key, salt, _, _ = philox(key, [sweep, 0, 0, 0], (0xD2511F53, 0xCD9E8D57))
    first, second = philox([pair_key], [place, salt], (0xD256D193,))
    return first / _WORD, ((second >> 9) + 0.5) / 2**23


def one_by_one(start, betas, positions):
    """The last colouring, and the numbers of flips and of second tests."""
    graph, sigma, flips, second_tests = start.graph, start.colouring.copy(), 0, 0
    for sweep, (beta, position) in enumerate(zip(betas, positions, strict=True)):
        bias = start.measure.at(position) if isinstance(start.measure, BiasPath) else start.measure
        degrees, kinds = np.unique(graph.degrees, return_inverse=True)
        log_psi = np.array([at_degree(bias, d).log_psi(graph.max_degree) for d in degrees])
        log_splits = bias.log_splits(graph.sizes.max())

        def weigh(log_psi=log_psi, log_splits=log_splits, kinds=kinds):
            ups = np.add.reduceat(literals(graph, sigma) > 0, graph.offsets[:-1])
            minority = np.minimum(ups, graph.sizes - ups)
            by_vertex = log_psi[kinds, graph.forcing_counts(sigma)]
            return np.sum(minority == 0), by_vertex, by_vertex.sum() + log_splits[minority].sum()

        before = weigh()
        for place, i in enumerate(independent_classes(graph)[0].tolist()):
            sigma[i] *= -1
            after, (first, second) = weigh(), uniforms(start, sweep, place)
            rise, own = after[0] - before[0], after[1][i] - before[1][i]
            passes = first < (1 - SKIPPED_SHARE) * np.exp(min(own - (rise and beta * rise), 0))
            second_tests += passes
            if passes and np.log(second) <= after[2] - before[2] - own:
                before, flips = after, flips + 1
            else:
                sigma[i] *= -1
    return sigma, flips, second_tests
