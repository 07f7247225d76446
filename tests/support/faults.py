"""Damage to files, and the state of processes and studies after a kill."""

import csv
import signal
from pathlib import Path

import numpy as np
import psutil
from helpers import wait_until


def damaged(content, seed, repeats):
    """Emptied, all zeros, and then `repeats` times: cut short, a block zeroed, a bit flipped."""
    rng = np.random.default_rng(seed)
    yield b""
    yield bytes(len(content))
    yield bytes(min(512, len(content) // 2)) + content[min(512, len(content) // 2) :]
    for place in rng.integers(len(content) - 1, size=repeats):
        yield content[:place]
        yield content[:place] + bytes(len(content[place:][:64])) + content[place + 64 :]
        yield flipped(content, place, rng.integers(8))


def flipped(content, place, bit):
    return content[:place] + bytes([content[place] ^ 1 << bit]) + content[place + 1 :]


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def marked(mark):
    """The processes that have left this mark, once there is one."""
    wait_until(lambda: any(Path().glob(f"*.{mark}")))
    return [int(path.stem) for path in Path().glob(f"*.{mark}")]


def hear_ctrl_c():
    """A `preexec_fn`: a shell's background jobs, such as these tests, may ignore SIGINT."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def rows(folder):
    """The table of a study, less its timings."""
    with open(Path(folder, "results.csv")) as stream:
        return [
            {k: v for k, v in row.items() if k != "cpu_seconds"} for row in csv.DictReader(stream)
        ]
