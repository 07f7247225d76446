"""The tables of role weights as the kernels read them. Kinds and c are those of `records`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hypergraph.measure import Measure
from hypergraph.role_bias import log_roles_of
from hypergraph.support.types import Floats


class RoleWeights(NamedTuple):
    """Those of the current sweep: views of one array, so that one interpolation sets them all."""

    log_roles: Floats  # [kind, c]: ln g
    steps: Floats  # [kind, c]: ln g_(p + 1) - ln g_p
    rises: Floats  # [c, kind]: what a neighbour's ln g gains as c rises by 1
    slack: Floats  # the most that its own flip adds to a vertex's ln g at m = 0: for p = 1, p > 1


class RoleKnots(NamedTuple):
    rows: Floats  # the tables of each knot of a path. A fixed bias has one
    current: Floats  # the array behind the RoleWeights


def _tables(log_roles: Floats, log_splits: Floats, max_degree: int) -> RoleWeights:
    """`log_roles` is by row and role."""
    k, last = log_splits.size - 1, len(log_roles) - 1
    by_kind = np.stack([log_roles[:, ::-1], log_roles], axis=1).reshape(-1, k + 1)
    steps = np.vstack([by_kind[2:], by_kind[-2:]]) - by_kind
    rises = np.diff(by_kind + log_splits / (k - 1)).T  # the neighbours share the split's weight
    # Role a becomes k + 1 - a. A maximum is convex, so it still bounds between two knots.
    gains = max_degree * (log_roles[0, :0:-1] - log_roles[:, 1:]).max(axis=1)
    slack = np.array([gains[min(1, last)], gains[min(2, last) :].max()])
    return RoleWeights(by_kind, steps, rises, slack)


def role_tables(knots: Sequence[Measure], k: int, max_degree: int) -> tuple[RoleKnots, RoleWeights]:
    """The weights start as those of the first knot."""
    pairs = zip(log_roles_of(knots), knots, strict=True)
    tables = [_tables(log_roles, knot.log_splits(k), max_degree) for log_roles, knot in pairs]
    rows = np.array([np.concatenate(own, axis=None) for own in tables])
    current = rows[0].copy()
    parts = np.split(current, np.cumsum([table.size for table in tables[0][:-1]]))
    return RoleKnots(rows, current), RoleWeights(
        *map(np.reshape, parts, map(np.shape, tables[0]), strict=True)
    )
