"""The project's own binary format, for large instances: arrays in a .npz archive."""

import io
import json
import zipfile
from typing import IO

import numpy as np

from hypergraph.files.jsontext import load_json
from hypergraph.files.memory import reserve, reserve_bytes
from hypergraph.files.parsed import Parsed, check_promised_vertices, plain_labels
from hypergraph.files.source import check_expansion
from hypergraph.instance import Hypergraph
from hypergraph.support.checks import InputError
from hypergraph.support.types import Array

_FORMAT = "hyperbias-hypergraph"
_UNSIGNED, _SIGNED = 1, 2  # versions: a release that knows no signs refuses the second
_END_RECORD = b"PK\x05\x06"


def _listed_entries(data: bytes) -> int:
    """The count in the archive's last record. zipfile ignores it, and so can miss an entry."""
    at = data.rindex(_END_RECORD) + 10
    return int.from_bytes(data[at : at + 2], "little")


def _load(data: bytes) -> dict[str, Array]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if len(archive.infolist()) != _listed_entries(data):
                raise zipfile.BadZipFile("an entry is missing")
            unpacked = sum(entry.file_size for entry in archive.infolist())
            check_expansion(len(data), unpacked)
            reserve_bytes(unpacked)
            # An entry is read whole, since only then is its checksum compared.
            return {
                name.removesuffix(".npy"): np.lib.format.read_array(
                    io.BytesIO(archive.read(name)), allow_pickle=False
                )
                for name in archive.namelist()
            }
    except InputError:
        raise
    except Exception as error:  # zipfile, its codecs and NumPy raise a dozen kinds on damage
        raise InputError(
            f"it is truncated, damaged, or not a .npz of plain arrays ({error})"
        ) from None


def _integer(arrays: dict[str, Array], name: str) -> int:
    if name not in arrays or arrays[name].ndim or arrays[name].dtype.kind not in "iu":
        raise InputError(f"its entry {name!r} is missing or not an integer")
    return int(arrays[name])


def read(data: bytes) -> Parsed:
    arrays = _load(data)
    if str(arrays.get("format")) != _FORMAT or not arrays.keys() >= {"offsets", "members"}:
        raise InputError("this .npz is not a hypergraph written by hyperbias")
    if (version := _integer(arrays, "version")) > _SIGNED:
        raise InputError(f"it has format version {version}, which needs a newer hyperbias")
    if (version == _SIGNED) != ("signs" in arrays):
        raise InputError(f"it is damaged: a file has signs if and only if its version is {_SIGNED}")
    n_vertices = _integer(arrays, "n_vertices")
    check_promised_vertices(n_vertices, arrays["members"].size, "it")
    labels = None
    if "labels" in arrays:
        labels = load_json(arrays["labels"].tobytes().decode(errors="replace"))
        if not isinstance(labels, list) or not {type(label) for label in labels} <= {int, str}:
            raise InputError("its labels are not a list of strings and integers")
    sizes = {"numbers": arrays["members"].size, "rows": arrays["offsets"].size}
    reserve(data, vertices=n_vertices, labels=len(labels or ()), **sizes)
    graph = Hypergraph(
        n_vertices, arrays["offsets"], arrays["members"], labels, arrays.get("signs")
    )
    return Parsed("npz", n_vertices, graph.offsets, graph.members, labels, signs=graph.signs)


def write(stream: IO[bytes], graph: Hypergraph) -> None:
    arrays = {
        "format": np.array(_FORMAT),
        "version": np.array(_UNSIGNED if graph.signs is None else _SIGNED),
        "n_vertices": np.array(graph.n_vertices),
        "offsets": graph.offsets,
        "members": graph.members,
    }
    if graph.signs is not None:
        arrays["signs"] = graph.signs
    if graph.labels != range(1, graph.n_vertices + 1):
        arrays["labels"] = np.frombuffer(json.dumps(plain_labels(graph)).encode(), np.uint8)
    buffer = io.BytesIO()  # an archive seeks, which a compressed stream cannot
    np.savez(buffer, **arrays)  # type: ignore[arg-type]
    stream.write(buffer.getbuffer())
