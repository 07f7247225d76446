"""The reconstruction recursion on irregular trees, in the form that the regular algorithms drive.

Their l is here the mean degree times `Forest.spread`, which is about the children of a vertex.
Their overlap is that of a vertex reached through a hyperedge, which isolated ones do not dilute.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import NamedTuple

from cavity.engines import IRREGULAR
from cavity.engines.protocols import IrregularPopulation, Moments
from cavity.forest import Forest
from cavity.irregular.network import Network
from cavity.irregular.stability import growth
from cavity.tree.steering import default_population
from hypergraph import InputError, Seed
from hypergraph.support.checks import check_count

_RINGS = 64  # a default population has at least so many members for each child of a vertex


class IrregularRecursion:
    """See `protocols.Recursion`. `roots` has the moments of any vertex, by generation."""

    def __init__(self, members: IrregularPopulation, spread: float) -> None:
        self._members, self._spread = members, spread
        self.size, self.inherited, self.cpu_seconds = members.size, members.inherited, 0.0
        self.roots: list[Moments] = []

    def centre(self, l: float) -> None:
        """The members carry their RS messages, which follow l."""

    def step(self, l: float, hidden: float = 0.0) -> Moments:
        edge, root = self._members.step(l / self._spread, hidden)
        self.cpu_seconds = self._members.cpu_seconds
        self.roots.append(root)
        return edge

    def cluster_entropy(self) -> float:
        return self._members.cluster_entropy()


class Sampler(NamedTuple):
    """Where populations run."""

    forest: Forest
    workers: int
    device: str

    def checked(self) -> Sampler:
        check_count("workers", self.workers, 1)
        IRREGULAR.choose(self.device, self.forest.measure)
        return self

    def l_of(self, alpha: float) -> float:
        return alpha * self.forest.k * self.forest.spread

    def default_size(self, l: float) -> int:
        most = self.forest.vertices(l / self.forest.spread).degrees[-1]
        return max(default_population(self.forest.k, l), _RINGS * int(most))

    @contextmanager
    def open(self, l: float, size: int, seed: Seed) -> Iterator[IrregularRecursion]:
        forest, size = self.forest, check_count("the population", size, 16, 2**29)
        network = Network(forest, mean := l / forest.spread)
        if (gain := growth(network).even) > 1 + 1e-9:  # seen only beyond the Kesten-Stigum point
            raise InputError(
                f"at alpha = {mean / forest.k:.4g} the RS messages of {forest.measure} do not "
                f"settle: a shift of them grows by {gain:.3g} in each generation"
            )
        engine = IRREGULAR.choose(self.device, forest.measure)
        with closing(engine(forest, mean, network.odds, size, seed, self.workers)) as members:
            yield IrregularRecursion(members, forest.spread)
