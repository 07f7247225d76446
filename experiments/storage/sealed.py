"""Small JSON files of the project's, with a format, a version and a checksum."""

import hashlib
import json
from pathlib import Path

from experiments.text.strict_json import Json, dumps
from hypergraph import InputError
from hypergraph.support.atomic import write_text


def checksum(content: object) -> str:
    return hashlib.sha256(dumps(content, sort_keys=True).encode()).hexdigest()


def write_sealed(path: Path, format: str, version: int, content: Json) -> None:
    document = {"format": format, "format_version": version} | content
    write_text(path, dumps(document | {"checksum": checksum(document)}) + "\n")


def read_sealed(path: Path, format: str, version: int) -> Json | None:
    """None if the file is damaged. The first release wrote no checksum."""
    try:
        document = json.loads(path.read_bytes())
        found = document["format_version"] if document["format"] == format else 0
        is_newer, sealed = found > version, document.pop("checksum", None)
    except ValueError, KeyError, TypeError, RecursionError:
        return None
    if is_newer:
        raise InputError(
            f"{path} has format version {found}: it needs a newer hyperbias, or to be moved away"
        )
    return document if found == version and sealed in (None, checksum(document)) else None
