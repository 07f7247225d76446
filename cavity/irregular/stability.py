"""How the RS solution on irregular trees answers small perturbations, and hard fields.

A perturbation passes through the channels of the broadcast, Eq. (55), which here differ from edge
to edge. They see a subtree only through its RS message, so the mean of a perturbation, and its
mean square, obey linear equations as functions of that message. These are solved among the
polynomials of degree 2 in its logarithm.
"""

from typing import NamedTuple

import numpy as np

from cavity.irregular._counts import chance_moments
from cavity.irregular.network import Network
from hypergraph.support.types import Array, Floats

# A channel [w, w of a child, i] is linear in three numbers v_i. For a vertex they are those of
# `chance_moments`. For a hyperedge they are 1, the odd part of "no member is forced or another
# is", and the chance that this child is forced.
_ODD = (
    np.array([[[1, -1, 0], [0, 1, 0]], [[1, 0, -1], [0, 0, 1]]]),
    np.array([[[0, 1, 0], [0, 0, -1]], [[-1, 0, 0], [0, 0, 0]]]),
)
_EVEN = np.array([[[0, -1, 1]]]), np.array([[[0, 0, -1]]])
_LEVELS = np.concatenate([np.geomspace(1e-4, 0.1, 6), np.linspace(0.2, 1, 9)])  # of the mean h_hat


class Growth(NamedTuple):
    """The factors by which perturbations grow in one generation."""

    ks: float  # the mean square of a random one
    ferro: float  # a uniform magnetisation; random signs leave none
    even: float  # in size, a uniform shift of ln t


def _basis(messages: Floats, weights: Floats) -> Floats:
    """[message, n]: orthonormal under the weights."""
    logs = np.log(messages)
    logs -= weights @ logs
    spread = np.sqrt(weights @ logs**2)
    powers = np.vander((logs / spread).clip(-4, 4) if spread > 1e-7 else 0 * logs, 3)
    sizes, vectors = np.linalg.eigh(powers.T * weights @ powers)
    return powers @ vectors[:, sizes > 1e-6] / np.sqrt(sizes[sizes > 1e-6])


def _eigenvalues(halves: list[Floats], channels: tuple[Array, Array], squared: bool) -> Array:
    """Of the product of the two half steps, each given as moments [m, n, i, j]."""
    matrices = []
    for moments, channel in zip(halves, channels, strict=True):
        if squared:
            blocks = np.einsum("mnij,aci,bdj->mabncd", moments, channel, channel)
        else:
            blocks = np.einsum("mnj,acj->manc", moments[:, :, 0], channel)
        matrices.append(blocks.reshape(np.prod(blocks.shape[: blocks.ndim // 2]), -1))
    return np.linalg.eigvals(matrices[0] @ matrices[1])


def growth(network: Network) -> Growth:
    wiring, forest, odds = network.wiring, network.forest, network.odds
    of_t, of_odds = _basis(network.t, wiring.edge_weights), _basis(odds, 0 * odds + 1 / odds.size)
    by_vertex = chance_moments(network.branches, odds, network.heads, of_odds)
    t = wiring.members(network.t)[1:]
    alike = forest.unforced @ (1 - 2 * np.arange(forest.k - 1) / (forest.k - 1))
    v = np.stack([np.ones_like(t), (alike + t.sum(axis=0) - t) * odds, t * odds], axis=-1)
    children = wiring.members(of_t)[1:].reshape(*t.shape, -1)
    halves = [
        np.tensordot(of_t.T * wiring.edge_weights, by_vertex, 1),
        np.einsum("an,cam,cai,caj->nmij", of_odds / odds.size, children, v, v, optimize=True),
    ]
    ks = max(np.abs(_eigenvalues(halves, kind, True)).max() for kind in (_ODD, _EVEN))
    ferro = 0.0 if forest.ensemble.nae else _eigenvalues(halves, _ODD, False).real.max()
    return Growth(float(ks), float(ferro), float(np.abs(_eigenvalues(halves, _EVEN, False)).max()))


def hard_gain(network: Network) -> float:
    """The most that one generation multiplies the mean of h_hat by. From 1 on, hard fields last.

    At each mean, h_hat first settles into its shape, which near the fixed point it keeps.
    """
    from scipy.optimize import minimize_scalar

    def gain(level: float, rounds: int) -> float:
        h_hat = np.ones_like(network.odds)
        for _ in range(1 if network.is_exact else rounds):
            if not h_hat.any():
                return 0.0
            given = (h_hat * (level / h_hat.mean())).clip(max=1)
            h_hat = network.next_h_hat(given)
        return float(h_hat.mean() / given.mean())

    if network.forest.beta < np.inf:
        return 0.0
    gains = [gain(level, 1) for level in _LEVELS]
    best = int(np.argmax(gains))
    if not 0.6 < gains[best] < 1.6:
        return gains[best]
    span = _LEVELS[max(best - 1, 0)], _LEVELS[min(best + 1, _LEVELS.size - 1)]
    tolerance = span[1] * (1e-6 if network.is_exact else 0.01)
    return -minimize_scalar(lambda x: -gain(x, 4), bounds=span, options={"xatol": tolerance}).fun


def hard_curve(network: Network, iterations: int) -> Floats:
    """H_n for n = 0 .. `iterations`."""
    curve, h_hat = [1.0], np.ones_like(network.odds)
    while len(curve) != iterations + 1 and network.forest.beta == np.inf:
        curve.append(network.hard_roots(h_hat))
        if curve[-1] < 1e-12 or (len(curve) > 2 and curve[-2] - curve[-1] < 1e-11):
            break
        h_hat = network.next_h_hat(h_hat)
    if network.forest.beta < np.inf or curve[-1] < 1e-12:
        curve.append(0.0)
    return np.pad(curve, (0, iterations), "edge")[: iterations + 1]
