"""Role weights, as the kernels read them.

A hyperedge with a members of one colour gives them the role a, and the others k - a. So a message
is a *record* of `bp.storage` for each a <= k / 2, whose two *entries* are those roles. The second
entry of a = k / 2 is empty, and so is the first of a = 0, which only a finite beta needs.

The *class* of a vertex is q = min(p, Q), where Q is the last row of the weights. It sees a
hyperedge through Q + 2 *channels*: the idle roles as each class weighs them, and then forcing.
"""

import math
from typing import NamedTuple

import numpy as np

from cavity.engines.cpu.bp import layout
from cavity.engines.cpu.bp.numbers import PLAIN_SPAN, ROW, empty_table, table_of
from cavity.engines.psi import one_psi
from cavity.factors import Factors
from hypergraph import Hypergraph, RoleBias
from hypergraph.support.types import Floats


class Weights(NamedTuple):
    """Tables of `numbers`. The first three are those of `bp.layout.Weights`."""

    constants: Floats
    psi: Floats
    last: int  # P, which is at least Q
    last_class: int  # Q
    g: Floats  # [channel, entry]; forcing weighs the ratio of the tail of psi
    omega: Floats  # [record]
    most_rows: int  # of a vertex whose sums these numbers can hold


class Workspace(NamedTuple):
    """Tables of `numbers`. A *state* is a class and a p so far: up to q, or up to P in the last."""

    rows: Floats  # as in `bp.layout`, for the last class
    hats: Floats  # [row, entry], by literal
    channels: Floats  # [row, channel], by colour: what comes in, and after `send` what goes out
    prefixes: Floats  # [row, state]: the weight of the rows before it, chain by chain
    suffix: Floats  # [state]: that of the rows after it and of the other chains, with psi
    terms: Floats  # of one row


class Tables:
    def __init__(self, graph: Hypergraph, bias: RoleBias, beta: float) -> None:
        self.k = k = bias.k
        self._beta, self.last_class = beta, len(bias.roles) - 1
        factors = Factors(bias, [k, *np.unique(graph.sizes).tolist()], beta)
        few = np.arange(beta == math.inf, k // 2 + 1)
        self.roles = np.column_stack([few, (k - few) * (2 * few < k)]).ravel()  # 0 if empty
        self.entries = np.flatnonzero(self.roles)
        self.entries = self.entries[np.argsort(factors.w[k][self.roles[self.entries]])]  # by w
        self.log_g = bias.log_roles(self.last_class)[:, self.roles]
        self.log_splits, self._log_omega = bias.log_splits(k)[self.roles], factors.log_omega(k)[few]
        psi = one_psi(bias.psi, graph.max_degree)
        missing = max(self.last_class - psi.last, 0)
        self.psi = psi._replace(log_heads=np.pad(psi.log_heads, ((0, 0), (0, missing)), "edge"))
        self._most_rows = -(-graph.max_degree // ROW)

    def _most_plain_rows(self) -> int:
        """Each hyperedge can move the classes further apart. It is negative if none fits."""
        spans = self.psi.log_heads, self.log_g, np.append(self.log_splits, 0)
        room = PLAIN_SPAN - sum(map(np.ptp, spans)) - abs(self.psi.log_ratios[0])
        per_row = ROW * np.ptp(self.log_g, axis=0).max()
        return math.floor(min(room / max(per_row, 1e-9), self._most_rows))

    def weights(self, wide: bool) -> Weights | None:
        """None if these numbers cannot hold them."""
        if (most_rows := self._most_rows if wide else self._most_plain_rows()) < 0:
            return None
        own = layout.weights_of(self.psi, np.zeros(0), self._beta, wide)
        seen = np.vstack([np.broadcast_to(self.roles > 1, self.log_g.shape), self.roles == 1])
        logs = np.vstack([self.log_g, np.full(self.roles.size, self.psi.log_ratios[0])])
        g = table_of(seen.ravel().astype(float), wide, logs.ravel())
        omega = table_of(np.ones(self._log_omega.size), wide, self._log_omega)
        return Weights(*own[:3], self.last_class, g, omega, most_rows)

    def workspace_sizes(self) -> list[int]:
        rows, entries, q = self._most_rows, self.roles.size, self.last_class
        states = q * (q + 1) // 2 + self.psi.last + 1
        per_row = layout.WORK_FIELDS, entries, q + 2
        return [*(rows * size for size in per_row), (rows + 1) * states, states, entries + 2]

    def workspace(self, wide: bool) -> Workspace:
        return Workspace(*(empty_table(size, wide) for size in self.workspace_sizes()))
