"""The search for the best bias."""

from experiments.workflows.optimise.families import Family
from experiments.workflows.optimise.objectives import (
    AlphaObjective,
    AnnealingObjective,
    Objective,
    ThresholdObjective,
)
from experiments.workflows.optimise.search import Generation, Optimum, optimise
from hypergraph.support.arguments import check_public_calls

__all__ = [
    "AlphaObjective",
    "AnnealingObjective",
    "Family",
    "Generation",
    "Objective",
    "Optimum",
    "ThresholdObjective",
    "optimise",
]
check_public_calls(__name__)
