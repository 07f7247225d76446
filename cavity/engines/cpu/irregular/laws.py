"""What the irregular engines of all devices do on the host."""

import math

import numpy as np

from cavity.engines.cpu.broadcast import cumulative_of
from cavity.engines.cpu.irregular.steps import VertexLaw
from cavity.engines.protocols import Generation, Moments
from cavity.forest import Forest
from hypergraph import InputError
from hypergraph.support.types import Floats


def vertex_law(forest: Forest, mean_degree: float, size: int, rings: int) -> VertexLaw:
    """A population of `size` is cut into at least so many `rings`, and each must hold a vertex."""
    vertices = forest.vertices(mean_degree)
    if size < (least := rings * max(int(vertices.degrees[-1]), forest.k)):
        raise InputError(
            f"the population must be at least {least} for the degree {vertices.degrees[-1]}, "
            f"got {size}"
        )
    cumulative = cumulative_of(vertices.edge_shares, vertices.degrees.size)
    weights = vertices.mean_degree / vertices.degrees
    return VertexLaw(vertices.degrees - 1, cumulative, vertices.heads, vertices.ratios, weights)


def generation_of(means: Floats, forest: Forest) -> Generation:
    """From the means [sample, sum] of `vertex_step`, in independent samples."""
    if not np.isfinite(means).all():
        raise forest.too_extreme()
    errors = (means.std(axis=0, ddof=1) / math.sqrt(len(means))).tolist()
    moments = means.mean(axis=0).tolist()
    edge, root = (Moments(moments[j], min(moments[j + 1], 1.0), errors[j + 1]) for j in (0, 2))
    return Generation(edge, root)
