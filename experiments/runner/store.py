"""The folder in which finished tasks are kept."""

import errno
import json
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from experiments.runner.task import Outcome, Task
from experiments.storage.revisions import FIRST_REVISION, correction_missed, revision_of
from experiments.storage.sealed import checksum
from experiments.text.strict_json import Json, dumps
from hypergraph import InputError
from hypergraph.support.atomic import PARTIAL_SUFFIX, PathLike, make_folder, write_text
from hypergraph.support.damage import set_aside

_FORMAT, _VERSION = "hyperbias-result", 1
_WRITERS = 4
_NO_LOCKS = errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, 524  # the last is Linux's ENOTSUPP


def _checksum(record: Json) -> str:
    return checksum([record[name] for name in ("kind", "parameters", "result")])


def _read_record(path: Path, task: Task) -> Json | None:
    """None if the file is damaged."""
    try:
        record = json.loads(path.read_bytes())
        version = record["format_version"] if record["format"] == _FORMAT else None
        if (
            version == _VERSION
            and Task(record["kind"], record["parameters"]).key == task.key
            and record["checksum"] == _checksum(record)
            and isinstance(record["version"], str)
            and isinstance(record.setdefault("revision", FIRST_REVISION), int)
        ):
            return record
    except ValueError, KeyError, TypeError, RecursionError:
        return None
    if isinstance(version, int) and version > _VERSION:
        raise InputError(
            f"{path} has format version {version}: it needs a newer hyperbias. "
            "Or move it away, and its task is computed again"
        )
    return None


class Store:
    """`results/KEY.json` for each finished task, and `checkpoints/KEY.npz` for a running one.

    Until it is opened, it changes nothing on disk.
    """

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder).absolute()
        self._is_open = False
        # The fallback is a marker file, which a job killed on another node would leave for ever.
        self._lock = FileLock(self.folder / ".lock", thread_local=False, fallback_to_soft=False)

    def open(self) -> None:
        """Take the folder for writing. The lock dies with the process, however that ends."""
        make_folder(self.folder)
        folders = [make_folder(self.folder / name) for name in ("results", "checkpoints")]
        if self._take_lock():  # so no partial file is another run's
            for folder in folders:
                for partial in folder.glob(f".*{PARTIAL_SUFFIX}"):
                    partial.unlink(missing_ok=True)
        self._is_open = True

    def _take_lock(self) -> bool:
        """False where the file system has no locks. Two runs then repeat work, but lose none."""
        try:
            self._lock.acquire(timeout=0.5)
        except Timeout:
            raise InputError(
                f"another run is using {self.folder} and holds {self._lock.lock_file}; "
                "wait for it to end"
            ) from None
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            warnings.warn(
                f"cannot lock {self._lock.lock_file} on this file system, "
                "so a second run on the folder will not be refused",
                stacklevel=2,
            )
        return self._lock.is_locked

    def close(self) -> None:
        self._is_open = False
        self._lock.release()

    def _path(self, task: Task) -> Path:
        return self.folder / "results" / f"{task.key}.json"

    def checkpoint(self, task: Task) -> Path:
        return self.folder / "checkpoints" / f"{task.key}.npz"

    def load(self, task: Task) -> Outcome | None:
        """None if the result is missing, damaged, or older than a correction that affects it."""
        path = self._path(task)
        if not path.exists():
            return None
        if (record := _read_record(path, task)) is None:
            if self._is_open:
                set_aside(path, "its task is computed again")
            return None
        if fault := correction_missed(
            task.kind, task.parameters, record["result"], record["revision"]
        ):
            suffix = f".revision-{record['revision']}"
            if self._is_open:
                path.replace(path.with_suffix(suffix))
            warnings.warn(  # the same text for a whole kind, so that it is shown once
                f"some {task.kind} results in {self.folder} are older than a correction "
                f"({fault}). A run computes them again, and keeps the old as results/*{suffix}",
                stacklevel=1,
            )
            return None
        version, card = record["version"], record.get("card")
        return Outcome(task, record["result"], version=version, stored=True, card=card)

    def tasks(self) -> Iterator[Task]:
        """Those that have a readable file, which `load` may yet reject."""
        for path in (self.folder / "results").glob("*.json"):
            with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
                record = json.loads(path.read_bytes())
                yield Task(record["kind"], record["parameters"])

    def save(self, outcome: Outcome) -> None:
        task = outcome.task
        record = {
            "format": _FORMAT,
            "format_version": _VERSION,
            "version": outcome.version,
            "revision": revision_of(task.kind),
            "device": outcome.device,
            "card": outcome.card,
            "kind": task.kind,
            "parameters": task.parameters,
            "result": outcome.result,
        }
        try:
            write_text(self._path(task), dumps(record | {"checksum": _checksum(record)}) + "\n")
        except OSError as error:
            raise InputError(
                f"cannot store a result in {self.folder}: {error.strerror}. "
                "The stored ones are safe, and the same command resumes from them"
            ) from None
        self.checkpoint(task).unlink(missing_ok=True)

    def save_all(self, outcomes: list[Outcome]) -> None:
        """A batch is stored by threads, which wait for the disk together and outlast a Ctrl-C."""

        def save_each(share: list[Outcome]) -> None:
            for outcome in share:
                self.save(outcome)

        if len(outcomes) < 2:
            save_each(outcomes)
            return
        shares = [outcomes[first::_WRITERS] for first in range(_WRITERS)]
        with ThreadPoolExecutor(_WRITERS) as threads:
            for saved in [threads.submit(save_each, share) for share in shares]:
                saved.result()
