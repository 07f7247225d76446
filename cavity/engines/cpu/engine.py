"""The base of the compiled engines whose vertices differ in degree."""

from hypergraph import Bias, Measure
from hypergraph.backends.cpu.engine import CompiledEngine
from hypergraph.backends.measures import refuse_all_but_psi


class PsiEngine(CompiledEngine):
    """Its psi may depend on the vertex's degree."""

    @staticmethod
    def refusal(measure: Measure) -> str | None:
        return CompiledEngine.refusal(Bias()) or refuse_all_but_psi(measure)
