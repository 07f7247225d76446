"""The cavity method: BP and planting on instances, and thresholds on the tree.

Erdos-Renyi and other laws of degrees are in `cavity.irregular`, and the large-k limit in
`cavity.large_k`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cavity.instance.bp import Beliefs, belief_propagation
from cavity.instance.decimation import Decimation, decimate
from cavity.instance.planting import NotQuietWarning, Planted, plant, plant_in
from cavity.instance.stability import perturbation_growth
from cavity.tree.bounds import Bounds, bounds
from cavity.tree.complexity import complexity
from cavity.tree.hard_fields import HardFields, hard_fields
from cavity.tree.reconstruction import Reconstruction, reconstruct
from cavity.tree.rs import RSSolution, rs_solution
from cavity.tree.steering import RealThreshold, dynamic_threshold
from cavity.tree.survey import Survey, satisfiability_threshold, survey
from cavity.tree.temperature import dynamic_temperature
from cavity.tree.thresholds import Thresholds, thresholds
from hypergraph.support.arguments import check_public_calls

if TYPE_CHECKING:
    from cavity import irregular, large_k

__all__ = [
    "Beliefs",
    "Bounds",
    "Decimation",
    "HardFields",
    "NotQuietWarning",
    "Planted",
    "RSSolution",
    "RealThreshold",
    "Reconstruction",
    "Survey",
    "Thresholds",
    "belief_propagation",
    "bounds",
    "complexity",
    "decimate",
    "dynamic_temperature",
    "dynamic_threshold",
    "hard_fields",
    "irregular",
    "large_k",
    "perturbation_growth",
    "plant",
    "plant_in",
    "reconstruct",
    "rs_solution",
    "satisfiability_threshold",
    "survey",
    "thresholds",
]
check_public_calls(__name__)


def __getattr__(name: str) -> Any:
    """These load scipy, which would double the start-up of everything else."""
    if name not in ("irregular", "large_k"):
        raise AttributeError(f"module 'cavity' has no attribute {name!r}")
    return import_module(f"cavity.{name}")
