"""The cavity method on the trees of Erdos-Renyi, or of any law of degrees.

The functions mirror those of `cavity`, with an ensemble in place of k and l, and with thresholds
in alpha, the hyperedges per vertex.
"""

from cavity.irregular.bounds import IrregularBounds, bounds
from cavity.irregular.reconstruction import IrregularReconstruction, complexity, reconstruct
from cavity.irregular.rs import IrregularRS, rs_solution
from cavity.irregular.steering import DynamicThreshold, dynamic_temperature, dynamic_threshold
from cavity.irregular.survey import satisfiability_threshold
from cavity.irregular.thresholds import IrregularThresholds, thresholds
from hypergraph.support.arguments import check_public_calls

__all__ = [
    "DynamicThreshold",
    "IrregularBounds",
    "IrregularRS",
    "IrregularReconstruction",
    "IrregularThresholds",
    "bounds",
    "complexity",
    "dynamic_temperature",
    "dynamic_threshold",
    "reconstruct",
    "rs_solution",
    "satisfiability_threshold",
    "thresholds",
]
check_public_calls(__name__)
