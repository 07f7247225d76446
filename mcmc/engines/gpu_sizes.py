"""The GPU memory of instances and chains, as far as it is known without them."""

import math

_LARGEST_LISTED = 9  # size of a hyperedge


def row_form(size: int | None, n_vertices: int, is_signed: bool) -> tuple[int, int]:
    """The size whose members a row lists, or 0 if rows hold ranges; and the bytes of an entry."""
    listed = size if size and size <= _LARGEST_LISTED else 0
    return listed, 2 if listed and n_vertices <= 2 ** (16 - is_signed) else 4


def row_words(listed: int, id_bytes: int) -> int:
    """Padded, so that a row takes few loads."""
    n_bytes = (listed - 1 if listed else 2) * id_bytes
    return 1 if n_bytes <= 4 else 2 * math.ceil(n_bytes / 8)


def incidence_bytes(listed: int, id_bytes: int) -> int:
    """A row, and with ranges the member itself."""
    return 4 * (row_words(listed, id_bytes) + (not listed))


def least_incidence_bytes(size: int | None, n_vertices: int) -> int:
    return incidence_bytes(*row_form(size, n_vertices, False))


def most_bytes(n_vertices: int, n_incidences: int) -> tuple[int, int]:
    """Upper estimates for an instance, and for each chain on it."""
    is_narrow = n_vertices <= 2**15  # a vertex and a sign fit in 16 bits
    return (16 if is_narrow else 32) * n_incidences + 8 * n_vertices, 24 * n_vertices + 4096
