"""What the defaults need to know of an instance, or of an ensemble before it is drawn."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cavity import rs_solution
from cavity.tree.rs import describable
from hypergraph import Bias, DegreeLaw, Ensemble, Hypergraph
from hypergraph.structure import duplicate_edges


@dataclass(frozen=True)
class Profile:
    """`n` counts the vertices that are not isolated, and `sizes` the hyperedges by size, from 2.

    `regular_l` is l, if the instance is regular.
    """

    n: int
    sizes: dict[int, int]
    regular_l: int | None = None

    @classmethod
    def of(cls, graph: Hypergraph, *, copies: bool = False) -> Profile:
        """Of the instance `graph`. Without `copies`, equal hyperedges count once."""
        counted = (graph.sizes > 1) & (copies or ~duplicate_edges(graph))
        sizes, counts = np.unique(graph.sizes[counted], return_counts=True)
        shape = graph.regular_shape if counted.sum() == np.sum(graph.sizes > 1) else None
        n = max(int(np.count_nonzero(graph.degrees)), 1)
        return cls(n, dict(zip(sizes.tolist(), counts.tolist(), strict=True)), shape and shape[1])

    @classmethod
    def of_ensemble(cls, ensemble: Ensemble, n: int) -> Profile:
        """Of an instance of `ensemble` with `n` vertices. Refuses one that cannot be drawn."""
        n_edges, shape = ensemble.n_edges(n), ensemble.regular_shape
        if isinstance(ensemble, DegreeLaw):  # any share of its vertices may be isolated
            n = max(round(n * (1 - ensemble.degree_law()[0])), 1)
        return cls(n, {ensemble.k: n_edges} if n_edges else {}, shape and shape[1])

    @property
    def only_size(self) -> int | None:
        return next(iter(self.sizes)) if len(self.sizes) == 1 else None

    @property
    def typical_size(self) -> int | None:
        """The size whose hyperedges a random colouring violates most often."""
        return max(self.sizes, key=lambda k: self.sizes[k] * 2.0**-k, default=None)

    @property
    def mean_degree(self) -> float:
        return sum(k * count for k, count in self.sizes.items()) / self.n

    @property
    def tree_shape(self) -> tuple[int, int] | None:
        """The (k, l) of the regular tree that is closest to the instance."""
        k = self.typical_size
        if k is None or self.sizes[k] * 2.0**-k < 0.8 * self._violations():
            return None
        shape = k, round(k * self.sizes[k] / self.n) - 1
        return shape if describable(shape) else None

    def _violations(self) -> float:
        return sum(count * 2.0**-k for k, count in self.sizes.items())

    def thermodynamics(self, bias: Bias, u: float) -> tuple[float, float]:
        """Energy and entropy per vertex under `bias`, when a violated hyperedge weighs `u`.

        They are the RS values on a regular instance, and first moments on any other.
        """
        beta = -math.log(u) if u else math.inf
        if self.regular_l is not None and (shape := self.tree_shape):
            rs = rs_solution(*shape, bias, beta)
            return rs.energy, rs.s
        energy, phi = 0.0, math.log(2)
        for k, count in self.sizes.items():
            mono = 2.0 ** (1 - k)
            energy += count / self.n * u * mono / (1 - mono + u * mono)
            phi += count / self.n * math.log1p(-(1 - u) * mono)
        return energy, phi + (beta * energy if u else 0.0)

    def hardness(self) -> float:
        """About 1 at the dynamic threshold of a random instance, for any size of hyperedges."""
        load = sum(
            count * k * 2.0 ** (1 - k) / (math.log(k * math.log(k)) + 0.87)
            for k, count in self.sizes.items()
        )
        spent = 1 - self.thermodynamics(Bias(), 0.0)[1] / math.log(2)
        return max(load / self.n, spent / 0.88)


def temperature_where(rises_past: Callable[[float], bool]) -> float:
    """The temperature at which a condition on u = exp(-1/T) turns true, within 0.02 .. 2."""
    low, high = 0.02, 2.0
    for _ in range(16):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if rises_past(math.exp(-1 / middle)) else (middle, high)
    return high
