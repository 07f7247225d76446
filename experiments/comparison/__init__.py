"""A fair comparison of biases and solvers, on the same instances."""

from experiments.comparison.analysis import Comparison
from experiments.comparison.design import Arm, Design, compare

__all__ = ["Arm", "Comparison", "Design", "compare"]
