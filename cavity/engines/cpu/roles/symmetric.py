"""The RS solution under role weights. Given p, a vertex's other hyperedges are independent.

So each sum of `reference.symmetric` over the tallies of l hyperedges becomes one over p. The marks
w are the roles 2 .. k - 1, then k at a finite beta, and last the forcing role 1.
"""

import numpy as np
from scipy.special import comb, gammaln

from cavity.engines.cpu.roles.engine import refuse_all_but_roles
from cavity.engines.protocols import FixedPoint, Tree
from cavity.engines.reference.symmetric import PlainSymmetric, Root, law_of, log_sum
from hypergraph import RoleBias
from hypergraph.support.checks import warn
from hypergraph.support.types import Floats

_OTHER_STARTS = 24


class RoleSymmetric(PlainSymmetric):
    """See `protocols.Symmetric`. `log_g` is [p, w], for each w but the last."""

    refusal = staticmethod(refuse_all_but_roles)  # type: ignore[assignment]

    def __init__(self, tree: Tree) -> None:
        super().__init__(tree)
        assert isinstance(tree.measure, RoleBias)
        self.log_psi = tree.measure.psi.log_psi(tree.most + 2)
        self.log_g = tree.measure.log_roles(tree.most + 2)[:, 2 : self.factors.n_w + 1]
        self._log_factorials = gammaln(np.arange(tree.most + 2) + 1)
        self._ways = comb(self.k - 1, np.arange(-1, self.k)) * np.exp(
            self.factors.log_omega(self.k)
        )

    def roles(self, eta: Floats) -> Floats:
        """All the other members send `eta`, so their polynomial is a binomial."""
        role, sent = np.arange(self.k + 1), eta[self.w]
        return (
            self._ways
            * sent ** (role - 1).clip(0)
            * sent[::-1] ** (self.k - role).clip(0, self.k - 1)
        )

    def _terms(self, n: int, hat: Floats, forced: int, strength: float = 1.0) -> Floats:
        """[p]: ln of the weight of n hyperedges, if so many more force the vertex."""
        p, own = np.arange(n + 1), slice(forced, n + 1 + forced)
        orderings = self._log_factorials[n] - self._log_factorials[p] - self._log_factorials[n - p]
        idle = np.log(np.exp(strength * self.log_g[own]) @ hat[:-1])
        return orderings + p * np.log(hat[-1]) + (n - p) * idle + strength * self.log_psi[own]

    def log_by_p(self, l: int, hat: Floats, strength: float = 1.0) -> Floats:
        """[p of l children, w]: the terms of eta(w)."""
        idle = self._terms(l, hat, 0, strength)[:, None] + strength * self.log_g[: l + 1]
        return np.column_stack([idle, self._terms(l, hat, 1, strength)])

    def idle_shares(self, hat: Floats, max_p: int) -> Floats:
        """[p of the vertex, w]: the law of a hyperedge that does not force it."""
        return law_of((self.log_g[: max_p + 1] + np.log(hat[:-1])).T).T

    def _log_image(self, l: int, hat: Floats, strength: float) -> Floats:
        return log_sum(self.log_by_p(l, hat, strength))

    def _child_shares(self, l: int, hat: Floats) -> Floats:
        laws, p = law_of(self.log_by_p(l, hat)).T, np.arange(l + 1)
        idle, shares = laws * (l - p), self.idle_shares(hat, l + 1)
        counts = np.vstack([idle[:-1] @ shares[:-1], idle[-1] @ shares[1:]])
        return np.column_stack([counts, laws @ p]) / l

    def root(self, l: int, hat: Floats) -> Root:
        terms, own = self._terms(l + 1, hat, 0), slice(l + 2)
        per_idle = (self.idle_shares(hat, l + 1) * self.log_g[own]).sum(axis=1)
        log_phi = self.log_psi[own] + np.arange(l + 1, -1, -1) * per_idle
        return Root(float(log_sum(terms)), float(law_of(terms) @ log_phi), law_of(terms))

    def child_p_law(self, l: int) -> Floats:
        return law_of(self.log_by_p(l, self.messages(l)[1])[:, self.w[self.k - 1]])

    def _states(self, l: int) -> int:
        return l

    def fixed_point(self, l: int) -> FixedPoint:
        """The paper's proof that the solution is unique does not cover role weights."""
        point, known = self._point(l), np.log(self.messages(l)[0])
        spreads = np.geomspace(0.1, 3, _OTHER_STARTS)[:, None]
        for shift in spreads * np.random.default_rng(0).standard_normal((spreads.size, known.size)):
            found = self._root_from(l, known + shift - known[0] - shift[0], 1)
            if found is not None and np.abs(found - known + known[0]).max() > 1e-5:
                warn(
                    f"at l = {l}, {self.factors.alphabet.measure} has several RS solutions; the "
                    "results are for the one that is reached from the uniform measure's"
                )
                break
        return point
