"""The cavity equations, as Budzynski and Semerjian write them (arXiv:2007.10303).

A message is an array [sigma, w], with sigma = 0 for the colour + and 1 for -. For a Bias, w says
whether the hyperedge forces the vertex; for another measure it is any of that measure's marks.
Leading axes are a batch, and the axis before [sigma, w] lists the messages that come in.
Results are not normalised, and have the precision of the arguments.

Two things go beyond the paper: a monochromatic hyperedge weighs exp(-beta), not 0, and an
incidence may have a sign.
"""

import numpy as np

from cavity.factors import Factors
from hypergraph.support.types import Floats, Spins


def normalised(messages: Floats) -> Floats:
    return messages / messages.sum(axis=(-2, -1), keepdims=True)


def flipped(messages: Floats) -> Floats:
    """eta^f(sigma, w) = eta(-sigma, w), Eq. (35)."""
    return messages[..., ::-1, :]


def through_signs(messages: Floats, signs: Spins) -> Floats:
    """From the literals that hyperedges see to the colours of a vertex, or back."""
    return np.where(signs[..., None, None] < 0, flipped(messages), messages)


def all_but_one(messages: Floats) -> Floats:
    """[..., a, b]: for each incoming message a, the others, as Eq. (12) needs them."""
    n = messages.shape[-3]
    return messages[..., (np.arange(n)[:, None] + np.arange(1, n)) % n, :, :]


def _by_tally(factors: Factors, hats: Floats) -> Floats:
    """[sigma, tally]: the sum of prod_i hat_i(sigma, w_i) over the w_1 .. w_l with that tally."""
    sums = np.ones((*hats.shape[:-3], 2, 1), hats.dtype)
    for i in range(hats.shape[-3]):
        before, sums = sums, np.zeros((*sums.shape[:-1], factors.n_tallies(i + 1)), hats.dtype)
        for w, tallies in enumerate(factors.plus(i).T):
            sums[..., tallies] += before * hats[..., i, :, w, None]
    return sums


def _psi(factors: Factors, degree: int, like: Floats) -> Floats:
    """The vertex's weight by tally, over the largest one."""
    log_phi = factors.log_phi(degree).astype(like.dtype)
    return np.exp(log_phi - log_phi.max())


def f(factors: Factors, hats: Floats) -> Floats:
    """The message of a vertex, Eq. (13):

    eta(sigma, w) = sum_(w_1 .. w_l) psi(w + w_1 + ... + w_l) prod_i hat_i(sigma, w_i)
    """
    l = hats.shape[-3]
    return _by_tally(factors, hats) @ _psi(factors, l + 1, hats)[factors.plus(l)]


def g_by_role(factors: Factors, etas: Floats) -> Floats:
    """[sigma, role]: the terms of Eq. (14) in which `role` members have the receiver's colour.

    role - 1 of the others then have the colour sigma and the receiver's w, and the rest have
    -sigma and the w of the role k - role. So the term is the coefficient of x^(role - 1) in

        omega(role) prod_j [ eta_j(-sigma, w(k - role)) + x eta_j(sigma, w(role)) ]

    For a Bias, role 1 gives Eq. (15), and the others add up to Eq. (16).
    """
    k = etas.shape[-3] + 1
    w = factors.w[k]
    same, other = etas[..., w], flipped(etas)[..., w[::-1]]
    polynomials = np.zeros((*etas.shape[:-3], 2, k + 1, k + 1), etas.dtype)  # [role, power + 1]
    polynomials[..., 1] = 1
    for j in range(k - 1):
        times_x = np.roll(polynomials, 1, axis=-1)
        polynomials = polynomials * other[..., j, :, :, None] + times_x * same[..., j, :, :, None]
    return np.exp(factors.log_omega(k).astype(etas.dtype)) * polynomials.diagonal(0, -2, -1)


def g(factors: Factors, etas: Floats) -> Floats:
    """The message of a hyperedge, Eq. (14)."""
    k = etas.shape[-3] + 1
    return g_by_role(factors, etas) @ np.eye(factors.n_w, dtype=int)[factors.w[k]]


def vertex_terms(factors: Factors, hats: Floats) -> Floats:
    """[sigma, tally]: the terms of m_sigma, Eq. (34), over the vertex's largest weight."""
    return _by_tally(factors, hats) * _psi(factors, hats.shape[-3], hats)


def hyperedge_terms(factors: Factors, etas: Floats) -> Floats:
    """[sigma, role] of the first member: the terms of the hyperedge's partition function Z_a."""
    k = etas.shape[-3]
    return etas[..., 0, :, :][..., factors.w[k]] * g_by_role(factors, etas[..., 1:, :, :])


def magnetisation(terms: Floats) -> Floats:
    """m = (m_+ - m_-) / (m_+ + m_-), Eq. (33), from terms [sigma, anything]."""
    m_plus, m_minus = np.moveaxis(terms.sum(axis=-1), -1, 0)
    return (m_plus - m_minus) / (m_plus + m_minus)


def hard_share(p_law: Floats, h_hat: float) -> float:
    """The chance that some hyperedge sends a hard field, Eqs. (49) and (50):

    1 - sum_p P(p) (1 - h_hat)^p,    where h_hat = h^(k-1) for the h of the generation below
    """
    if h_hat >= 1:
        return min(float(p_law[1:].sum()), 1.0)
    return float(p_law @ -np.expm1(np.arange(p_law.size) * np.log1p(-h_hat)))


def limit_h0(child_p_law: Floats, k: int, tolerance: float) -> float:
    """The largest fixed point of Eq. (49), to which it falls monotonically from h = 1."""
    h = 1.0
    while h > 1e-8:
        previous, h = h, hard_share(child_p_law, h ** (k - 1))
        if previous - h <= tolerance:
            return h
    return 0.0
