"""Text for people: cells, aligned tables and paragraphs."""

from collections.abc import Iterable, Sequence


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
    padded = (map(str.ljust, line, widths, strict=True) for line in lines)
    return "\n".join("  ".join(cells).rstrip() for cells in padded)


def paragraphs(*parts: str | None) -> str:
    return "\n\n".join(filter(None, parts))
