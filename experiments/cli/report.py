"""What a command hands back, and how it is laid out for people."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from experiments._json import Json

OK, CHECK_FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


@dataclass
class Report:
    """`writers` make the files. One that fails costs neither the others nor the report."""

    text: str
    data: Json
    status: int = OK
    writers: list[Callable[[], object]] = field(default_factory=list)


def cell(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def table(rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> str:
    """Aligned columns. Without a header, it serves for labelled lines too."""
    lines = [[cell(value) for value in row] for row in ([header] if header else []) + [*rows]]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    padded = (map(str.ljust, line, widths) for line in lines)
    return "\n".join("  ".join(cells).rstrip() for cells in padded)


def paragraphs(*parts: str | None) -> str:
    return "\n\n".join(filter(None, parts))


def describe_l(k: int, l: int) -> str:
    return f"k = {k}, l = {l} (degree {l + 1}, alpha = {(l + 1) / k:.4g})"


def describe_beta(beta: float) -> str:
    if beta == float("inf"):
        return "T = 0"
    return f"beta = {beta:g} (T = {1 / beta if beta else float('inf'):.4g})"


@contextmanager
def progress_bar(label: str, **options: Any) -> Iterator[Any]:
    """On stderr, and only if that is a terminal."""
    from tqdm import tqdm

    with tqdm(desc=label, disable=None, leave=False, **options) as bar:
        yield bar
