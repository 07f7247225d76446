"""Chains on an instance: annealing, other solvers, and equilibrium measurements."""

from hypergraph.search.driver import Controls
from hypergraph.search.run import Interrupted, Progress, Run, Trace
from hypergraph.support.arguments import check_public_calls
from hypergraph.support.pickles import keep_old_modules
from hypergraph.support.statistics import correlated_mean
from mcmc.annealing import anneal, focused_search
from mcmc.batches import anneal_many
from mcmc.chain import Chain
from mcmc.observables import (
    Autocorrelation,
    Averages,
    autocorrelation,
    measure,
    overlap,
    replica_overlap,
)
from mcmc.schedule import Schedule
from mcmc.tempering import parallel_tempering
from mcmc.whitening import Whitening, whiten

__all__ = [
    "Autocorrelation",
    "Averages",
    "Chain",
    "Controls",
    "Interrupted",
    "Progress",
    "Run",
    "Schedule",
    "Trace",
    "Whitening",
    "anneal",
    "anneal_many",
    "autocorrelation",
    "correlated_mean",
    "focused_search",
    "measure",
    "overlap",
    "parallel_tempering",
    "replica_overlap",
    "whiten",
]
check_public_calls(__name__)
keep_old_modules(__name__, _driver=__name__)
