"""The RS solution of any measure, and the broadcast channels around it."""

import math
from typing import NamedTuple

import numpy as np

from cavity.engines.protocols import FixedPoint, Tree
from cavity.equations import g_by_role, limit_h0
from cavity.factors import Factors
from hypergraph import InputError
from hypergraph.backends import ReferenceEngine
from hypergraph.support.checks import warn
from hypergraph.support.types import Array, Floats, Ints

_QUICK_STATES = 3_000_000


def log_sum(logs: Floats) -> Floats:
    """Over the first axis."""
    top = logs.max(axis=0)
    return top + np.log(np.exp(logs - top).sum(axis=0))


def law_of(logs: Floats) -> Floats:
    return np.exp(logs - log_sum(logs))


class Root(NamedTuple):
    """A vertex with l + 1 hyperedges."""

    log_z: float  # for one colour
    log_phi: float  # the mean logarithm of its weight
    p_law: Floats


class PlainSymmetric(ReferenceEngine):
    """See `protocols.Symmetric`. Here a message is a vector over w, as eta_*(w) is.

    Outside the psi family the solution need not be unique. This is the one that is met by
    starting from the uniform measure's.
    """

    def __init__(self, tree: Tree) -> None:
        self.k, self.factors = tree.k, Factors(tree.measure, [tree.k], tree.beta)
        self.w = self.factors.w[tree.k]
        self.by_w = np.eye(self.factors.n_w)[self.w]  # [role, w]
        self._solved: dict[int, tuple[Floats, Floats]] = {}

    def _log_orderings(self, n: int) -> Floats:
        """By tally of n hyperedges: for a Bias, the binomial coefficient of Eq. (17)."""
        log_factorials = np.append(0.0, np.log(np.arange(1, n + 1)).cumsum())
        return log_factorials[n] - log_factorials[self.factors.tallies(n)].sum(axis=1)

    def log_children(self, l: int, hat: Floats) -> Floats:
        """[tally of l children, w]: the terms of Eq. (17), and so the channel p of Eq. (28)."""
        free = self._log_orderings(l) + self.factors.tallies(l) @ np.log(hat)
        return free[:, None] + self.factors.log_phi(l + 1)[self.factors.plus(l)]

    def log_root(self, l: int, hat: Floats) -> Floats:
        """[tally of l + 1 hyperedges]: the channel p_0 of Eq. (26), before its normalisation."""
        free = self._log_orderings(l + 1) + self.factors.tallies(l + 1) @ np.log(hat)
        return free + self.factors.log_phi(l + 1)

    def roles(self, eta: Floats) -> Floats:
        """[role]: the terms of Eqs. (18) and (19), and so the channel p-hat of Eq. (27)."""
        return g_by_role(self.factors, np.broadcast_to(eta, (self.k - 1, 2, eta.size)))[0]

    def messages(self, l: int) -> tuple[Floats, Floats]:
        """eta_* and eta-hat_*, the solution of Eqs. (17) to (19)."""
        if l not in self._solved:
            eta = law_of(self._solve(l))
            self._solved[l] = eta, self.roles(eta) @ self.by_w
        return self._solved[l]

    def _log_image(self, l: int, hat: Floats, strength: float) -> Floats:
        """ln eta of Eq. (17), with the vertex's weight raised to the power `strength`."""
        free = self._log_orderings(l) + self.factors.tallies(l) @ np.log(hat)
        log_phi = self.factors.log_phi(l + 1)[self.factors.plus(l)]
        return log_sum(free[:, None] + strength * log_phi)

    def _root_from(self, l: int, log_eta: Floats, steps: int) -> Floats | None:
        """The solution that is met if the weights are turned on in so many `steps`."""
        from scipy.optimize import root

        def mismatch(log_eta: Floats, strength: float) -> Floats:
            image = self._log_image(l, self.roles(law_of(log_eta)) @ self.by_w, strength)
            return image - image[0] - log_eta

        with np.errstate(all="ignore"):
            for strength in np.arange(1, steps + 1) / steps:
                log_eta = root(mismatch, log_eta, (strength,), tol=1e-13).x
            return log_eta if np.abs(mismatch(log_eta, 1.0)).max() < 1e-10 else None

    def _solve(self, l: int) -> Floats:
        for steps in (1, 8, 64):
            if (found := self._root_from(l, np.zeros(self.factors.n_w), steps)) is not None:
                return found
        raise InputError(f"found no RS solution of {self.factors.alphabet.measure} at l = {l}")

    def _child_shares(self, l: int, hat: Floats) -> Floats:
        """[w, w of a child]: the channel M of Eq. (55)."""
        return law_of(self.log_children(l, hat)).T @ self.factors.tallies(l) / l

    def eigenvalues(self, l: int) -> tuple[complex, float]:
        """From the spin-even and the spin-odd block of M M-hat, Eq. (55)."""
        (eta, hat), role = self.messages(l), np.arange(self.k + 1)[:, None]
        m = self._child_shares(l, hat)
        role_given_w = (self.by_w * self.roles(eta)[:, None] / hat).T
        same = role_given_w @ (self.by_w * (role - 1)) / (self.k - 1)
        other = role_given_w @ (self.by_w[::-1] * (self.k - role)) / (self.k - 1)
        even, odd = np.linalg.eigvals(m @ (same + other)), np.linalg.eigvals(m @ (same - other))
        theta = complex(max([*odd, *np.delete(even, np.abs(even - 1).argmin())], key=abs))
        return complex(theta.real, abs(theta.imag)), float(odd.real.max())

    def _p_law(self, law: Floats, n: int) -> Array:
        return np.bincount(self.factors.tallies(n) @ self.factors.forcing, law, n + 1)

    def root(self, l: int, hat: Floats) -> Root:
        terms = self.log_root(l, hat)
        log_phi = float(law_of(terms) @ self.factors.log_phi(l + 1))
        return Root(float(log_sum(terms)), log_phi, self._p_law(law_of(terms), l + 1))

    def fixed_point(self, l: int) -> FixedPoint:
        return self._point(l)

    def _point(self, l: int) -> FixedPoint:
        (eta, hat), factors, alpha = self.messages(l), self.factors, (l + 1) / self.k
        root, roles = self.root(l, hat), self.roles(eta) * eta[self.w]
        # Eq. (23). Z_a and Z_ia are the same sum, since `hat` is not normalised.
        phi = math.log(2) + root.log_z + (alpha - l - 1) * math.log(2 * roles.sum())
        roles = roles / roles.sum()
        energy = alpha * roles[self.k]
        log_bias = root.log_phi + alpha * roles @ factors.alphabet.log_splits[self.k]
        s = phi - log_bias + (factors.beta * energy if energy else 0.0)  # Eq. (24)
        y, y_hat = (float(x[~factors.forcing].sum() / x[factors.forcing].sum()) for x in (eta, hat))
        return FixedPoint(
            eta, y, y_hat, float(phi), float(s), float(energy), root.p_law, *self.eigenvalues(l)
        )

    def child_p_law(self, l: int) -> Floats:
        children = self.log_children(l, self.messages(l)[1])
        return self._p_law(law_of(children[:, self.w[self.k - 1]]), l)

    def _states(self, l: int) -> int:
        return self.factors.n_tallies(l + 1)

    def scan(self, ls: Ints) -> Array:
        rows = []
        states = sum(map(self._states, ls[::-1].tolist()))
        if states > _QUICK_STATES:
            warn(f"the scan up to l = {ls.max()} takes minutes under this measure; see l_max")
        for l in ls.tolist():
            point, branching = self._point(l), l * (self.k - 1)
            hard = (
                self.factors.beta == math.inf and limit_h0(self.child_p_law(l), self.k, 1e-12) > 0
            )
            ks, ferro = branching * abs(point.theta) ** 2, branching * point.theta_plus
            rows.append((hard, ks > 1 + 1e-12, point.s < -1e-13, ferro > 1 + 1e-12))
        return np.array(rows)
