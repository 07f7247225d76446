"""The text of a bias: its keys, its knots, and the presets and files that stand for it."""

import re
from pathlib import Path

from hypergraph import presets
from hypergraph.files.psi import Spelled, read_psi
from hypergraph.support.checks import InputError, suggestion

SPELLINGS = "uniform, eps=E, b=B[,eps=E], b1=B1,b2=B2[,eps=E], psi=V0,V1,...[,eps=E] or a file"
_KEYS = ("eps", "b", "b1", "b2", "psi", "split")
_BETWEEN_KNOTS = re.compile(r"(?<!\S)to(?!\S)", re.IGNORECASE)


def _is_file(text: str | Path) -> bool:
    try:
        return text == "-" or Path(text).is_file()
    except OSError, ValueError:  # a long table is too long for a file name
        return False


def names_a_file(text: str) -> bool:
    """Whether `Bias.parse` takes this text for the name of a file."""
    if text in presets.NAMES or text.strip().lower() == "uniform":
        return False
    return not ("=" in text or is_by_degree(text)) or _is_file(text)


def knots_in(text: str, folder: str | Path = "") -> list[str]:
    """The parts of "A to B to ...". The name of a file in `folder` is never cut."""
    knots = [knot.strip() for knot in _BETWEEN_KNOTS.split(text)]
    if len(knots) == 1 or _is_file(Path(folder, text)):
        return [text]
    if not all(knots):
        raise InputError(f"the path {text!r} needs a bias on each side of every 'to'")
    return knots


def look_up(text: str, k: int | None) -> Spelled:
    """What a preset's name or a file's stands for. A spelling stands for itself."""
    if text in presets.NAMES:
        return presets.spelled(text, k)
    if not names_a_file(text):
        return Spelled(text)
    if not _is_file(text):
        hint = suggestion(text, ("uniform", *presets.NAMES))
        raise InputError(f"the bias {text!r} is no file and no known form: {hint}use {SPELLINGS}")
    content = read_psi(text)
    if isinstance(content, Spelled):
        return content
    return Spelled(f"psi={','.join(map(repr, content))}")


def is_by_degree(spelling: str) -> bool:
    return spelling.lstrip().lower().startswith("degree") and bool({":", "="} & {*spelling})


def role_number(key: str) -> int | None:
    """The p of a key such as role2."""
    return int(key[4:]) if re.fullmatch("role(0|[1-9][0-9]?)", key) else None


def has_roles(spelling: str) -> bool:
    return bool(re.search(r"role\d+\s*=", spelling, re.IGNORECASE))


def fixed_spelling(text: str, k: int | None) -> str:
    """What the text stands for. A path is refused."""
    if not isinstance(text, str):
        raise InputError(f"a bias is parsed from text, got {text!r}")
    spelling = text if len(knots_in(text)) > 1 else look_up(text, k).spelling
    if len(knots_in(spelling)) > 1:
        raise moving_error(text)
    return spelling


def moving_error(path: object) -> InputError:
    return InputError(
        f"the bias {str(path)!r} moves along a schedule, and this needs a fixed one: give one of "
        "its knots, or a preset such as best-anneal; the solvers anneal and focused follow a path"
    )


def read_settings(text: str) -> dict[str, list[float]]:
    settings: dict[str, list[float]] = {}
    key = ""
    for item in text.split(","):
        name, is_setting, value = (part.strip() for part in item.rpartition("="))
        if is_setting:
            key = name.lower()
            if key not in _KEYS and role_number(key) is None:
                raise InputError(
                    f"unknown bias key {name!r}; {suggestion(key, _KEYS)}"
                    f"the keys are {', '.join(_KEYS)}, role0, role1, ..."
                )
            if key in settings:
                raise InputError(f"the bias {text!r} sets {key} twice")
        elif not key and value.lower() == "uniform":
            raise InputError(f"'uniform' stands alone: in {text!r}, write eps=0 for it")
        elif key not in ("psi", "split") and role_number(key) is None:
            raise InputError(
                f"{value!r} in the bias {text!r} has no key; write decimals with a point"
            )
        try:
            settings.setdefault(key, []).append(float(value))
        except ValueError:
            raise InputError(f"{key} in the bias {text!r} is not a number: {value!r}") from None
    return settings
