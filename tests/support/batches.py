"""Tiny batches, for the tests on the CPU and on a GPU."""

from contextlib import suppress
from itertools import count
from types import SimpleNamespace

import numpy as np

import hypergraph as hg
import mcmc
from hypergraph.support import checkpoint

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


CUTS = "should_stop", "crash"


def check_no_replay(device, cut, monkeypatch):
    """The batch is cut after sweep 20, when some of its runs are solved. A sweep takes a second."""

    def tick(state):
        told.append(state.sweep)
        if cut == "crash" and state.sweep == 21:
            raise SystemExit

    def run(**controls):
        return mcmc.anneal_many(GRAPHS, SCHEDULE, seeds=range(4), device=device, **controls)

    whole, told = run(), [0]
    assert any(0 < each.sweeps < 20 for each in whole)
    monkeypatch.setattr(checkpoint, "time", SimpleNamespace(monotonic=lambda: told[-1]))
    saving = {"checkpoint": "saved", "checkpoint_seconds": 20 if cut == "crash" else 1000}
    with suppress(SystemExit):
        run(progress=tick, should_stop=lambda: cut != "crash" and told[-1] == 20, **saving)
    later = []
    resumed = run(progress=lambda state: later.append(state.sweep), **saving)
    assert later == [*range(21, 31)]
    assert [*map(essence, resumed)] == [*map(essence, whole)]
