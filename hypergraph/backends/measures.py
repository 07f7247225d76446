"""Which measures kernels take, on any device."""

from hypergraph.bias import Bias
from hypergraph.degree_bias import DegreeBias
from hypergraph.measure import Measure


def refuse_all_but_a_bias(measure: Measure) -> str | None:
    """Kernels know a `Bias`: a weight psi(p) on vertices, and one by split on hyperedges."""
    methods = "mark", "log_weight", "log_splits"
    if all(getattr(type(measure), name) is getattr(Bias, name) for name in methods):
        return None
    return f"{measure} is not a function of p"


def refuse_all_but_psi(measure: Measure) -> str | None:
    """Some also know a psi that depends on the vertex's degree."""
    return None if type(measure) is DegreeBias else refuse_all_but_a_bias(measure)
