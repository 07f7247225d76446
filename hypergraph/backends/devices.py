"""The names of devices."""

import re
from collections.abc import Iterable

from hypergraph.support.checks import InputError, check_choice

DEVICES = ("cpu", "reference", "cuda")


def parse_device(device: object, kinds: Iterable[str] = DEVICES) -> tuple[str, int | None]:
    """The kind of device, and the number of the GPU in "cuda:N". No hardware is looked at."""
    if isinstance(device, str) and device.startswith("cuda:"):
        if not re.fullmatch(r"cuda:[0-9]{1,4}", device):
            raise InputError(f"unknown device {device!r}; number a GPU as in cuda:0 or cuda:1")
        return "cuda", int(device.removeprefix("cuda:"))
    if isinstance(device, str) and device.lower().startswith("gpu"):  # nearest to "cpu" in letters
        raise InputError(f"unknown device {device!r}; a GPU is the device cuda")
    return check_choice("device", device, kinds), None


def is_gpu(device: str) -> bool:
    return device.partition(":")[0] == "cuda"
