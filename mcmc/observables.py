"""Equilibrium measurements on a chain."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hypergraph.support.checks import InputError, check_count
from hypergraph.support.records import Record
from hypergraph.support.statistics import Estimate, correlated_mean, independent_mean
from hypergraph.support.types import Floats, Ints
from mcmc.chain import Chain


@dataclass(frozen=True, eq=False, repr=False)
class Averages(Record):
    """Equilibrium averages, each with the error that its autocorrelation implies."""

    energy: Estimate  # violated hyperedges per vertex
    p_mean: Estimate
    p_law: list[Estimate]  # the share of vertices with each p, up to the largest seen
    acceptance: float


@dataclass(frozen=True, eq=False, repr=False)
class Autocorrelation(Record):
    """The mean of s_i(0) s_i(t) at the times `sweeps`, with its error over the time origins.

    `relaxation_time` is when it first reaches `level`; None if it had not by the last time.
    """

    sweeps: Ints
    value: Floats
    error: Floats
    level: float
    relaxation_time: Estimate | None


def _size_of(chain: Chain) -> int:
    return check_count("the number of vertices", chain.colouring.size, 1)


def overlap(first: ArrayLike, second: ArrayLike) -> float:
    """The mean of s_i t_i over the vertices of the colourings `first` and `second`."""
    s, t = np.asarray(first), np.asarray(second)
    if s.shape != t.shape or not s.size:
        raise InputError("an overlap needs two colourings of the same, non-empty set of vertices")
    return 2 * np.count_nonzero(s == t) / s.size - 1


def measure(chain: Chain, *, beta: float, samples: int, every: int = 1) -> Averages:
    """Average over `samples` states at `beta`, `every` sweeps apart. Equilibrate `chain` first."""
    samples, every = check_count("samples", samples, 2), check_count("every", every, 1)
    n = _size_of(chain)
    energies, histograms, acceptance = [], [], 0.0
    for _ in range(samples):
        acceptance += chain.sweep(every, beta=beta) / samples
        energies.append(chain.energy / n)
        histograms.append(np.bincount(chain.forcing_counts))
    laws = np.zeros((samples, max(map(len, histograms))))
    for law, histogram in zip(laws, histograms, strict=True):
        law[: histogram.size] = histogram / n
    p_mean = correlated_mean(laws @ np.arange(laws.shape[1]))
    return Averages(correlated_mean(energies), p_mean, [*map(correlated_mean, laws.T)], acceptance)


def replica_overlap(
    first: Chain, second: Chain, *, beta: float, samples: int, every: int = 1
) -> Estimate:
    """The mean overlap of the chains `first` and `second`, which need different seeds.

    Both advance at `beta`, and give `samples` overlaps, `every` sweeps apart.
    """
    every = check_count("every", every, 1)
    overlaps = []
    for _ in range(check_count("samples", samples, 2)):
        first.sweep(every, beta=beta)
        second.sweep(every, beta=beta)
        overlaps.append(overlap(first.colouring, second.colouring))
    return correlated_mean(overlaps)


def crossing(times: Ints, values: Floats, level: float) -> float | None:
    """When `values` first fall to `level`, interpolated in ln(1 + t)."""
    if values.min() > level:
        return None
    after = int(np.argmax(values <= level))
    share = (values[after - 1] - level) / (values[after - 1] - values[after])
    early, late = np.log1p(times[after - 1 : after + 1])
    return math.expm1(early + share * (late - early))


def correlations(chain: Chain, beta: float, times: Ints) -> Iterator[float]:
    """The overlap with the chain's present colouring, at each of the rising `times`."""
    origin = chain.colouring
    for step in np.diff(times, prepend=0):
        chain.sweep(step, beta=beta)
        yield overlap(origin, chain.colouring)


def autocorrelation(
    chain: Chain,
    *,
    beta: float,
    sweeps: int,
    origins: int = 4,
    per_decade: int = 10,
    level: float = 0.5,
) -> Autocorrelation:
    """Follow an equilibrated `chain` at `beta` from `origins` successive starts, `sweeps` each.

    It is read `per_decade` times in each decade of time. The relaxation time is taken at `level`.
    The errors treat the origins as independent, which holds once the correlation has decayed.
    """
    sweeps, origins = check_count("sweeps", sweeps, 1), check_count("origins", origins, 1)
    if not 0 < level < 1:
        raise InputError(f"the level must lie between 0 and 1, got {level}")
    _size_of(chain)
    count = 2 + int(check_count("per_decade", per_decade, 1) * math.log10(sweeps))
    times = np.unique([0, *np.geomspace(1, sweeps, count).round().astype(int)])
    curves = np.ones((origins, times.size))
    for curve in curves:
        curve[:] = [*correlations(chain, beta, times)]
    means = [independent_mean(column) for column in curves.T]
    value, error = np.array([(mean.value, mean.error) for mean in means]).T
    crossings = [crossing(times, curve, level) for curve in curves]
    reached = [time for time in crossings if time is not None]
    relaxation = independent_mean(reached) if len(reached) == origins else None
    return Autocorrelation(times, value, error, level, relaxation)
