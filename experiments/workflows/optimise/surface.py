"""A quadratic model of the l that holds an overlap, and the step that it suggests.

A place is a bias's point in its family, then x = ln(-ln(1 - C)). The threshold is the least l over
x, so the best bias is a saddle of the model.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from hypergraph.support.types import Floats

_BEND = 0.6  # the second derivative that is wanted along each axis, over the noise of a probe
_FLATTEST = 0.25  # of that bend: a flatter fit is taken for noise
_CUBIC_SHARE = 0.1  # of the quadratic terms, at a typical distance, that the model misses
_PRIOR_SPREAD = 0.5  # of a second derivative, over the bend
_REACH = 0.7  # of a step, over the typical distance of a probe
_RESCALING = 0.7, 1.25  # of an axis, in one generation
_SLOPE_SHARE = 0.25  # a slope of two bends is as steep as one bend
_DIFFERENCE = 0.1  # along an axis; a much smaller one would see how biases are rounded


@dataclass(frozen=True)
class Frame:
    """Probes are drawn around `centre`, with one standard deviation along each of the `axes`."""

    centre: Floats
    axes: Floats  # columns; the last one is x alone

    def places(self, offsets: Floats) -> Floats:
        return self.centre + offsets @ self.axes.T

    def offsets(self, places: Floats) -> Floats:
        return np.linalg.solve(self.axes, (places - self.centre).T).T


@dataclass(frozen=True)
class Surface:
    """The threshold at an offset from the centre, and the offset of x at which it is reached."""

    level: float
    slope: Floats
    bends: Floats  # minus the second derivatives, along `directions`
    directions: Floats
    x_offset: float
    x_slope: Floats
    wanted_bend: float

    def threshold(self, offset: Floats) -> float:
        return float(
            self.level + self.slope @ offset - self.bends @ (offset @ self.directions) ** 2 / 2
        )

    def gradient(self, offset: Floats) -> Floats:
        return self.slope - self.directions @ (self.bends * (offset @ self.directions))


def _regress(offsets: Floats, ls: Floats, noise: float) -> tuple[float, Floats, Floats]:
    """The level, slope and Hessian. The prior lets a few probes give a plain gradient step."""
    size, bend = offsets.shape[1], _BEND * noise
    rows, columns = np.triu_indices(size)
    on_diagonal = rows == columns
    products = offsets[:, rows] * offsets[:, columns] / (1 + on_diagonal)
    expected = -bend * on_diagonal
    expected[-1] = bend
    missed = _CUBIC_SHARE * bend * np.linalg.norm(offsets, axis=1) ** 3 / (2 * math.sqrt(size))
    errors = np.hypot(noise, missed)
    design = np.column_stack([np.ones(len(ls)), offsets, products]) / errors[:, None]
    spreads = np.append([100 * noise] * (1 + size), _PRIOR_SPREAD * bend * (1 + on_diagonal))
    unexplained = (ls - ls.mean() - products @ expected) / errors
    fitted = np.linalg.solve(design.T @ design + np.diag(spreads**-2), design.T @ unexplained)
    hessian = np.zeros((size, size))
    hessian[rows, columns] = hessian[columns, rows] = fitted[1 + size :] + expected
    return float(fitted[0] + ls.mean()), fitted[1 : 1 + size], hessian


def fit(frame: Frame, places: Floats, ls: Floats, noise: float) -> Surface:
    """From all probes so far, each with the error `noise`. Distant ones count for less."""
    level, slope, hessian = _regress(frame.offsets(places), ls, noise)
    bend, mixed = _BEND * noise, hessian[-1, :-1]
    x_bend = max(hessian[-1, -1], _FLATTEST * bend, abs(slope[-1]) / 2)
    x_offset, x_slope = -slope[-1] / x_bend, -mixed / x_bend
    bends, directions = np.linalg.eigh(-hessian[:-1, :-1] - np.outer(mixed, x_slope))
    return Surface(
        level + slope[-1] * x_offset / 2, slope[:-1] + mixed * x_offset,
        bends.clip(_FLATTEST * bend), directions, x_offset, x_slope, bend,
    )  # fmt: skip


def best_offset(surface: Surface, slack: Callable[[Floats], Floats]) -> Floats:
    """Where the model is highest within reach, and no `slack` is negative.

    A shortfall is charged for, not forbidden, since the start may lie beyond a limit.
    """
    size = surface.slope.size
    reach, scale = _REACH * math.sqrt(size), surface.wanted_bend
    price = 2 * surface.level / scale  # twice what the Kesten-Stigum point itself takes

    def slack_jacobian(point: Floats) -> Floats:
        steps = _DIFFERENCE * np.eye(size)
        rises = np.array([slack(point[:-1] + step) - slack(point[:-1] - step) for step in steps])
        return np.vstack([rises / (2 * _DIFFERENCE), np.full(rises.shape[1], 1 / price)]).T

    def shortfall(offset: Floats) -> float:
        return price * max(-float(slack(offset).min()), 0.0)

    def loss(point: Floats) -> float:
        return point[-1] + (surface.level - surface.threshold(point[:-1])) / scale

    limits = [
        {"type": "ineq", "fun": lambda p: slack(p[:-1]) + p[-1] / price, "jac": slack_jacobian},
        {"type": "ineq", "fun": lambda p: reach**2 - p[:-1] @ p[:-1]},
    ]
    visited = [np.zeros(size)]
    minimize(
        loss,
        np.append(visited[0], shortfall(visited[0])),
        jac=lambda point: np.append(-surface.gradient(point[:-1]) / scale, 1.0),
        method="SLSQP",
        bounds=[(-reach, reach)] * size + [(0, None)],
        constraints=limits,
        callback=lambda point: visited.append(point[:-1].copy()),
        options={"maxiter": 20, "ftol": 3e-3},
    )
    # A limit has a kink where two eigenvalues cross, and SLSQP may end on the wrong side of it.
    within = [offset * reach / max(math.sqrt(offset @ offset), reach) for offset in visited]
    return min(within, key=lambda offset: loss(np.append(offset, shortfall(offset))))


def moved(frame: Frame, surface: Surface, offset: Floats, widest: float) -> Frame:
    """Centred on `offset`, with axes that bring each bend nearer to the wanted one."""
    x_offset = np.clip(surface.x_offset + surface.x_slope @ offset, -2, 2)
    # Across a limit the slope never vanishes, and a wide spread there would only strain the model.
    slope = surface.gradient(offset) / surface.wanted_bend
    bends = surface.directions * surface.bends @ surface.directions.T / surface.wanted_bend
    steepness, directions = np.linalg.eigh(bends + _SLOPE_SHARE * np.outer(slope, slope))
    stretch = (steepness**-0.25).clip(*_RESCALING)
    left, lengths, _ = np.linalg.svd(frame.axes[:-1, :-1] @ directions * stretch)
    axes = frame.axes.copy()
    axes[:-1, :-1] = left * lengths.clip(max=widest) @ left.T
    return Frame(frame.places(np.append(offset, x_offset)), axes)
