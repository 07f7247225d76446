"""The engines that advance chains, and the choice among them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from hypergraph import BiasPath, Hypergraph, Measure
from hypergraph.backends import Engines
from hypergraph.bias_path import knots_of
from hypergraph.instance import as_spins
from hypergraph.support.seeds import Stream, generator, substream
from hypergraph.support.types import Seed
from mcmc.engines.protocol import Chains, Start

CHAINS = Engines[Chains](
    "Monte Carlo",
    fast=["mcmc.engines.cpu.chains:CompiledChains", "mcmc.engines.cpu.roles.chains:RoleChains"],
    reference="mcmc.engines.reference:PlainChains",
    cuda=["mcmc.engines.cuda.chains:CudaChains"],
)


def start_of(
    graph: Hypergraph, measure: Measure | BiasPath, seed: Seed, start: ArrayLike | None
) -> Start:
    """A chain from `start`, or from a random colouring."""
    stream = substream(seed, Stream.CHAIN)
    if start is not None:
        return Start(graph, measure, as_spins(graph, start), stream)
    colours = generator(stream, 0).integers(2, size=graph.n_vertices, dtype=np.uint8)
    return Start(graph, measure, 2 * colours.astype(np.int8) - 1, stream)


def open_batch(starts: Sequence[Start], moves: str, device: str) -> Chains:
    """Chains that have the same hypergraph or measure should share the object."""
    measures = {id(knot): knot for start in starts for knot in knots_of(start.measure)}
    return CHAINS.choose(device, *measures.values())(starts, moves)


def open_chains(
    graph: Hypergraph,
    measure: Measure | BiasPath,
    moves: str,
    seeds: Sequence[Seed],
    start: ArrayLike | None,
    device: str,
) -> Chains:
    """A chain for each seed."""
    return open_batch([start_of(graph, measure, seed, start) for seed in seeds], moves, device)
