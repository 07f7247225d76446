"""A file's content, however it was compressed, encoded and ended its lines."""

import codecs
import importlib
import io
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

from hypergraph.files.memory import reserve_bytes
from hypergraph.support.atomic import PathLike, as_path, atomic_writer, check_writable, is_dash
from hypergraph.support.checks import InputError

MAX_BYTES = 8 << 30
MAX_EXPANSION = 200  # of a compressed file, once it has given more than _HARMLESS bytes
_HARMLESS = 32 << 20
_BLOCK = 16 << 20
_PIECE = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# For each extension, the module and how its data begin.
COMPRESSIONS = {
    ".gz": ("gzip", rb"\x1f\x8b"),
    ".bz2": ("bz2", rb"BZh[1-9](1AY&SY|\x17rE8P)"),
    ".xz": ("lzma", rb"\xfd7zXZ\x00"),
}
_FENCED = re.compile(r"```\w*(\n.*\n)```\s*+", re.DOTALL)
_OTHER_PACKINGS = (".zst", ".zip", ".7z", ".lz4", ".lzma", ".tar", ".tgz")
_NOT_TEXT = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a zip archive or a workbook, not text; "
    "unpack it or save it as CSV",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|\x04\x22\x4d\x18": "compressed, but not by gzip, bzip2 or xz; "
    "unpack it first",
    rb"(?s).{257}ustar(\x00|  \x00)": "a tar archive; unpack it first",
}


def unpacked_name(path: PathLike) -> str:
    """The file's name without any extension of a compression."""
    file = as_path(path)
    return file.stem if file.suffix.lower() in COMPRESSIONS else file.name


def suffix_of(path: PathLike) -> str:
    """The extension in lower case, behind any .gz, .bz2 or .xz."""
    return Path(unpacked_name(path).lower()).suffix


def _compressor(suffix: str) -> Any:
    """Imported on demand, since some builds of Python lack bz2 or lzma."""
    try:
        return importlib.import_module(COMPRESSIONS[suffix][0])
    except ImportError:
        raise InputError(f"this Python was built without support for {suffix}") from None


def check_expansion(packed: int, unpacked: int) -> None:
    if unpacked > max(_HARMLESS, MAX_EXPANSION * packed):
        raise InputError(
            f"it expands to over {MAX_EXPANSION} times its size, like a decompression bomb; "
            "if it is genuine, unpack it first"
        )


def _read_all(stream: IO[bytes], packed: int | None = None) -> bytes:
    parts, size = list[bytes](), 0
    while part := stream.read(_BLOCK):
        size += len(part)
        if packed is not None:
            check_expansion(packed, size)
        if size > MAX_BYTES:
            raise InputError(f"it holds more than the limit of {MAX_BYTES >> 30} GiB")
        if not parts and part.startswith(b"\0" * 4096):
            raise InputError("it is not a text file")
        reserve_bytes(size)
        parts.append(part)
    return b"".join(parts)


@lru_cache(maxsize=1)
def _standard_input(stream: Any) -> bytes:
    """Kept, since a pipe gives its content once, and a command may run for several biases."""
    if not hasattr(stream, "buffer"):
        raise InputError("there is no standard input")
    return _read_all(stream.buffer)


def _unpack(data: bytes, suffix: str) -> bytes:
    module = _compressor(suffix)
    try:
        return _read_all(module.open(io.BytesIO(data)), len(data))
    except (EOFError, OSError, zlib.error, getattr(module, "LZMAError", OSError)) as error:
        raise InputError(f"the {suffix} data are truncated or damaged ({error})") from None


def read_bytes(path: PathLike) -> bytes:
    """The content, unpacked if it is compressed, whatever the name. "-" is standard input."""
    if is_dash(path):
        data = _standard_input(sys.stdin)
    else:
        with open(path, "rb") as stream:
            data = _read_all(stream)
    for suffix, (_, start) in COMPRESSIONS.items():
        if re.match(start, data):
            return _unpack(data, suffix)
    return data


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > min(len(data), 400) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def read_text(path: PathLike, notes: list[str]) -> str:
    """The text, with plain line ends. An empty or binary file is refused."""
    return decode(read_bytes(path), notes)


def decode(data: bytes, notes: list[str]) -> str:
    for start, kind in _NOT_TEXT.items():
        if re.match(start, data):
            raise InputError(f"it is {kind}")
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"it starts as {encoding} text but is truncated or damaged") from None
        text = data.decode("cp1252", errors="replace").replace("\ufffd", "\0")
        notes.append("the text is not UTF-8, and was read as Windows-1252")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError(f"line {line_at(text, text.index(chr(0)))}: this is not text")
    if text.startswith("```") and (fenced := _FENCED.fullmatch(text)):  # pasted from Markdown
        text = fenced[1]
    if not re.search(r"\S", text):
        raise InputError("the file is empty")
    return text


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def excerpt(value: object) -> str:
    """A value as an error message quotes it."""
    shown = repr(value)
    return shown if len(shown) <= 60 else shown[:57] + "..."


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's name before any complaint about it."""
    path = "standard input" if is_dash(path) else path
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None


def check_present(path: PathLike) -> None:
    """For a file that is read only after long work. It is not opened, since it may be a pipe."""
    if not is_dash(path):
        with naming(path):
            os.stat(path)


def check_packing(path: PathLike) -> str:
    """The last extension of a destination, unless it promises a packing that we do not write."""
    suffix = check_writable(path).suffix.lower()
    if suffix in _OTHER_PACKINGS:
        raise InputError(f"cannot write {path}: to compress, use {', '.join(COMPRESSIONS)}")
    return suffix


class _InPieces(io.RawIOBase):
    """Feeds a compressor little at a time, since no signal is handled while it works."""

    def __init__(self, packed: IO[bytes]) -> None:
        self._packed = packed

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        return self._packed.write(data[:_PIECE])


@contextmanager
def destination(path: PathLike) -> Iterator[IO[bytes]]:
    """An atomic writer, which compresses if the name ends in .gz, .bz2 or .xz."""
    suffix = check_packing(path)
    with atomic_writer(path) as stream:
        if suffix not in COMPRESSIONS:
            yield stream
            return
        if suffix == ".gz":  # without a name or a time, so that equal content gives equal bytes
            packed = _compressor(suffix).GzipFile("", "wb", 6, stream, mtime=0)
        else:
            packed = _compressor(suffix).open(stream, "wb")
        with packed, io.BufferedWriter(_InPieces(packed)) as pieces:
            yield pieces
