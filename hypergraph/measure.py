"""A measure on the colourings of a hypergraph.

Equation numbers, here and in the other packages, are those of Budzynski and Semerjian,
arXiv:2007.10303. A colouring weighs

    prod_a omega(a) prod_i phi(i)                                           Eq. (3)

where omega is exp(-beta) for a monochromatic hyperedge, and phi is any positive function of how
the vertex's hyperedges are coloured around it, Eq. (4). Each hyperedge shows each of its members
a mark, the paper's w, and phi depends on the number of marks of each kind.
"""

import hashlib
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from types import NoneType

import numpy as np

from hypergraph.roles import forces, is_monochromatic
from hypergraph.support.checks import InputError, check_count, check_real
from hypergraph.support.types import Floats, Ints

_PROBED_SIZES = range(2, 13)
_PROBED_DEGREES = (*range(8), *np.geomspace(8, 2000, 24).astype(int).tolist())


class Moving:
    """The base of a path of measures, by which those that need a fixed one know it."""


class Measure(ABC):
    """Subclass it and define `log_weight`: the measure then runs wherever a bias does.

    Every measure runs on the reference engines. The compiled ones take the built-in families.
    """

    _also_given_as: tuple = str, NoneType, Callable, Moving  # for the checks of arguments

    @abstractmethod
    def log_weight(self, marks: Counter) -> float:
        """ln phi of a vertex. `marks[w]` of its hyperedges show it the mark w."""

    def mark(self, role: int, size: int) -> Hashable:
        """What a vertex sees of a hyperedge of this `size` in which `role` members have its colour.

        By default it sees the role, and 0 if the hyperedge is monochromatic, so `marks[1]` is p.
        The cavity method costs l to the power of the number of marks: merge those that you can.
        """
        return 0 if is_monochromatic(role, size) else role

    def log_splits(self, size: int) -> Floats:
        """ln omega of a hyperedge with 0 .. `size` vertices of one colour, beta aside.

        It must read the same backwards, and be 0 at both ends.
        """
        return np.zeros(check_count("size", size) + 1)

    @property
    def key(self) -> str:
        """Names the measure in tasks and checkpoints: its text, and a hash of its weights."""
        digest = hashlib.sha256()
        for part in self._probes():
            digest.update(np.asarray(part, float).tobytes())
        return f"{self} #{digest.hexdigest()[:12]}"

    def _probes(self) -> Iterator[object]:
        rng = np.random.default_rng(0)
        for size in _PROBED_SIZES:
            shares = rng.dirichlet(np.ones(size), 8)
            samples = [rng.multinomial(degree, shares) for degree in _PROBED_DEGREES]
            with suppress(Exception):  # a measure need not be defined for every size and degree
                yield self.log_splits(size)
                marks = [self.mark(role, size) for role in range(1, size + 1)]
                for counts in np.concatenate(samples).tolist():
                    with suppress(Exception):
                        yield self.log_weight(_tally(marks, counts))

    def __repr__(self) -> str:
        settings = (f"{name}={value!r}" for name, value in vars(self).items() if name[0] != "_")
        return f"{type(self).__name__}({', '.join(settings)})"


def _tally(marks: Iterable[Hashable], counts: Iterable[int]) -> Counter:
    tally: Counter = Counter()
    for mark, count in zip(marks, counts, strict=True):
        if count:
            tally[mark] += count
    return tally


class Alphabet:
    """A measure on hyperedges of given sizes, with its marks numbered w = 0, 1, ...

    `w[size][role]` is the number, for role = 1 .. size. Forcing hyperedges never share one with
    others, and come last: for a `Bias`, w is that of Eq. (11). With `proper`, a monochromatic
    hyperedge is known not to occur, and gets no number of its own.
    """

    def __init__(self, measure: Measure, sizes: Iterable[int], *, proper: bool = False) -> None:
        self.measure = measure
        self.log_splits = {size: _checked_splits(measure, size) for size in sorted(set(sizes))}
        seen = {
            (size, role): (bool(forces(role, size)), measure.mark(role, size))
            for size in self.log_splits
            for role in range(1, size + 1 - proper)
        }
        if not all(isinstance(mark, Hashable) for _, mark in seen.values()):
            raise InputError(f"the marks of {measure} must be numbers, text or tuples of them")
        letters = sorted(dict.fromkeys(seen.values()), key=lambda letter: letter[0])
        self.forcing = np.array([forcing for forcing, _ in letters] or [False])
        self._marks = [mark for _, mark in letters] or [None]
        self.w: dict[int, Ints] = {size: np.zeros(size + 1, int) for size in self.log_splits}
        for (size, role), letter in seen.items():
            self.w[size][role] = letters.index(letter)

    def __len__(self) -> int:
        return self.forcing.size

    def log_phi(self, counts: Iterable[int]) -> float:
        """ln of the weight of a vertex with `counts[w]` hyperedges of each w."""
        marks = _tally(self._marks, counts)
        value = self.measure.log_weight(marks)
        if isinstance(value, float) and abs(value) < np.inf:
            return value
        return check_real(f"the log_weight of {self.measure} at {dict(marks)}", value)


def _checked_splits(measure: Measure, size: int) -> Floats:
    logs = np.asarray(measure.log_splits(size), float)
    fits = logs.shape == (size + 1,) and np.isfinite(logs).all()
    if not fits or logs[0] or not np.allclose(logs, logs[::-1], 0, 1e-12):
        raise InputError(
            f"the log_splits of {measure} at size {size} must be {size + 1} finite numbers that "
            "read the same backwards, with 0 at both ends"
        )
    return logs
