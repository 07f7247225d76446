"""Compiled kernels on disk: never stale, never damaged, and shared by processes without a lock.

Numba's own cache misses a change in a callee in another file, runs whatever bytes it finds, and
writes an index apart from the code, so that a failed write pairs a key with another's code. Here a
kernel is one file, named by all that fixes its machine code, with a checksum of name and content.
"""

import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from hypergraph.support.atomic import atomic_writer
from hypergraph.support.checks import InputError
from hypergraph.support.damage import set_aside

_IMPORT = re.compile(r"\n(?:from|import) ([\w.]+)(?: import (\([^)]*\)|.*))?")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


@cache
def _cache_root() -> Path | None:
    """The first writable cache folder. Without one, kernels are compiled at every start."""
    for folder in (os.environ.get("NUMBA_CACHE_DIR"), platformdirs.user_cache_dir()):
        if folder:
            with suppress(OSError):
                root = Path(folder, "hyperbias").absolute()
                root.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=root).close()
                return root
    return None


@cache
def _file_of(name: str) -> str:
    """Empty for a function or a constant. A package may name modules that it has yet to load."""
    if loaded := getattr(sys.modules.get(name), "__file__", None):
        return loaded
    package, _, last = name.rpartition(".")
    if package and (parent := _file_of(package)).endswith("__init__.py"):
        stem = os.path.join(os.path.dirname(parent), last)
        return next(filter(os.path.isfile, (f"{stem}.py", f"{stem}/__init__.py")), "")
    return ""


@cache
def _source(module: str) -> tuple[bytes, list[str]]:
    """A hash of a module, and the modules that it imports from its own package or this one."""
    text = Path(path).read_bytes() if (path := _file_of(module)) else b""
    imported = [
        name
        for origin, members in _IMPORT.findall(f"\n{text.decode()}")
        if origin.partition(".")[0] in (module.partition(".")[0], "hypergraph")
        for name in (origin, *(f"{origin}.{word}" for word in re.findall(r"\w+", members)))
    ]
    return hashlib.sha256(text).digest(), [*filter(_file_of, dict.fromkeys(imported))]


@cache
def _fingerprint(module: str) -> str:
    """A hash of a module and of all that it imports from the project, at any depth."""
    digest, names = hashlib.sha256(), [module]
    for name in names:
        own, imported = _source(name)
        digest.update(own)
        names += [other for other in imported if other not in names]
    return digest.hexdigest()[:16]


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


class _KernelCache(NullCache):
    """What a numba dispatcher asks before it compiles a signature, and tells afterwards."""

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._function, self._folder = function, folder

    def _path(self, signature: Any, codegen: Any) -> Path:
        function = self._function
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        target = codegen.magic_tuple(), numba.config.BOUNDSCHECK, int(numba.config.OPT)
        closure = dumps([cell.cell_contents for cell in function.__closure__ or ()])
        origin = function.__module__, function.__code__.co_firstlineno, closure
        key = hashlib.sha256(repr((versions, target, origin, signature)).encode()).hexdigest()
        return self._folder / f"{function.__name__}-{key[:24]}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        path = self._path(signature, context.codegen())
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum != _checksum(path, content):
            set_aside(path, "the kernel is compiled again")
            return None
        try:
            stored_signature, code = pickle.loads(content)
        except ImportError, AttributeError:  # the class of an argument has moved
            return None
        # Two named tuples with different fields can print alike, and so share a file.
        return CompileResult._rebuild(context, *code) if stored_signature == signature else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        path = self._path(signature, compiled.codegen)
        content = dumps((signature, compiled._reduce()))
        with suppress(OSError, InputError):  # a full or read-only disk costs only time
            self._folder.mkdir(parents=True, exist_ok=True)
            with atomic_writer(path) as stream:
                stream.write(_checksum(path, content) + content)


def cache_on_disk(dispatcher: Any) -> None:
    """Call it at import, so that the hash is of the source that was loaded."""
    if root := _cache_root():
        function = dispatcher.py_func
        folder = root / "kernels" / _fingerprint(function.__module__)
        dispatcher._cache = _KernelCache(function, folder)
