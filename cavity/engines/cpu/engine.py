"""The base of the compiled engines that work on an instance."""

from hypergraph import Bias, Measure
from hypergraph.backends.cpu.engine import CompiledEngine
from hypergraph.backends.measures import refuse_all_but_psi


class InstanceEngine(CompiledEngine):
    """Its psi may depend on the vertex's degree."""

    @staticmethod
    def refusal(measure: Measure) -> str | None:
        return CompiledEngine.refusal(Bias()) or refuse_all_but_psi(measure)
