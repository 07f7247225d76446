"""Role weights in coordinates that have no flat direction.

As they are spelled, they have many. Scaling a row by c is the same as scaling psi(p) by
c^(degree - p), so each row is given the mean 1 under the binomial law of the roles. And weights
that do not depend on p are only splits and eps, so the last row is all 1.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import comb

from experiments.workflows.optimise.families import Family
from hypergraph import Bias, InputError, Measure, RoleBias
from hypergraph.support.checks import check_count
from hypergraph.support.types import Floats

_MOST_ROWS = 8
_SCALE = 0.03  # of a row's ln g, times 2^((k - 1) / 2): its effect grows as the root of the degree
_LONG_HEAD = 20  # values of psi, past any that a family reads


@dataclass(frozen=True)
class RoleFamily:
    """A member of `family`, with all splits, and role weights for p below `rows`.

    A point is that member's, then k - 3 numbers for each row. `degree` is a typical one, at which
    a start's weights are traded against its psi.
    """

    family: Family
    rows: int
    k: int
    degree: int

    @classmethod
    def around(cls, family: Family, rows: int, k: int, degree: float) -> RoleFamily:
        if k < 4:
            raise InputError("role weights need k >= 4: at k = 3 they only rescale psi")
        rows = check_count("roles", rows, 1, _MOST_ROWS)
        return cls(replace(family, splits=k // 2 - 2), rows, k, round(degree))

    @cached_property
    def _law(self) -> Floats:
        """Of the roles 2 .. k - 1, among random colours."""
        counts = comb(self.k - 1, np.arange(1, self.k - 1))
        return counts / counts.sum()

    @cached_property
    def _modes(self) -> Floats:
        """[mode, role]: polynomials in the role, of mean 0 and orthonormal under its law."""
        powers, root = np.vander(np.linspace(-1, 1, self.k - 2), increasing=True), self._law**0.5
        q, r = np.linalg.qr(powers * root[:, None])
        return (q * np.sign(r.diagonal())).T[1:] / root

    @property
    def _scale(self) -> float:
        return _SCALE * 2 ** ((1 - self.k) / 2)

    def _log_means(self, log_rows: Floats) -> Floats:
        return np.log(np.exp(log_rows) @ self._law)

    def point(self, bias: Measure) -> Floats:
        """At T = 0 and at `degree`, its member is the same measure as `bias`, if it has one."""
        if not isinstance(bias, RoleBias):
            return np.append(self.family.point(bias), np.zeros(self.rows * (self.k - 3)))
        bias.check_size(self.k)
        p, minority = np.arange(_LONG_HEAD), np.arange(1, self.k // 2 + 1)
        log_g = bias.log_roles(_LONG_HEAD - 1)
        log_rows, by_role = (log_g - log_g[-1])[:, 2:-1], log_g[-1] * np.arange(self.k + 1)
        log_splits = (bias.log_splits(self.k) + by_role + by_role[::-1])[minority]
        log_psi = bias.psi.log_psi(_LONG_HEAD - 1) + (self.degree - p) * self._log_means(log_rows)
        log_psi += p * (log_splits[0] - log_splits[1])
        psi = Bias.table(np.exp(log_psi)).with_splits(np.exp(log_splits[2:] - log_splits[1]))
        shapes = (log_rows[: self.rows] * self._law) @ self._modes.T
        return np.append(self.family.point(psi), shapes / self._scale)

    def bias(self, point: Floats) -> RoleBias:
        """With seven digits, since a weight acts once for each hyperedge of the vertex."""
        own, shapes = np.split(point, [point.size - self.rows * (self.k - 3)])
        log_rows = (self._scale * shapes.reshape(self.rows, -1) @ self._modes).clip(-2, 2)
        rows = np.exp(log_rows - self._log_means(log_rows)[:, None])
        rounded = [[float(f"{g:.7g}") for g in row] for row in rows]
        return RoleBias(self.family.bias(own), [*rounded, [1.0] * (self.k - 2)])
