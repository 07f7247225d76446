"""The text that is compiled for a .cu file, and the parameters of its kernels."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

Define = int | np.dtype | type[np.generic]
_COMMON = Path(__file__).with_name("common.cuh")
_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)
_COMMENT = re.compile(r"//.*?$|/\*.*?\*/", re.MULTILINE | re.DOTALL)
_KERNEL = re.compile(r"^KERNEL\s+(?:__launch_bounds__\(.*?\)\s+)?(\w+)\(([^)]*)\)", re.MULTILINE)
_NAMES = {
    **{np.dtype(f"{kind}{size}"): f"{kind}{8 * size}" for kind in "iu" for size in (1, 2, 4, 8)},
    np.dtype(np.float32): "float",
    np.dtype(np.float64): "double",
    np.dtype(bool): "bool",
}
_TYPES = {name: dtype for dtype, name in _NAMES.items()} | {"int": np.dtype(np.int32)}


class Parameter(NamedTuple):
    name: str
    dtype: np.dtype
    is_array: bool


def assemble(path: Path, defines: Mapping[str, Define]) -> str:
    """The common header, the defines, and the file with its includes written out.

    A whole number becomes a macro, a NumPy type a typedef, and a record type a struct.
    CuPy's cache would not notice a change in a file that the compiler included.
    """
    declarations = [_declare(name, value) for name, value in defines.items()]
    return "\n".join([_expand(_COMMON, set()), *declarations, _expand(path, set())])


def _expand(path: Path, seen: set[Path]) -> str:
    if path in seen:
        return ""
    seen.add(path)
    text = path.read_text(encoding="utf-8")

    def included(match: re.Match[str]) -> str:
        next_line = text.count("\n", 0, match.end()) + 2
        return f'{_expand(path.parent / match[1], seen)}\n#line {next_line} "{path.name}"'

    return f'#line 1 "{path.name}"\n{_INCLUDE.sub(included, text)}'


def _declare(name: str, value: Define) -> str:
    if not isinstance(value, np.dtype | type):
        return f"#define {name} {int(value)}"
    dtype: np.dtype[Any] = np.dtype(value)
    if dtype.names is None:
        return f"typedef {_NAMES[dtype]} {name};"
    fields = " ".join(
        f"{_NAMES[dtype[field].base]} {field}{''.join(f'[{n}]' for n in dtype[field].shape)};"
        for field in dtype.names
    )
    check = f'static_assert(sizeof({name}) == {dtype.itemsize}, "the dtype needs align=True");'
    return f"struct {name} {{ {fields} }};\n{check}"


def signatures(source: str, defines: Mapping[str, Define]) -> dict[str, list[Parameter]]:
    """The parameters of each kernel. CuPy itself would pass whatever it is given."""
    types = _TYPES | {
        name: np.dtype(value)
        for name, value in defines.items()
        if isinstance(value, np.dtype | type)
    }

    def parameter(text: str) -> Parameter:
        kind, name = (w for w in re.findall(r"\w+", text) if w not in ("const", "__restrict__"))
        return Parameter(name, types[kind], "*" in text)

    return {
        name: [parameter(text) for text in parameters.split(",")]
        for name, parameters in _KERNEL.findall(_COMMENT.sub("", source))
    }
