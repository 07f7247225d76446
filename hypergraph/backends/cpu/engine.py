"""The base of the compiled engines."""

from hypergraph.backends.cpu.jit import COMPILING
from hypergraph.backends.measures import refuse_all_but_a_bias
from hypergraph.measure import Measure


class CompiledEngine:
    @staticmethod
    def refusal(measure: Measure) -> str | None:
        return refuse_all_but_a_bias(measure) if COMPILING else "NUMBA_DISABLE_JIT is set"
