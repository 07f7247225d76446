"""`equations.g_by_role` for the four hyperedges of a row at once. With the polynomial

    omega(a) prod_j [ eta_j(-sigma, k - a) + x eta_j(sigma, a) ]

eta-hat(sigma, a) is the coefficient of x^(a - 1), and eta-hat(-sigma, k - a) that of x^a.
"""

from cavity.engines.cpu.bp.hyperedges import other_slots
from cavity.engines.cpu.bp.layout import SIZE, SOFT, ZERO
from cavity.engines.cpu.bp.numbers import Number, flip, get, put
from cavity.engines.cpu.bp.storage import fetch
from cavity.engines.cpu.role_bp.tables import Weights, Workspace
from hypergraph.backends.cpu.jit import inline
from hypergraph.support.types import Floats, Ints


@inline
def hyperedge_messages(
    eta: Floats, rows: Ints, row: int, weights: Weights, work: Workspace, r: int
) -> Number:
    """Fill the row r of `work.hats`. The result is zero if and only if the colour is ruled out."""
    k, records, terms = rows[row, SIZE] + 0, len(weights.omega), work.terms
    zero, support = get(weights.constants, ZERO), get(weights.constants, SOFT)
    for record in range(records):
        a = k // 2 + 1 - records + record
        for t in range(a + 2):  # terms[t] is the coefficient of x^(t - 1)
            put(terms, t, get(weights.omega, record) if t == 1 else zero)
        for member in range(k - 1):
            slots = other_slots(rows, row, member) * records + record
            same, other = fetch(eta, slots, weights.constants)
            other, carried = flip(other if 2 * a < k else same), zero
            support = support + other
            for t in range(1, a + 2):
                term = get(terms, t)
                put(terms, t, term * other + carried)
                carried = term * same
        put(work.hats, 2 * (r * records + record), get(terms, a))
        put(work.hats, 2 * (r * records + record) + 1, flip(get(terms, a + 1)))
    return support
