"""The replica symmetric (RS) solution on irregular trees, at any temperature."""

import math
from dataclasses import dataclass

import numpy as np

from cavity.forest import Forest
from cavity.irregular.network import Network, averaged, replicas
from cavity.irregular.stability import growth, hard_curve
from hypergraph import BiasLike, DegreeLaw, Ensemble, ErdosRenyi, Estimate, Measure, Regular
from hypergraph.parsing import as_measure
from hypergraph.stand_ins import settled
from hypergraph.support.checks import check_real
from hypergraph.support.records import Record
from hypergraph.support.types import Floats

MAX_MEAN_DEGREE = 100_000
_HARD_ITERATIONS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class IrregularRS(Record):
    """Entropies are in nats and, like the energy, per vertex. Under a factorized psi all is exact.

    The fields mean what they do in `cavity.RSSolution`. `H` is the share of frozen vertices.
    """

    ensemble: Ensemble
    bias: Measure
    beta: float
    phi: Estimate
    s: Estimate
    energy: Estimate
    p_mean: Estimate
    p_law: Floats
    ks_factor: Estimate
    ferro_factor: Estimate
    H: Estimate

    @property
    def alpha(self) -> float:
        return self.ensemble.mean_degree / self.ensemble.k

    @property
    def ferro_unstable(self) -> bool:
        return self.ferro_factor.value > 1


def forest_of(ensemble: Ensemble | int, bias: BiasLike, beta: float) -> Forest:
    """A number is the k of Erdos-Renyi. A user's own ensemble counts by its law of degrees."""
    if not isinstance(ensemble, Ensemble):
        ensemble = ErdosRenyi(ensemble, 1.0)
    elif type(ensemble) not in (ErdosRenyi, DegreeLaw, Regular):
        ensemble = DegreeLaw(ensemble.k, ensemble.degree_law(), nae=ensemble.nae)
    check_real("the mean degree", ensemble.mean_degree, 0, MAX_MEAN_DEGREE)
    return Forest(ensemble, settled(as_measure(bias, ensemble.k), regular=False), beta)


def one_sample(ensemble: Ensemble, bias: BiasLike, beta: float = math.inf) -> Network:
    """The RS solution without its errors, which take many samples."""
    return Network(forest_of(ensemble, bias, beta), ensemble.mean_degree)


def _without_hyperedges(forest: Forest) -> IrregularRS:
    zero, s = Estimate(0.0, 0.0), Estimate(math.log(2), 0.0)
    phi = Estimate(s.value + forest.log_psi_alone(), 0.0)
    point = forest.ensemble, forest.measure, forest.beta
    return IrregularRS(*point, phi, s, zero, zero, np.ones(1), zero, zero, zero)


def _frozen_share(networks: list[Network]) -> Estimate:
    """So close to alpha_r that the samples disagree or do not settle, it is not reliable."""
    ends = {network: hard_curve(network, _HARD_ITERATIONS)[-2:].tolist() for network in networks}
    found = averaged(networks, lambda network: ends[network][1])
    are_alike = len({last > 0 for _, last in ends.values()}) == 1
    is_settled = all(before == last for before, last in ends.values())
    return Estimate(found.value, found.error, are_alike and is_settled)


def solve(forest: Forest) -> IrregularRS:
    if not forest.ensemble.mean_degree:
        return _without_hyperedges(forest)
    networks = replicas(forest, forest.ensemble.mean_degree)
    factors, laws = {n: growth(n) for n in networks}, [n.p_law() for n in networks]
    width = max(map(len, laws))
    return IrregularRS(
        ensemble=forest.ensemble,
        bias=forest.measure,
        beta=forest.beta,
        phi=averaged(networks, lambda n: n.thermodynamics.phi),
        s=averaged(networks, lambda n: n.thermodynamics.s),
        energy=averaged(networks, lambda n: n.thermodynamics.energy),
        p_mean=averaged(networks, lambda n: n.thermodynamics.p_mean),
        p_law=np.mean([np.pad(law, (0, width - law.size)) for law in laws], axis=0),
        ks_factor=averaged(networks, lambda n: factors[n].ks),
        ferro_factor=averaged(networks, lambda n: factors[n].ferro),
        H=_frozen_share(networks),
    )


def rs_solution(ensemble: Ensemble, bias: BiasLike = None, beta: float = math.inf) -> IrregularRS:
    """The spin-symmetric fixed point of BP on the trees of an ensemble.

    Args:
        ensemble: such as ErdosRenyi(5, 9.0) or DegreeLaw(5, "40:0.5,60:0.5").
        bias: a Bias, a DegreeBias, a spelling, a preset's name or a function of p; None is uniform.
        beta: 1 / T; a violated hyperedge weighs exp(-beta).
    """
    return solve(forest_of(ensemble, bias, beta))
