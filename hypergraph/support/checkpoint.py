"""Checkpoints of a long run: named arrays in a versioned .npz file."""

import hashlib
import io
import time
import warnings
from collections.abc import Callable
from functools import cache

import numpy as np

from hypergraph.support.atomic import PathLike, atomic_writer, check_writable
from hypergraph.support.checks import InputError
from hypergraph.support.damage import set_aside
from hypergraph.support.types import Array

_FORMAT, _VERSION = "hyperbias-checkpoint", 2


class ForeignFileError(InputError):
    """The file at a checkpoint's path is something else, or the checkpoint of another run."""


def _kept(part: object) -> Array | bytes:
    """As it is now. Only an array that cannot change, such as a hypergraph's, needs no copy."""
    if not isinstance(part, np.ndarray):
        return repr(part).encode()
    return part if part.flags.owndata and not part.flags.writeable else part.tobytes()


def deferred_digest(*parts: object) -> Callable[[], str]:
    """The `digest` of the parts as they are now, computed when it is first asked for."""
    kept = [*map(_kept, parts)]

    def compute() -> str:
        hasher = hashlib.sha256()
        for part in kept:
            hasher.update(part if isinstance(part, bytes) else part.tobytes())
        return hasher.hexdigest()

    return cache(compute)


def digest(*parts: object) -> str:
    """A hash of arrays and plain values, which tells one run from another."""
    return deferred_digest(*parts)()


def _from_version_1(arrays: dict[str, Array]) -> dict[str, Array]:
    """It had the search's arrays beside the driver's, and decimation had a layout of its own."""
    if "done" in arrays:  # rounds of 4 sweeps, and messages [incidence, w, colour] with a spare row
        eta = arrays["eta"][:-1].reshape(-1, 2, 2).swapaxes(1, 2)
        arrays = arrays | {"eta": eta, "sweep": 4 * arrays["done"], "trace": np.zeros((0, 7))}
    return arrays | {f"search.{name}": array for name, array in arrays.items()}


def _unpack(content: bytes) -> dict[str, Array] | None:
    """None unless it is a whole .npz file."""
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as stored:
            # One wrong length can hide entries, or end a read before its checksum is compared.
            promised = int.from_bytes(content[-12:-10], "little")  # in the zip's last record
            if len(stored) == promised and stored.zip.testzip() is None:
                return dict(stored)
    except MemoryError:
        raise
    except Exception:  # zipfile and numpy answer damage with a dozen kinds
        return None
    return None


def _was_a_checkpoint(content: bytes) -> bool:
    """Whether this is what a crash or a bad disk leaves of one, and not some file of the user's."""
    return b"PK".startswith(content[:2]) or not any(content[:4]) or b"identity.npy" in content


class Checkpoint:
    """The file in which one run, named by `identity`, saves itself `every` so many seconds.

    `identity` is a function, since it hashes the instance and most runs end before they need it.
    Engines lay out their state in their own ways, so only the same kind of `device` resumes it.
    """

    def __init__(
        self, path: PathLike, identity: Callable[[], str], every: float, device: str = "cpu"
    ) -> None:
        self._path = check_writable(path)
        self._identity, self._every, self._device = identity, every, device
        self._saved_at = time.monotonic()

    def load(self) -> dict[str, Array] | None:
        """The saved arrays. A damaged checkpoint costs only time: the run starts again."""
        if not self._path.exists():
            return None
        content = self._path.read_bytes()
        if (arrays := _unpack(content)) is None and _was_a_checkpoint(content):
            set_aside(self._path, "the run starts anew")
            return None
        if arrays is None or str(arrays.get("format")) != _FORMAT:
            raise ForeignFileError(f"{self._path} exists and is not a checkpoint")
        if arrays["version"] > _VERSION:
            raise InputError(f"the checkpoint {self._path} needs a newer hyperbias")
        if (device := str(arrays.get("device", "cpu"))) != self._device:
            raise ForeignFileError(
                f"the checkpoint {self._path} belongs to a run on the device {device}: "
                f"resume it there, or move it away to start anew on {self._device}"
            )
        if str(arrays["identity"]) != self._identity():
            raise ForeignFileError(f"the checkpoint {self._path} belongs to a different run")
        return _from_version_1(arrays) if arrays["version"] == 1 else arrays

    def save(self, arrays: Callable[[], dict[str, Array]], *, now: bool = False) -> bool:
        """Whether it was time to."""
        if not now and time.monotonic() - self._saved_at < self._every:
            return False
        header = {"format": _FORMAT, "version": _VERSION, "identity": self._identity()}
        state = {name: np.asarray(value) for name, value in arrays().items()}
        if odd := [name for name, array in state.items() if array.dtype.hasobject]:
            raise InputError(f"a snapshot holds numbers or text, and {odd[0]!r} does not")
        try:
            with atomic_writer(self._path) as stream:
                np.savez(stream, **header, device=self._device, **state)  # type: ignore[arg-type]
        except OSError as error:  # the run itself is still good
            warnings.warn(f"no checkpoint in {self._path}: {error.strerror}", stacklevel=2)
        self._saved_at = time.monotonic()
        return True
