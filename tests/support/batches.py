"""Tiny batches, for the tests on the CPU and on a GPU."""

from itertools import count

import numpy as np

import hypergraph as hg
import mcmc

# From easy to unsatisfiable, and of unlike sizes.
GRAPHS = [hg.random_regular(3, l, n, seed=1) for l, n in ((1, 18), (2, 9), (4, 15), (11, 12))]
SCHEDULE, PATH = mcmc.Schedule.linear(0.8, 0.1, 30), "eps=0.3 to eps=0"


def essence(run):
    """All of a run but its seconds."""
    fields = vars(run) | {f"trace.{name}": value for name, value in vars(run.trace).items()}
    del fields["cpu_seconds"], fields["trace"]
    return {name: np.asarray(value).tolist() for name, value in fields.items()}


def stop_after(chunks):
    asked = count()
    return lambda: next(asked) >= chunks
