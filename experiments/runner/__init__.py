"""Independent tasks on local or Dask workers, each with one result file, resumable."""

from experiments.runner.runner import Runner
from experiments.runner.task import Outcome, Task

__all__ = ["Outcome", "Runner", "Task"]
