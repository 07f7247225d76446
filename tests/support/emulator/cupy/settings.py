"""The emulated machine, read from EMULATOR_* at each use so that child processes share it."""

import os
from typing import NamedTuple


class Settings(NamedTuple):
    gpus: int = 1
    memory: int = 2**31  # bytes on each
    driver: int = 13000  # its version; 0 is none
    cupy: str = "14.2.0"
    compiler: int = 121  # the newest architecture that NVRTC knows; 0 hides NVRTC
    broken: str = ""  # what makes every build fail: "builtins", "headers" or "cache"
    architecture: int = 90
    processors: int = 4
    shared: int = 227 * 1024  # the most bytes that a block can opt in to
    races: int = 0  # 1 looks for them, which is slower
    order: str = "forward"  # of threads and blocks; or "reversed", or "shuffled"


def settings():
    return Settings(
        *(
            type(default)(os.environ.get(f"EMULATOR_{name.upper()}", default))
            for name, default in Settings._field_defaults.items()
        )
    )
