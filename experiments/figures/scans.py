"""Labels for the figures of instances along l or alpha."""

from hypergraph import Ensemble, ErdosRenyi


def symbol(variable: str) -> str:
    return variable.replace("alpha", r"\alpha")


def title_of(k: int, family: Ensemble | None) -> str:
    if family is None:
        return f"$k = {k}$"
    kind = "Erdős-Rényi" if isinstance(family, ErdosRenyi) else "a law of degrees"
    return f"$k = {k}$, {kind}" + " with signs" * family.nae
