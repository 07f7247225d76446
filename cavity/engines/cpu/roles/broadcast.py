"""The channels of the broadcast under role weights, as the tables that the kernels read."""

import math

import numpy as np
from scipy.special import bdtr

from cavity.engines.cpu.broadcast import cumulative_of, precision_for
from cavity.engines.cpu.roles.steps import RoleLaw
from cavity.engines.cpu.roles.symmetric import RoleSymmetric
from cavity.engines.protocols import Tree
from cavity.engines.reference.symmetric import law_of, log_sum
from hypergraph import InputError, RoleBias
from hypergraph.bias import saturate
from hypergraph.support.types import Floats

_MOST_TERMS = 12


class RoleBroadcast:
    """Around the RS solution at `l`. From p = `terms` on, psi is geometric and g the same."""

    def __init__(self, tree: Tree, l: float) -> None:
        bias = tree.measure
        assert isinstance(bias, RoleBias)
        self.k, self.most, self.rs = tree.k, tree.most, RoleSymmetric(tree)
        log_head, self.log_ratio = saturate(bias.psi, tree.most + 1)
        self.terms = min(max(log_head.size, len(bias.roles)) - 1, tree.most + 1)
        if self.terms > _MOST_TERMS:
            raise InputError(f"with role weights, psi must be geometric from p = {_MOST_TERMS} on")
        self.log_head = log_head[np.arange(self.terms + 1).clip(max=log_head.size - 1)]
        self.log_g = np.pad(self.rs.log_g[: self.terms + 1], ((0, 0), (0, 1)))
        self.log_g[:, -1] = self.log_ratio
        self.centre(l)
        # Each child's weight under g_q is taken relative to that under g_P, and they multiply.
        drift = tree.most * np.abs(self.log_g - self.log_g[-1]).max()
        idle = np.log(np.exp(self.log_g[:, :-1]) @ self.hat_star[:-1])
        log_range = np.ptp(self.log_head + l * idle) + np.ptp(self.log_g)
        self.dtype = precision_for(bias, max(log_range, drift / 10), tree.most)

    def centre(self, l: float) -> None:
        """Take the RS messages of `l`, interpolated between whole values."""
        low, high = (self.rs.messages(whole(l))[0] for whole in (math.floor, math.ceil))
        self.eta_star = low * (high / low) ** (l % 1)
        self.roles = self.rs.roles(self.eta_star)
        self.hat_star = self.roles @ self.rs.by_w
        self.root_shares = law_of(np.log(self.eta_star * self.hat_star))
        self.idle_shares = self.rs.idle_shares(self.hat_star, self.terms)
        later = self.idle_shares[:, ::-1].cumsum(axis=1)[:, ::-1]
        chances = (self.idle_shares / later)[..., None, None]
        trials = 2 ** np.arange(self.most.bit_length())[:, None]
        counts = np.arange(trials.max() + 1)
        laws = bdtr(np.minimum(counts, trials), trials, chances)
        self._binomials = np.ascontiguousarray(np.where(counts < trials, laws, 2.0))
        self._sides: dict[int, tuple[Floats, Floats]] = {}

    def _side(self, children: int) -> tuple[Floats, Floats]:
        if children not in self._sides:
            terms = self.rs.log_by_p(children, self.hat_star)
            laws = [cumulative_of(law, self.most + 1) for law in law_of(terms).T]
            # At a whole l the last two terms cancel.
            logs = (self.log_head[:, None] + self.log_g + np.log(self.eta_star) - log_sum(terms)).T
            self._sides[children] = np.array(laws), np.exp(logs - logs.max())
        return self._sides[children]

    def vertex_law(self, l: float) -> RoleLaw:
        children = math.floor(l), math.ceil(l)
        cumulative, weights = map(np.array, zip(*map(self._side, children), strict=True))
        tables = (
            self._binomials,
            np.exp(self.log_g),
            np.ascontiguousarray(weights),
            self.root_shares,
        )
        return RoleLaw(np.array(children), float(l % 1), np.ascontiguousarray(cumulative), *tables)
