"""The choice of a launch's shape, for cards that are described here and not needed."""

import pytest

from hypergraph.backends.cuda.gpu import Gpu
from mcmc.engines.cuda.shapes import Needs, Team, choose_shape

H100 = Gpu(0, "H100", 90, 80 * 10**9, 132, 2048, 228 * 1024, 227 * 1024)
T4 = Gpu(0, "T4", 75, 16 * 10**9, 40, 1024, 64 * 1024, 64 * 1024)


def needs_at(n, has_claims):
    """For k = 5 and l = 48."""
    return Needs(n * 17 // 8 + 208, n / 52, has_claims)


@pytest.mark.parametrize(
    ("n", "chains", "warps"),
    [(2000, 4224, (1, 1)), (10**4, 1320, (3, 1)), (10**5, 132, (32, 32)), (10**5, 1, (32, 32))],
)
def test_an_h100_holds_these_batches_at_once(n, chains, warps):
    for has_claims in (False, True):
        shape = choose_shape(H100, needs := needs_at(n, has_claims), chains)
        assert shape.team != Team.GRID and shape.warps == warps[has_claims]
        assert -(-chains // 132) * (shape.shared_bytes(needs) + 1024) <= H100.shared_per_processor


@pytest.mark.parametrize("gpu", [H100, T4])
@pytest.mark.parametrize("has_claims", [False, True])
def test_every_shape_fits_and_a_large_chain_takes_every_processor(gpu, has_claims):
    for n in (0, 7, 3000, 30_000, 30_700, 109_000, 109_250, 10**6):
        for chains in (1, 50, 10**5):
            shape = choose_shape(gpu, needs := needs_at(n, has_claims), chains)
            assert shape.shared_bytes(needs) <= gpu.shared_per_block
            assert 1 <= shape.warps <= 32 and 1 <= shape.blocks <= gpu.processors
    assert choose_shape(gpu, needs_at(10**6, has_claims), 1).blocks == gpu.processors
