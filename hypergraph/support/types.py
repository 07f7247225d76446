"""Array aliases shared by all packages."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[Any]
type Floats = NDArray[np.floating[Any]]
type Ints = NDArray[np.integer[Any]]
type Spins = NDArray[np.int8]
Seed = int | np.random.SeedSequence | None  # public, and a `type` would not serve isinstance
