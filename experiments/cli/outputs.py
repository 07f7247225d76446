"""No command writes over a file that it reads, or writes one file twice."""

import os
import stat
from argparse import Namespace
from collections.abc import Iterable

from hypergraph import InputError
from hypergraph.files.simplices import other_half
from hypergraph.spellings import knots_in
from hypergraph.support.atomic import PathLike, check_writable, is_dash

# The arguments, of any command, that may name a file.
INPUTS = ("input", "instance", "file", "colouring", "start", "bias", "tree_bias", "degrees")
OUTPUTS = ("output", "plot", "plot_shares", "save_instance", "colouring_output", "data")

_STANDARD_INPUT, _STANDARD_OUTPUT = 0, 1


def _identity(path: PathLike, dash: int) -> object:
    """The same under every name and link of a file. None for a pipe or a device."""
    try:
        found = os.stat(dash if is_dash(path) else path)
    except OSError, ValueError:
        return None
    return (found.st_dev, found.st_ino) if stat.S_ISREG(found.st_mode) else None


def flagged_inputs(args: Namespace) -> list[str]:
    values = filter(None, (getattr(args, name, None) for name in INPUTS))
    return [path for value in values for path in (value if isinstance(value, list) else [value])]


def check_outputs(args: Namespace, inputs: Iterable[PathLike] = (), **chosen: PathLike) -> None:
    """Refuse a destination that cannot be written, or that is another of the command's files.

    This runs for every command before it starts. One that reads further `inputs`, or has `chosen`
    a name that no flag gave, calls it again.
    """
    read = [*flagged_inputs(args), *inputs]
    read += [knot for text in flagged_inputs(args) for knot in knots_in(text)]
    read += [half for path in read if (half := other_half(path))]
    taken = {_identity(path, _STANDARD_INPUT): f"the input {path}" for path in read}
    outputs = {name: getattr(args, name, None) for name in OUTPUTS} | chosen
    for name, path in outputs.items():
        if path is None:
            continue
        if name in chosen or "out" not in args:  # the folder --out may not exist yet
            check_writable(path)
        is_new = not is_dash(path) and not os.path.exists(path)
        identity = os.path.realpath(path) if is_new else _identity(path, _STANDARD_OUTPUT)
        if identity and identity in taken:
            raise InputError(f"cannot write {path}: {taken[identity]} would be overwritten")
        taken[identity] = f"the output {path}"
