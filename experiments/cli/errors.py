"""The errors that a user can mend, which get a line and no traceback, and warnings."""

import sys

_shown: set[str] = set()


def expected_errors() -> tuple[type[Exception], ...]:
    """A function, since `--help` must not wait for the library to load."""
    from hypergraph import InputError

    return InputError, OSError, MemoryError


def print_warning(message: object, *details: object, **more: object) -> None:
    """Once, since Python forgets those it has shown whenever a library changes the filters."""
    if str(message) not in _shown:
        _shown.add(str(message))
        print(f"warning: {message}", file=sys.stderr)


def forget_warnings() -> None:
    """Before a new report, of which the same words may be true too."""
    _shown.clear()


def print_error(error: Exception) -> None:
    cause = str(error)
    if isinstance(error, MemoryError):
        cause = "there is not enough memory for this size"
    elif isinstance(error, OSError) and error.strerror:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    print(f"error: {cause}", file=sys.stderr)
