"""What becomes of a stored file that fails its checks."""

import warnings
from contextlib import suppress
from pathlib import Path


def set_aside(path: Path, consequence: str, fault: str = "is damaged") -> None:
    """Rename the file, so that it can neither stop the next run nor be overwritten."""
    note = f"{path} {fault}"
    with suppress(OSError):  # a read-only folder, or another process was quicker
        note += f", and is kept as {path.replace(path.with_suffix('.damaged')).name}"
    warnings.warn(f"{note}; {consequence}", stacklevel=3)
