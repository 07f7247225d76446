"""Independent random streams from one seed."""

import secrets
from enum import IntEnum

import numpy as np

from hypergraph.support.checks import check_count
from hypergraph.support.types import Seed


class Stream(IntEnum):
    """What a stream is for. The values are part of what a seed means: never renumber them."""

    INSTANCE = 0
    CHAIN = 1
    MESSAGES = 2
    POPULATION = 3
    PLANTING = 4
    REPEAT = 5
    SIGNS = 6


def fresh_seed() -> int:
    return secrets.randbelow(2**32)


def substream(seed: Seed, *key: int) -> np.random.SeedSequence:
    """The child of `seed` at `key`. Unlike `spawn`, this leaves the parent unchanged."""
    if isinstance(seed, np.random.SeedSequence):
        return np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, *map(int, key)))
    entropy = None if seed is None else check_count("the seed", seed, 0, 2**128)
    return np.random.SeedSequence(entropy, spawn_key=tuple(map(int, key)))


def generator(seed: Seed, *key: int) -> np.random.Generator:
    return np.random.default_rng(substream(seed, *key))


def derived_seed(seed: Seed, *key: int) -> int:
    """A plain integer seed for a repeat, which can be printed and stored."""
    return int(substream(seed, Stream.REPEAT, *key).generate_state(1)[0])
