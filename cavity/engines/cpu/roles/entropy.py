"""The entropy inside a cluster under role weights: the terms of `reference.population`.

`eta` and `hat` are [broadcast w, member, colour, w].
"""

import numpy as np

from cavity.engines.cpu.roles.broadcast import RoleBroadcast
from hypergraph.support.types import Floats, Ints

_VERTEX_INCIDENCES = 300_000  # per estimate
_COLOURINGS = 1 << 23
_MOST_MEMBERS = 200_000


def _stratified(law: Floats, count: int, rng: np.random.Generator) -> Ints:
    bounds = np.cumsum(law)[:-1] / law.sum()
    return np.searchsorted(bounds, (np.arange(count) + rng.random()) / count, "right")


def _picks(population: Floats, w: Ints, rng: np.random.Generator) -> Floats:
    return population[w, rng.integers(population.shape[1], size=w.shape)].astype(float)


def _colour_term(law: RoleBroadcast, eta: Floats, hat: Floats, rng: np.random.Generator) -> float:
    """The mean of ln P(the root's colour | the boundary)."""
    w = _stratified(law.root_shares, min(eta.shape[1], _MOST_MEMBERS), rng)
    z = (_picks(eta, w, rng) * _picks(hat, w, rng)).sum(axis=2)
    beliefs = (z / z.sum(axis=1, keepdims=True)).clip(1e-300)
    return float((beliefs * np.log(beliefs)).sum() / w.size)


def _hyperedge_term(law: RoleBroadcast, eta: Floats, rng: np.random.Generator) -> float:
    """The mean of ln b_a(all colours) - sum_i ln b_a(colour of i), by enumeration."""
    k, w_of, members = law.k, law.rs.w, np.arange(law.k)
    count = min(eta.shape[1], max(_COLOURINGS >> k, 100))
    role = _stratified(law.roles * law.eta_star[w_of], count, rng)[:, None]
    minus = members >= role
    etas = _picks(eta, w_of[np.where(minus, k - role, role)], rng)
    logs = np.log(np.where(minus[..., None, None], etas[:, :, ::-1], etas).clip(1e-300))
    colours = np.arange(2**k)[:, None] >> members & 1  # 1 for -
    minuses = colours.sum(axis=1, keepdims=True)
    chosen = np.zeros((2**k, *logs.shape[1:]))
    roles = np.where(colours, minuses, k - minuses)
    chosen[np.arange(2**k)[:, None], members, colours, w_of[roles]] = 1
    weights = logs.reshape(count, -1) @ chosen.reshape(2**k, -1).T
    weights = np.exp((weights + law.rs.factors.log_omega(k)[minuses.T]).clip(-700))
    beliefs = weights / weights.sum(axis=1, keepdims=True)
    singles = np.where(minus, beliefs @ colours, beliefs @ (1 - colours))
    whole = beliefs[np.arange(count), minus @ 2**members]
    return float(np.mean(np.log(whole) - np.log(singles).sum(axis=1)))


def _vertex_term(law: RoleBroadcast, hat: Floats, rng: np.random.Generator) -> float:
    """The mean of ln b_i(all w | colour) - sum_a ln b_i(w_a | colour)."""
    degree, top, n_w = law.most + 1, law.terms, hat.shape[0]
    if not top:  # the weight factorizes
        return 0.0
    count, g = 1 + _VERTEX_INCIDENCES // degree, np.exp(law.log_g)
    p = _stratified(law.rs.root(law.most, law.hat_star).p_law, count, rng)
    bounds = law.idle_shares.cumsum(axis=1)[p.clip(max=top), :-1]
    w = (rng.random((degree, count, 1)) >= bounds).sum(axis=2)
    w[np.arange(degree)[:, None] < p] = n_w - 1
    hats = _picks(hat, w, rng)[:, :, 0] * np.append(np.ones(n_w - 1), g[0, -1])
    idle = np.einsum("asw,qw->aqs", hats[..., :-1], g[:, :-1])[:, :, None]  # [child, q, 1, sample]
    scale = idle[:, top, 0] + hats[..., -1]
    idle, forcing = idle / scale[:, None, None], hats[..., -1] / scale
    # [q, p, sample]: under g_q, the weight of p among the earlier children, and that of the later
    # ones given p. The last p holds all larger ones too.
    before = [np.tile(np.eye(top + 1)[0][:, None], (top + 1, 1, count))]
    for a in range(degree - 1):
        more = before[-1] * forcing[a]
        before.append(before[-1] * idle[a])
        before[-1][:, 1:] += more[:, :-1]
        before[-1][:, -1] += more[:, -1]
    after = np.tile(np.diag(np.exp(law.log_head))[..., None], count)
    total, above = np.zeros(count), np.arange(1, top + 2).clip(max=top)
    own_g = np.pad(g[:, :-1], ((0, 0), (0, 1)), constant_values=1)[:, w]  # [q, child, sample]
    for a in range(degree - 1, -1, -1):
        raised = after[:, above]
        spared, forced = (np.einsum("qps,qps->qs", before[a], later) for later in (after, raised))
        z = (spared * idle[a, :, 0] + forced * forcing[a]).sum(axis=0)
        eta = np.where(w[a] == n_w - 1, forced, spared * own_g[:, a]).sum(axis=0)
        total += np.log(z / eta)
        after = after * idle[a] + raised * forcing[a]
    q, sample = p.clip(max=top), np.arange(count)
    log_phi = law.log_head[q] + np.log(own_g[q, :, sample]).sum(axis=1)
    return float(np.mean(total + log_phi - np.log(z)))


def cluster_entropy(
    law: RoleBroadcast, eta: Floats, hat: Floats, rng: np.random.Generator
) -> float:
    hyperedges = (law.most + 1) / law.k * _hyperedge_term(law, eta, rng)
    return -(_colour_term(law, eta, hat, rng) + _vertex_term(law, hat, rng) + hyperedges)
