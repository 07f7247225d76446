"""The cross-check: measurements on instances, each beside its prediction on the tree."""

from experiments.validation.checks import Check
from experiments.validation.crosscheck import CrossCheck, Settings, cross_check

__all__ = ["Check", "CrossCheck", "Settings", "cross_check"]
