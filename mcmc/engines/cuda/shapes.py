"""How many threads serve a chain. The choice changes the speed, and never the result."""

import math
from enum import IntEnum
from typing import NamedTuple

from hypergraph.backends.cuda.gpu import Gpu

MOST_WARPS = 32  # in a block, and on a processor at 64 registers a thread
SPANS = (128, 64, 32)  # the vertices that a warp tests between two barriers
VERTICES_PER_WARP = 32  # of a class. Fewer would leave most warps without a flip.
VERTICES_PER_BLOCK = 128  # the same, for a chain on several blocks
LONE_WARPS = 8  # chains on a processor, from which sharing one costs more in claims than it gains
CLAIMS = (1024, 512)  # slots in a table. With fewer, more candidates wait without need.
_RESERVED_BYTES, _GRANULE = 1024, 256  # of shared memory, for each block


class Team(IntEnum):
    WARP = 0  # the chain is in shared memory
    BLOCK = 1  # likewise
    GRID = 2  # the chain is in global memory, and one block or more work on it


class Needs(NamedTuple):
    """Those of the largest chain of a group."""

    state_bytes: int  # its colours, counters and weights
    class_size: float  # the mean
    has_claims: bool  # second tests must take turns where they meet


class Shape(NamedTuple):
    team: Team
    blocks: int  # for each chain
    warps: int  # in each block
    span: int
    claims: int  # slots in each of a block's two tables; a power of 2, or 0

    def shared_bytes(self, needs: Needs) -> int:
        """As `sweeps.cu` lays them out."""
        words = self.warps * (self.span + 1) + (
            2 * (self.claims + self.warps) if self.claims else 0
        )
        return 4 * words + (0 if self.team == Team.GRID else needs.state_bytes)


def in_shared_memory(
    needs: Needs, warps: int, span: int = SPANS[-1], claims: int = CLAIMS[0]
) -> Shape:
    if warps == 1:
        return Shape(Team.WARP, 1, 1, span, 0)
    return Shape(Team.BLOCK, 1, warps, span, claims if needs.has_claims else 0)


def _side_by_side(gpu: Gpu, needs: Needs, shape: Shape) -> int:
    """The chains that fit in the shared memory of a processor."""
    if (wanted := shape.shared_bytes(needs)) > gpu.shared_per_block:
        return 0
    taken = _GRANULE * math.ceil((wanted + _RESERVED_BYTES) / _GRANULE)
    return max(1, gpu.shared_per_processor // taken)


def choose_shape(gpu: Gpu, needs: Needs, n_chains: int) -> Shape:
    """As many chains at once as shared memory allows; then more warps, to fill the processors."""
    smallest = in_shared_memory(needs, 1)
    at_once = min(
        _side_by_side(gpu, needs, smallest), math.ceil(n_chains / gpu.processors), MOST_WARPS
    )
    useful_warps = math.ceil(needs.class_size / VERTICES_PER_WARP)
    if not at_once:
        blocks = min(gpu.processors // n_chains, math.ceil(needs.class_size / VERTICES_PER_BLOCK))
        return Shape(Team.GRID, max(blocks, 1), min(MOST_WARPS, max(useful_warps, 1)), SPANS[0], 0)
    most_warps = 1 if needs.has_claims and at_once >= LONE_WARPS else MOST_WARPS // at_once
    shapes = (
        in_shared_memory(needs, warps, span, claims)
        for warps in range(min(most_warps, useful_warps), 0, -1)
        for claims in CLAIMS
        for span in SPANS
    )
    return next((s for s in shapes if _side_by_side(gpu, needs, s) >= at_once), smallest)
