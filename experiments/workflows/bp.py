"""Belief propagation on one instance, beside the RS solution of the tree."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import TYPE_CHECKING, TypedDict

from cavity import Beliefs, RSSolution, belief_propagation
from cavity.gpu_needs import BP_NEEDS
from experiments.workflows.instances import FileSource, Source
from experiments.workflows.prediction import tree_of
from experiments.workflows.progress import Listener, silent
from experiments.workflows.tree.placement import rs_of, warn_if_ferromagnetic
from hypergraph import BiasLike, Hypergraph, InputError, Measure, read_colouring
from hypergraph.backends.needs import Size
from hypergraph.files.source import check_present
from hypergraph.parsing import as_measure
from hypergraph.reduction import obstruction
from hypergraph.stand_ins import settled
from hypergraph.support.atomic import PathLike
from hypergraph.support.types import Spins

if TYPE_CHECKING:
    from cavity.irregular import IrregularRS


class Marginal(TypedDict):
    label: object
    plus: float  # the chance of the colour 1
    p_mean: float
    p_zero: float


@dataclass(frozen=True)
class Propagation:
    graph: Hypergraph
    bias: Measure
    beta: float
    beliefs: Beliefs
    overlap: float | None  # with the starting colouring, if there was one
    rs: RSSolution | IrregularRS | None  # if a tree describes the instance
    obstruction: str | None
    caveat: str | None = None  # about `rs`

    def marginals(self) -> Iterator[Marginal]:
        """A row per vertex, and none after a contradiction."""
        if (means := self.beliefs.magnetisations) is None:
            return
        for vertex, (label, mean) in enumerate(zip(self.graph.labels, means, strict=True)):
            law = self.beliefs.p_marginal(vertex)
            p_mean = sum(p * share for p, share in enumerate(law))
            yield Marginal(label=label, plus=(1 + mean) / 2, p_mean=p_mean, p_zero=law[0])


def _clamps(graph: Hypergraph, settings: Sequence[str]) -> list[int]:
    vertex_of = {str(label): vertex for vertex, label in enumerate(graph.labels)}
    clamps = [0] * graph.n_vertices
    for setting in settings:
        label, _, colour = setting.rpartition("=")
        if colour not in ("1", "+1", "-1") or label not in vertex_of:
            raise InputError(f"--clamp {setting}: expected a vertex's label, then =1 or =-1")
        if clamps[vertex_of[label]] == -int(colour):
            raise InputError(f"vertex {label} is clamped to both colours")
        clamps[vertex_of[label]] = int(colour)
    return clamps


def propagate(
    source: Source,
    bias: BiasLike,
    beta: float,
    *,
    init: str | None,
    colouring: PathLike | None,
    clamps: Sequence[str],
    damping: float,
    tolerance: float,
    max_sweeps: int,
    seed: int,
    workers: int = 1,
    device: str = "cpu",
    predict: bool = False,
    progress: Listener = silent,
) -> Propagation:
    """`init` is "random", "rs" or "planted", which plants unless the file `colouring` is given.

    Each of `clamps` reads LABEL=1 or LABEL=-1. With `predict`, any instance gets the RS solution of
    its law of degrees, or else is refused.
    """
    if colouring is not None and init not in (None, "planted"):
        raise InputError(f"--colouring is the start, so --init {init} cannot apply")
    if colouring is None and init == "planted" and isinstance(source, FileSource):
        raise InputError("--init planted needs an ensemble to plant in, or --colouring FILE")
    if colouring is not None:
        check_present(colouring)
    is_regular = source.profile.regular_l is not None
    measure, rs = settled(as_measure(bias, source.profile.only_size), is_regular, device), None
    iterate = partial(
        belief_propagation, bias=measure, beta=beta, damping=damping, tolerance=tolerance,
        max_sweeps=max_sweeps, seed=seed, workers=workers, device=device,
    )  # fmt: skip
    iterate(Hypergraph.from_edges([]))  # refuse bad settings before any work
    n, degree = source.profile.n, source.profile.mean_degree
    BP_NEEDS.check_room(device, f"BP at N = {n}", Size(n, n * degree))
    if tree := tree_of(source, predict):
        try:
            rs = rs_of(tree.ensemble, measure, beta)
        except InputError:  # a bias too extreme for the tree can still be propagated
            if predict:
                raise
        if rs and not tree.ensemble.nae:  # random signs leave no uniform magnetisation to grow
            warn_if_ferromagnetic(rs)
    start: Spins | None
    if colouring is None and init == "planted":
        graph, start = source.planted(measure, beta, seed)
    else:
        graph = source.graph(seed)
        start = None if colouring is None else read_colouring(graph, colouring)
    sweeps = count(1)
    beliefs = iterate(
        graph,
        init=(init or "random") if start is None else start,
        clamps=_clamps(graph, clamps) if clamps else None,
        progress=lambda change: progress("BP", next(sweeps) / max_sweeps, f"residual {change:.2g}"),
    )
    overlap = None if start is None else beliefs.overlap(start)
    caveat = tree and tree.caveat
    return Propagation(graph, measure, beta, beliefs, overlap, rs, obstruction(graph), caveat)
