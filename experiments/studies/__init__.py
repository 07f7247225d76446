"""Studies: a grid of tasks described in a TOML file."""

from experiments.studies.cost import estimate_cpu_seconds
from experiments.studies.grid import read_study
from experiments.studies.table import tidy_rows

__all__ = ["estimate_cpu_seconds", "read_study", "tidy_rows"]
