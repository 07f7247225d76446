"""The GPUs that tasks run on."""

import os
import socket
from typing import NamedTuple

from hypergraph.backends.cuda.gpu import open_gpu
from hypergraph.backends.cuda.installation import count_gpus
from hypergraph.backends.devices import parse_device


class Card(NamedTuple):
    """A GPU, as the worker that has it sees it."""

    name: str
    identity: str  # the same in all processes
    free_bytes: int


def card_of(device: str) -> Card:
    """This makes the process a user of the card, so only its worker may ask."""
    gpu, visible = open_gpu(device), os.environ.get("CUDA_VISIBLE_DEVICES", "")
    part = visible if visible.startswith("MIG-") else ""  # the parts of a card share its bus
    card = Card(name_of(device), f"{socket.gethostname()} {gpu.bus_id} {part}", gpu.free_bytes())
    gpu.check_compiler()
    return card


def name_of(device: str) -> str:
    gpu = open_gpu(device)
    return f"{gpu.name} (cuda:{gpu.index})"


def local_devices(device: str, workers: int) -> list[str]:
    """One for each worker that is to start: "cuda" stands for all the cards of this machine."""
    if parse_device(device)[1] is not None:
        return [device]
    return [f"cuda:{index}" for index in range(min(count_gpus(), workers))]
