"""How population dynamics lays its members out for vector loops.

A message is four numbers: (+,0), (+,1), (-,0), (-,1), where + is the broadcast colour. A tile
gathers its inputs through a permutation and lays them out in rows of LANES members. From there
each lane works alone, on rows that stay in cache. Every input is used equally often.
"""

from typing import NamedTuple

import numpy as np

from hypergraph.backends.cpu.jit import inline
from hypergraph.backends.cpu.lanes import Vector, gather, load, store, store_records, where
from hypergraph.backends.cpu.machine import prefetch
from hypergraph.support.types import Array, Floats, Ints

LANES = 8
_AHEAD = 4 * LANES  # members between a prefetch and its use


class Tiling(NamedTuple):
    """How one half step deals the members out."""

    bounds: Ints  # tile t has the rows bounds[t] .. bounds[t + 1] - 1
    permutation: Ints
    shifts: Ints  # added to the permutation, one for each source population
    draws: Floats  # uniform numbers, a row for each tile
    phases: Floats  # uniform numbers in the messages' type: [tile, w, lane]


class Scratch(NamedTuple):
    picks: Ints
    inputs: Floats  # [source, row]: messages
    products: Floats  # [level, row]: records; then two rows to accumulate in
    polynomial: Floats  # [t]: the weight of t children of colour -
    counts: Ints  # [w, row]: the forcing children
    which: Ints  # [row]: index into VertexLaw.children


def aligned(size: int, dtype: type) -> Array:
    """Zeros that start on a cache line."""
    buffer: Array = np.zeros(size + 64, dtype)
    return buffer[-buffer.ctypes.data % 64 // buffer.itemsize :][:size]


@inline
def message(inputs: Floats, row: int) -> tuple[Vector, Vector, Vector, Vector]:
    at = 4 * LANES * row
    return (
        load(inputs, at, LANES),
        load(inputs, at + LANES, LANES),
        load(inputs, at + 2 * LANES, LANES),
        load(inputs, at + 3 * LANES, LANES),
    )


@inline
def wrap(row: int, rows: int) -> int:
    return row - rows if row >= rows else row


@inline
def deal(source: Floats, w: int, tiling: Tiling, tile: int, scratch: Scratch) -> None:
    """Gather this tile's share of population w into the inputs of source w."""
    first, rows = tiling.bounds[tile], tiling.bounds[tile + 1] - tiling.bounds[tile]
    size, picks = source.shape[1], scratch.picks
    for member in range(0, rows * LANES, LANES):
        shifted = load(tiling.permutation, first * LANES + member, LANES) + tiling.shifts[w]
        store(picks, member, where(shifted > size - 1, shifted - size, shifted) + w * size)
    for row in range(rows):
        for member in range(row * LANES + _AHEAD, row * LANES + _AHEAD + LANES):
            prefetch(source, 4 * np.int64(picks[np.uint64(member)]))
        columns = gather(source, picks, row * LANES, 4, LANES)
        for field in range(4):
            store(scratch.inputs, (4 * (w * rows + row) + field) * LANES, columns[field])


@inline
def emit(target: Floats, member: int, a: Vector, b: Vector, c: Vector, d: Vector) -> None:
    scale = 1 / (a + b + c + d)
    store_records(target, member, (a * scale, b * scale, c * scale, d * scale))
