"""The base of the compiled engines for role weights. Other measures load it too, so it is light."""

from hypergraph import Bias, Measure, RoleBias
from hypergraph.backends.cpu.engine import CompiledEngine


class RoleEngine:
    @staticmethod
    def refusal(measure: Measure) -> str | None:
        if type(measure) is not RoleBias:
            return f"{measure} is not a function of p, nor role weights"
        return CompiledEngine.refusal(Bias())
