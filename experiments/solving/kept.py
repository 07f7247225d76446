"""What a task can keep of a run's best colouring, beside its energy."""

from collections.abc import Iterable

import numpy as np

from experiments.text.strict_json import Json
from hypergraph import Hypergraph
from mcmc import Run, whiten


def _colouring(graph: Hypergraph, run: Run) -> Json:
    return {"colouring": "".join(np.where(run.colouring > 0, "+", "-"))}


def _p_law(graph: Hypergraph, run: Run) -> Json:
    return {"p_law": np.bincount(graph.forcing_counts(run.colouring)) / max(graph.n_vertices, 1)}


def _whitening(graph: Hypergraph, run: Run) -> Json:
    if not run.solved:
        return {"frozen": None, "depth": None}
    whitening = whiten(graph, run.colouring)
    return {"frozen": whitening.frozen_fraction, "depth": whitening.depth}


KEPT = {"colouring": _colouring, "p_law": _p_law, "whitening": _whitening}


def kept(graph: Hypergraph, run: Run, names: Iterable[str]) -> Json:
    return {key: value for name in names for key, value in KEPT[name](graph, run).items()}


def colouring_text(signs: str) -> str:
    """A kept colouring as a file that `verify` reads: a colour for each vertex, in their order."""
    return "".join("1\n" if sign == "+" else "-1\n" for sign in signs)
