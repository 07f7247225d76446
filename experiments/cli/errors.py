"""The errors that a user can mend, which get a line and no traceback."""

import sys


def expected_errors() -> tuple[type[Exception], ...]:
    """A function, since `--help` must not wait for the library to load."""
    from hypergraph import InputError

    return InputError, OSError, MemoryError


def print_error(error: Exception) -> None:
    cause = str(error)
    if isinstance(error, MemoryError):
        cause = "there is not enough memory for this size"
    elif isinstance(error, OSError) and error.strerror:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    print(f"error: {cause}", file=sys.stderr)
