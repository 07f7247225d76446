"""Files that land by rename, so that none is ever seen half written; and streams."""

import os
import re
import reprlib
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from hypergraph.support.checks import InputError

PathLike = str | os.PathLike[str]
PARTIAL_SUFFIX = ".partial"
STANDARD_STREAM = "-"

_DESCRIPTOR = re.compile(r"/(?:dev|proc/self|proc/thread-self)/fd/([0-9]{1,9})")
_STANDARD_DESCRIPTORS = {"/dev/stdin": 0, "/dev/stdout": 1, "/dev/stderr": 2}
_MAX_LINKS = 40


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise InputError(f"expected the name of a file, got {reprlib.repr(path)}")
    return Path(path)


def is_dash(path: PathLike) -> bool:
    """Whether `path` is "-", which is standard input or output, and never a file."""
    return str(as_path(path)) == STANDARD_STREAM


def descriptor_of(path: PathLike) -> int | None:
    """The open descriptor that `path` names. Opening it anew would lose its place and mode."""
    name = os.path.abspath(as_path(path))
    for _ in range(_MAX_LINKS):
        if found := _DESCRIPTOR.fullmatch(name):
            return int(found[1])
        if name in _STANDARD_DESCRIPTORS or not os.path.islink(name):
            break
        name = os.path.normpath(os.path.join(os.path.dirname(name), os.readlink(name)))
    return _STANDARD_DESCRIPTORS.get(name)


def is_standard_output(path: PathLike) -> bool:
    return is_dash(path) or descriptor_of(path) == 1


def is_stream(path: PathLike) -> bool:
    """A standard stream, a device or a pipe: it has no extension, and a rename would destroy it."""
    if is_dash(path) or descriptor_of(path) is not None:
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def check_writable(path: PathLike) -> Path:
    """Refuse a destination that could not be written, before any work is spent on it."""
    target = as_path(path)
    if is_stream(target):
        return target
    if target.is_dir():
        raise InputError(f"cannot write {target}: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {target}: the folder {target.parent} does not exist")
    if not os.access(target.resolve().parent, os.W_OK):
        raise InputError(f"cannot write {target}: the folder {target.parent} is read-only")
    return target


@contextmanager
def _stream_writer(target: Path) -> Iterator[BinaryIO]:
    if is_standard_output(target) and hasattr(sys.stdout, "buffer"):
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    descriptor = 1 if is_dash(target) else descriptor_of(target)
    with open(target if descriptor is None else os.dup(descriptor), "wb") as stream:
        yield stream


@contextmanager
def atomic_writer(path: PathLike) -> Iterator[BinaryIO]:
    """A binary file that replaces `path` once the block has ended without an error."""
    target = check_writable(path)
    if is_stream(target):
        with _stream_writer(target) as stream:
            yield stream
        return
    target = target.resolve()  # write through a symbolic link, not over it
    partial = target.with_name(f".{secrets.token_hex(8)}{PARTIAL_SUFFIX}")
    try:
        with partial.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with atomic_writer(path) as stream:
        stream.write(text.encode())


def make_folder(path: PathLike) -> Path:
    """Create an output folder. Its parent must exist: a missing one is more likely a typo."""
    folder = Path(path)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    if not folder.parent.is_dir():
        raise InputError(f"cannot create {folder}: the folder {folder.parent} does not exist")
    folder.mkdir(exist_ok=True)
    return folder
