"""Where an instance's alpha lies among the thresholds of an irregular tree."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

from cavity import irregular
from cavity.irregular.network import Network, factorizes
from cavity.irregular.rs import one_sample
from cavity.irregular.stability import growth, hard_gain
from experiments.workflows.progress import Listener
from experiments.workflows.tree import stored
from experiments.workflows.tree.placement import (
    Clustering,
    IrregularPlacement,
    is_clustered,
    warn_of_ferromagnetism,
)
from hypergraph import Bias, Ensemble, Estimate, InputError, Measure

_BOUNDS = ("alpha_r", "alpha_KS", "alpha_s0", "alpha_sat")
_MARGIN = 0.005  # well beyond the error of one sample of the trees


def _bound_passed(network: Network, ks_factor: float) -> str | None:
    """It needs no scan."""
    margin = 0 if network.is_exact else _MARGIN
    if ks_factor > 1 + margin:
        return "alpha_KS"
    if hard_gain(network) > 1 + margin:
        return "alpha_r"
    return "alpha_s0" if network.thermodynamics.s < -margin else None


def _stored(
    find: Callable[[Ensemble, Measure], Estimate | None], ensemble: Ensemble, measure: Measure
) -> Estimate | None:
    """Signs change no threshold that the trees without them have."""
    found = find(ensemble, measure)
    return find(replace(ensemble, nae=False), measure) if not found and ensemble.nae else found


def place_irregular(
    ensemble: Ensemble, bias: Measure, *, asked: bool, compute: bool, seed: int, workers: int,
    progress: Listener, device: str = "cpu",
) -> IrregularPlacement | None:  # fmt: skip
    """As `place`. Under a psi that does not factorize, the scan for the bounds takes seconds.

    It is then made only if the placement is `asked` for, or with `compute`.
    """
    try:
        network = one_sample(ensemble, bias)
        if scanned := asked or compute or factorizes(network.vertices):
            bounds = vars(irregular.bounds(ensemble, bias))
        else:
            bounds = {"alpha_sat": irregular.satisfiability_threshold(ensemble)}
    except InputError:  # a bias too extreme for the tree can still be annealed
        if asked:
            raise
        return None
    alpha, factors = ensemble.mean_degree / ensemble.k, cache(growth)
    warn_of_ferromagnetism(f"alpha = {alpha:.4g}", factors(network).ferro)

    def clustering(measure: Measure) -> Clustering[Estimate]:
        if alpha_d := _stored(stored.alpha_d, ensemble, measure):
            return Clustering("stored", alpha_d)
        if compute:
            found = irregular.thresholds(
                ensemble, measure, condensation=False, seed=seed, workers=workers,
                tick=partial(progress, "alpha_d"), device=device,
            )  # fmt: skip
            if not (found.alpha_d and found.alpha_d.reliable):
                why = found.status.get("alpha_d", "undecided: steering had not settled")
                return Clustering("undecided", reason=f"alpha_d is {why}")
            stored.remember_alpha_d(ensemble, measure, found.alpha_d, seed, device)
            return Clustering("computed", found.alpha_d)
        own = network if measure is bias else one_sample(ensemble, measure)
        if bound := _bound_passed(own, factors(own).ks):
            return Clustering("bounded", upper=bound)
        return Clustering("skipped")

    alpha_d, t_d, origin = clustering(bias), _stored(stored.irregular_t_d, ensemble, bias), "stored"
    if t_d is None and compute and is_clustered(alpha, alpha_d) is not False:
        t_d, origin = irregular.dynamic_temperature(
            ensemble, bias, seed=seed, workers=workers, tick=partial(progress, "T_d"), device=device
        ), "computed"  # fmt: skip
        stored.remember_irregular_t_d(ensemble, bias, t_d, seed, device)
    uniform = None if bias == Bias() else clustering(Bias())
    known = {name: bounds.get(name) for name in _BOUNDS}
    return IrregularPlacement(ensemble, bias, alpha_d, uniform, t_d, origin, alpha, known, scanned)
