"""The base of the compiled engines for role weights. Other measures load it too, so it is light."""

from hypergraph import Bias, Measure, RoleBias
from hypergraph.backends.cpu.engine import CompiledEngine


def refuse_all_but_roles(measure: Measure) -> str | None:
    if type(measure) is RoleBias:
        return None
    return f"{measure} is not a function of p, nor role weights"


class RoleEngine:
    @staticmethod
    def refusal(measure: Measure) -> str | None:
        return refuse_all_but_roles(measure) or CompiledEngine.refusal(Bias())
