"""The base of the compiled engines for role weights."""

from cavity.engines.cpu.roles.symmetric import refuse_all_but_roles
from hypergraph import Bias, Measure
from hypergraph.backends.cpu.engine import CompiledEngine


class RoleEngine:
    @staticmethod
    def refusal(measure: Measure) -> str | None:
        return CompiledEngine.refusal(Bias()) or refuse_all_but_roles(measure)
