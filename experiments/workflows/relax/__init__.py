"""Equilibrium dynamics from planted starts: how slow it gets, and where it stops."""

from experiments.workflows.relax.result import Decay, Relaxation
from experiments.workflows.relax.running import relax
from experiments.workflows.statistics.divergence import PowerLaw
from hypergraph.support.arguments import check_public_calls

__all__ = ["Decay", "PowerLaw", "Relaxation", "relax"]
check_public_calls(__name__)
