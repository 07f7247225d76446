"""The reduced correlation C~_n, the mass m_n, and the dynamic threshold gamma_d."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from cavity.large_k._grid import Grid, OutOfRange
from cavity.large_k.closed_forms import ferro_factor, gamma_r, hard_sequence
from hypergraph.support.checks import InputError, check_count, check_positive, check_real
from hypergraph.support.records import Record
from hypergraph.support.types import Floats

LARGEST_MASS = 3.0  # beyond it, the error of the grid grows quickly
_D_RANGES = (24.0, 40.0, 64.0)
_STEPS = 80  # at fixed mass
_LOWEST_GAMMA, _SCAN_STEP, _BRACKET = -1.0, 0.1, 0.004
_WATCHED = 150  # iterations at fixed gamma; a slower escape lies within about 0.001 of gamma_d


@dataclass(frozen=True, eq=False, repr=False)
class ReducedSequence(Record):
    """Arrays over n = 1, 2, ... They end early if m_n passes 1, after which C~_n diverges."""

    correlation: Floats
    mass: Floats
    hard_fields: Floats
    diverges: bool


@dataclass(frozen=True)
class GammaD:
    """`status` is "ok"; "formal" if the symmetric solution is ferromagnetically unstable at
    `value`; or "none" if reconstruction is possible at every gamma tried, and `value` is None.
    """

    value: float | None
    error: float | None  # of the grid and of the finite number of iterations
    status: str
    method: str
    ferro_factor: float | None


def checked_point(b: float, eps_tilde: float) -> tuple[float, float]:
    b = check_real("b", check_positive("b", b), 0.01, 100)
    return b, check_real("eps_tilde", eps_tilde, -3, 3)


def checked_step(step: float) -> float:
    """For `gamma_d`, which also runs twice the step."""
    return check_real("step", step, 0.03, 0.5)


def checked_iterations(iterations: int) -> int:
    return check_count("iterations", iterations, 1, 10_000)


def _on_a_wide_grid[T](b: float, eps_tilde: float, step: float, work: Callable[[Grid], T]) -> T:
    (b, eps_tilde), step = checked_point(b, eps_tilde), check_real("step", step, 0.03, 1)
    for d_range in _D_RANGES:
        try:
            return work(Grid(b, eps_tilde, step, d_range))
        except OutOfRange:
            continue
    raise InputError(f"at b = {b:g} and so low a gamma, the fields outgrow the grid")


def _iterate(grid: Grid, gamma: float, largest_mass: float = 1) -> Iterator[tuple[float, float]]:
    """(m_n, C~_n), until m_n has passed the `largest_mass`."""
    pi, mass = grid.initial(gamma), 0.0
    while mass <= largest_mass:
        mass = math.exp(min(grid.log_mass_plus_gamma(pi) - gamma, 100))
        pi, correlation = grid.advance(pi, mass)
        yield mass, correlation


def reduced_sequence(
    b: float,
    eps_tilde: float,
    gamma: float,
    iterations: int = 60,
    *,
    step: float = 0.25,
    largest_mass: float = 1.0,
) -> ReducedSequence:
    """C~_n, m_n and H~_n at (`b`, `eps_tilde`, `gamma`), for n up to `iterations`.

    `step` is that of the grid, in the logarithms of the fields. Once m_n has passed 1 it
    diverges, and it is followed until it passes the `largest_mass`, which may be up to 3.
    """
    hard = hard_sequence(b, gamma, checked_iterations(iterations))
    largest = check_real("largest_mass", largest_mass, 1, LARGEST_MASS)
    rows = _on_a_wide_grid(
        b, eps_tilde, step, lambda grid: [*islice(_iterate(grid, gamma, largest), iterations)]
    )
    mass, correlation = np.array(rows).T
    return ReducedSequence(correlation, mass, hard[: mass.size], bool(mass[-1] > 1))


def _at_unit_mass(grid: Grid) -> tuple[float, float] | None:
    """The gamma whose fixed point has m = 1, and the doubt in its extrapolation to n = inf."""
    pi, gammas = grid.initial(gamma_r(grid.b)), [math.nan]
    try:
        for n in range(1, _STEPS + 1):
            pi = grid.advance(pi, 1.0 if n > 8 else 0.2 + n / 10)[0]
            gammas.append(grid.log_mass_plus_gamma(pi))
            if not abs(gammas[-1]) < 20:
                return None
    except OutOfRange:
        if grid.n_d * grid.step < _D_RANGES[1] and abs(gammas[-1] - gammas[-2]) < 0.05:
            raise
        return None

    def limit(early: int, late: int) -> float:  # the error falls like 1 / n^2
        return (gammas[late] * late**2 - gammas[early] * early**2) / (late**2 - early**2)

    best = limit(3 * _STEPS // 4, _STEPS)
    doubt = abs(best - limit(_STEPS // 2, 3 * _STEPS // 4))
    return (best, doubt) if doubt < 1e-3 else None


def _diverges(grid: Grid, gamma: float) -> bool:
    previous = math.inf
    for mass, _ in islice(_iterate(grid, gamma), _WATCHED):
        if abs(mass - previous) < 1e-5:
            return False
        previous = mass
    return previous > 1


def _by_bisection(grid: Grid) -> float | None:
    """The upper edge of the window of gamma in which m_n escapes."""
    high = gamma_r(grid.b)
    try:
        while not _diverges(grid, low := high - _SCAN_STEP):
            if (high := low) < _LOWEST_GAMMA - grid.eps_tilde**2:
                return None
    except OutOfRange:
        if grid.n_d * grid.step < _D_RANGES[-1]:
            raise
        return None  # the bias alone has pinned the colours
    while high - low > _BRACKET:
        middle = (low + high) / 2
        low, high = (middle, high) if _diverges(grid, middle) else (low, middle)
    return (low + high) / 2


def gamma_d(b: float, eps_tilde: float = 0.0, *, step: float = 0.25) -> GammaD:
    """The gamma above which C~_n stays bounded, under `b` and `eps_tilde`.

    `step` is that of the grid. Twice the step is run too, for the error.
    """
    step = checked_step(step)
    fine = _on_a_wide_grid(b, eps_tilde, step, _at_unit_mass)
    coarse = fine and _on_a_wide_grid(b, eps_tilde, 2 * step, _at_unit_mass)
    if fine and coarse:
        # The cubic rule's error falls 16-fold as the step halves; a third is the cautious share.
        value, error, method = fine[0], fine[1] + abs(fine[0] - coarse[0]) / 3, "unit mass"
    elif (edge := _on_a_wide_grid(b, eps_tilde, 2 * step, _by_bisection)) is not None:
        value, error, method = edge, 2 * _BRACKET, "bisection"
    else:
        return GammaD(None, None, "none", "bisection", None)
    factor = ferro_factor(b, eps_tilde, value)
    return GammaD(value, error, "formal" if factor > 1 else "ok", method, factor)
