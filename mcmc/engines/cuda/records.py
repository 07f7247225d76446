"""What the host and the kernels both know of a chain."""

import numpy as np

# Offsets are into the arrays of the chain's `Tables`.
CHAIN = np.dtype(
    [
        ("key", "u8"),  # of its random numbers
        ("sweeps", "u8"),
        ("flips", "u8"),
        ("second_tests", "u8"),
        ("energy", "i4"),  # without the hyperedges of fewer than two vertices
        ("best_energy", "i4"),
        ("n_vertices", "i4"),
        ("n_classes", "i4"),
        ("max_degree", "i4"),
        ("n_knots", "i4"),
        ("psi_size", "i4"),
        ("splits_size", "i4"),
        ("stretch_steps", "i4"),  # only if psi depends on the degree, as is `stretches_at`
        ("stretches_at", "i8"),
        ("rows_at", "i8"),
        ("starts_at", "i8"),
        ("bounds_at", "i8"),
        ("members_at", "i8"),
        ("knots_at", "i8"),
        ("arrivals", "u4"),  # of blocks at a barrier
        ("deferrals", "u4"),  # of second tests, for which those blocks need another round
    ],
    align=True,
)
