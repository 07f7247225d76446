"""Released names, which give dicts. `experiments.workflows.phase_diagram` gives typed results."""

from collections.abc import Callable
from dataclasses import asdict
from functools import wraps
from typing import Any

from experiments.workflows import phase_diagram

__all__ = ["b_plane", "eps_plane"]


def _giving_a_dict[**P](function: Callable[P, Any]) -> Callable[P, dict[str, Any]]:
    @wraps(function, assigned=("__name__", "__qualname__", "__doc__"))
    def converted(*arguments: P.args, **options: P.kwargs) -> dict[str, Any]:
        return asdict(function(*arguments, **options))

    return converted


b_plane = _giving_a_dict(phase_diagram.b_plane)
eps_plane = _giving_a_dict(phase_diagram.eps_plane)
