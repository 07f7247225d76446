"""Where a planted hypergraph passes for a random one. A reason reads on from "planting"."""

import math

from cavity.instance.starts import on_regular
from cavity.tree.rs import describable, rs_solution
from cavity.tree.survey import satisfiability_threshold
from hypergraph import Ensemble, InputError, Measure

# The uniform measure condenses at s = 0.022 (k = 5) and 0.011 (k = 6).
_CONDENSATION_MARGIN = 0.04


def _broken(ks_factor: float, ferro_unstable: bool, s: float) -> str | None:
    if ks_factor > 1:
        return f"is not quiet: the Kesten-Stigum factor is {ks_factor:.3f} > 1"
    if ferro_unstable:
        return "is not quiet: the symmetric solution is ferromagnetically unstable"
    return f"is not quiet: the RS entropy is {s:.3f} < 0" if s < 0 else None


def _near(threshold: str, s: float) -> str | None:
    if s < _CONDENSATION_MARGIN:
        return f"is quiet only below {threshold}, which is near: the RS entropy is {s:.3f}"
    return None


def why_not_quiet(k: int, l: int, bias: Measure, beta: float, nae: bool = False) -> str | None:
    if not describable((k, l)):
        return None
    rs = rs_solution(k, l, on_regular(bias, l), beta)
    if reason := _broken(rs.ks_factor, rs.ferro_unstable and not nae, rs.s):
        return reason
    if beta == math.inf and k <= 16 and l >= satisfiability_threshold(k):
        return "is not quiet: typical hypergraphs have no proper bicolouring"
    return _near("l_c", rs.s)


def why_not_quiet_in(ensemble: Ensemble, bias: Measure, beta: float) -> str | None:
    if shape := ensemble.regular_shape:
        return why_not_quiet(*shape, bias, beta, ensemble.nae)
    from cavity import irregular  # it loads scipy, which would slow the start-up

    try:
        rs = irregular.rs_solution(ensemble, bias, beta)
    except InputError as error:
        return f"is quiet only below alpha_c and alpha_KS, which are not known: {error}"
    s = rs.s.value
    return _broken(rs.ks_factor.value, rs.ferro_unstable, s) or _near("alpha_c", s)
