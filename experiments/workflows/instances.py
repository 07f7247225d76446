"""Where a hypergraph comes from: a file, or an ensemble."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from cavity import Planted, plant_in
from experiments.solving import Profile
from hypergraph import BiasLike, Ensemble, Hypergraph, HypergraphFile, InputError
from hypergraph.structure import looks_random_regular

_DEFAULT_N = 1000


class _Source(ABC):
    """Its `profile` is known before the hypergraph is, so that bad settings are refused early."""

    profile: Profile
    nae: bool  # whether it was asked for as NAE-SAT
    signed: bool
    has_random_signs = False
    pinned: tuple[int, int] | None = None  # a vertex, and the colour that it must have
    warnings: Sequence[str] = ()  # reasons to suspect that a file was misread

    @abstractmethod
    def graph(self, seed: int) -> Hypergraph: ...

    @property
    def tree_shape(self) -> tuple[int, int] | None:
        """(k, l), if the predictions for the regular tree describe this hypergraph."""
        return None if self.profile.regular_l is None else self.profile.tree_shape

    def planted(self, bias: BiasLike, beta: float, seed: int) -> Planted:
        """A hypergraph together with an equilibrium colouring of it."""
        raise InputError("planting draws the hypergraph: give --k with --l, --alpha or --degrees")


class FileSource(_Source):
    def __init__(self, path: str, file: HypergraphFile, *, nae: bool = False) -> None:
        self.path, self.file, self.profile = path, file, Profile.of(file.graph)
        self.pinned, self.warnings = file.pinned, file.warnings
        self.nae, self.signed = nae, file.graph.signs is not None

    def graph(self, seed: int) -> Hypergraph:
        return self.file.graph

    @property
    def tree_shape(self) -> tuple[int, int] | None:
        shape = super().tree_shape
        return shape if shape and looks_random_regular(self.file.graph) else None


class RandomSource(_Source):
    def __init__(self, ensemble: Ensemble, n: int | None = None) -> None:
        self.ensemble, self.n = ensemble, ensemble.valid_size(_DEFAULT_N) if n is None else n
        self.profile = Profile.of_ensemble(ensemble, self.n)
        self.nae = self.signed = self.has_random_signs = ensemble.nae

    def graph(self, seed: int) -> Hypergraph:
        return self.ensemble.draw(self.n, seed)

    def planted(self, bias: BiasLike, beta: float, seed: int) -> Planted:
        return plant_in(self.ensemble, self.n, bias, beta, seed=seed)


Source = FileSource | RandomSource
