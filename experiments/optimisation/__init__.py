"""The search for the best bias."""

from experiments.optimisation.families import Family
from experiments.optimisation.objectives import AnnealingObjective, ThresholdObjective
from experiments.optimisation.search import Optimum, optimise

__all__ = ["AnnealingObjective", "Family", "Optimum", "ThresholdObjective", "optimise"]
