"""The ensemble whose trees predict an instance."""

from typing import NamedTuple

from cavity.forest import MAX_K
from cavity.tree.rs import describable
from experiments.workflows.instances import FileSource, Source
from hypergraph import DegreeLaw, Ensemble, Hypergraph, InputError, Regular

_QUICK_DEGREE = 2500  # with larger ones, an irregular tree takes many seconds


class Tree(NamedTuple):
    """With `only_by_degrees`, the instance may share nothing else with `ensemble`."""

    ensemble: Ensemble
    only_by_degrees: bool = False

    @property
    def caveat(self) -> str | None:
        if not self.only_by_degrees:
            return None
        signs = " and random signs" * self.ensemble.nae
        return f"valid only for a random hypergraph with this file's law of degrees{signs}"


def _law_of(graph: Hypergraph) -> Ensemble:
    if not graph.n_edges:
        raise InputError("--predict needs hyperedges, and the instance has none")
    least, most = graph.sizes.min(), graph.sizes.max()
    if least < most:
        mend = least < 2 and graph.sizes[graph.sizes > 1].min(initial=most) == most > 2
        raise InputError(
            f"--predict needs hyperedges of one size, and these have sizes from {least} to {most}"
            + "; --drop-small leaves one" * bool(mend)
        )
    _check_size(int(most))
    if (shape := graph.regular_shape) and describable(shape):
        return Regular(*shape, nae=graph.signs is not None)
    return DegreeLaw.of_hypergraph(graph)


def _check_size(k: int) -> None:
    if not 3 <= k <= MAX_K:
        raise InputError(f"--predict needs hyperedges of a size from 3 to {MAX_K}, not k = {k}")


def tree_of(source: Source, asked: bool) -> Tree | None:
    """Unless it is `asked` for, only one that is known to describe the instance, and is quick."""
    if shape := source.tree_shape:
        return Tree(Regular(*shape, nae=source.has_random_signs))
    if isinstance(source, FileSource):
        return Tree(_law_of(source.file.graph), only_by_degrees=True) if asked else None
    ensemble = source.ensemble
    if asked:
        _check_size(ensemble.k)
        if not source.profile.sizes or ensemble.regular_shape:
            raise InputError("--predict needs hyperedges that meet, and the instance has none")
        return Tree(ensemble)
    has_tree = source.profile.sizes and 3 <= ensemble.k <= MAX_K and not ensemble.regular_shape
    return Tree(ensemble) if has_tree and ensemble.degree_law().size <= _QUICK_DEGREE else None
