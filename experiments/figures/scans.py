"""Labels for the figures of instances along l or alpha."""

import math
from collections.abc import Mapping

from hypergraph import Ensemble, ErdosRenyi

_ENSEMBLE_KEYS = ("k", "l", "alpha", "degrees", "nae")


def symbol(variable: str) -> str:
    return variable.replace("alpha", r"\alpha")


def title_of(k: int, family: Ensemble | None) -> str:
    if family is None or family.regular_shape:
        return f"$k = {k}$" + ", with signs" * bool(family and family.nae)
    kind = "Erdős-Rényi" if isinstance(family, ErdosRenyi) else "a law of degrees"
    return f"$k = {k}$, {kind}" + " with signs" * family.nae


def title_of_record(record: Mapping) -> str:
    """It names its ensemble as `Ensemble.of` does."""
    ensemble = Ensemble.of(**{key: record[key] for key in _ENSEMBLE_KEYS if key in record})
    return title_of(ensemble.k, ensemble)


def at_temperature(beta: float) -> str:
    """To end a title with; nothing at T = 0."""
    return rf", $\beta = {beta:.4g}$" * (beta < math.inf)
