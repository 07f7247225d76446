"""A fair comparison of biases and solvers, on the same instances."""

from experiments.workflows.benchmark.design import Arm, Design
from experiments.workflows.benchmark.result import (
    Cell,
    Comparison,
    Gain,
    HalfSolved,
    Limit,
    Pair,
    RunRow,
    Scaling,
    Tuning,
)
from experiments.workflows.benchmark.running import compare
from hypergraph.support.arguments import check_public_calls

__all__ = [
    "Arm",
    "Cell",
    "Comparison",
    "Design",
    "Gain",
    "HalfSolved",
    "Limit",
    "Pair",
    "RunRow",
    "Scaling",
    "Tuning",
    "compare",
]
check_public_calls(__name__)
