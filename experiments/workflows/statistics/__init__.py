"""Intervals for the comparison of solvers. All are two-sided, at 95 %."""

from experiments.workflows.statistics.crossing import half_solved, half_solved_difference
from experiments.workflows.statistics.intervals import (
    Interval,
    mean_interval,
    median_time,
    share_interval,
    sign_test,
)
from experiments.workflows.statistics.scaling import (
    algorithmic_threshold,
    decay_exponent,
    limit_energy,
    threshold_with_systematics,
)
from hypergraph.support.arguments import check_public_calls

__all__ = [
    "Interval",
    "algorithmic_threshold",
    "decay_exponent",
    "half_solved",
    "half_solved_difference",
    "limit_energy",
    "mean_interval",
    "median_time",
    "share_interval",
    "sign_test",
    "threshold_with_systematics",
]
check_public_calls(__name__)
