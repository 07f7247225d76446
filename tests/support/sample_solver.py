"""The command line, with a solver that never ends and is whole only between its sweeps."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from experiments.solving import Search, Solver, register_solver


class Endless(Search):
    """It leaves the marks PID.started, and PID.stuck if the file `stall` holds up a sweep."""

    def __init__(self, graph, plan, seed, start):
        super().__init__(graph)
        self.counts, self.is_under_way = np.zeros(2, int), False
        if Path("with-child").exists():
            Path(f"{subprocess.Popen(['sleep', '600']).pid}.child").touch()

    def advance(self, start, stop):
        assert self.counts.tolist() == [start, start]
        self.counts[0] += 1
        if self.is_under_way:
            Path(f"{os.getpid()}.started").write_text(str(start))
        time.sleep(0.05)
        if self.is_under_way and Path("stall").exists():
            Path(f"{os.getpid()}.stuck").touch()
            time.sleep(600)
        if self.is_under_way and Path("external").exists():
            subprocess.run(["sh", "-c", "touch $$.child; exec sleep 600"], check=True)
        self.is_under_way = True
        self.counts[1] += 1
        return 1

    def best_colouring(self):
        return np.ones(self.graph.n_vertices)

    def snapshot(self):
        return {"counts": self.counts}

    def restore(self, saved):
        self.counts = saved["counts"]


if __name__ == "__main__":
    from experiments.__main__ import main

    register_solver(Solver("endless", Endless))
    sys.exit(main(sys.argv[1:]))
