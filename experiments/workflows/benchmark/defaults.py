"""The design that suits k, wherever the command line says nothing."""

from collections.abc import Sequence
from typing import Any

from cavity import bounds
from experiments.solving import Profile
from experiments.solving.defaults import default_bias, round_sweeps
from experiments.workflows.benchmark.design import Arm, Density, Design
from experiments.workflows.tree import stored
from hypergraph import Bias, Ensemble, preset, presets
from hypergraph.bias_path import as_measure_or_path

_PRESETS = ("best-eps", "best-psi", "best-anneal", "best-path")
_SHARES = (0.94, 0.98, 1.02, 1.06)  # of the uniform measure's l_d
_SIZES = (1000, 2000, 4000)
_WORK = 500_000  # sweeps times degree


def _own_bias(profile: Profile, solver: str) -> str:
    spelling = str(default_bias(profile, solver, may_move=True)[0])
    return presets.name_of(spelling) or spelling


def _arms(
    k: int, density: Density, profile: Profile, biases: Sequence[str] | None, solvers: Sequence[str]
) -> tuple[Arm, ...]:
    if list(solvers) == [Arm.solver]:
        names = (f"{n}-er" if density == "alpha" and preset(f"{n}-er", k) else n for n in _PRESETS)
        tuned = [name for name in names if preset(name, k)]
        texts = biases or ["uniform", *(tuned or ["eps=0.1"])]
        return tuple(Arm(as_measure_or_path(text, k), name=text) for text in texts)
    return tuple(
        Arm(as_measure_or_path(text, k), solver, f"{solver}, {text}")
        for solver in solvers
        for text in biases or [_own_bias(profile, solver)]
    )


def standard_design(
    k: int,
    density: Density,
    densities: Sequence[float] | None,
    sizes: Sequence[int] | None,
    biases: Sequence[str] | None,
    solvers: Sequence[str] | None,
    sweeps: int | None,
    *,
    bracket: bool = False,
    refine_tuning: bool = False,
    equal_sweeps: bool = True,
    equal_cpu: bool = True,
    **counts: Any,
) -> Design:
    """Default densities are bracketed, and default biases have their tuning refined.

    Solvers under their own biases meet at equal time only: a sweep of one can cost a hundred of
    another's.
    """
    if not densities:
        l_d = stored.l_d(k, Bias()) or 0.92 * (bounds(k).upper or 1)
        densities, bracket = sorted({round(share * l_d) for share in _SHARES}), True
    if sweeps is None:
        sweeps = round_sweeps(_WORK / max(50, max(densities) * (k if density == "alpha" else 1)))
    sizes = sizes or [n + -n % max(k, 1) for n in _SIZES]
    solvers = solvers or [Arm.solver]
    if equal_cpu and not biases and len(set(solvers)) > 1:
        equal_sweeps = False
    ensemble = Ensemble.of(k, **{density: min(densities)})  # type: ignore[arg-type]
    arms = _arms(k, density, Profile.of_ensemble(ensemble, max(sizes)), biases, solvers)
    return Design(
        k, (*densities,), (*sizes,), arms, sweeps, density=density, bracket=bracket,
        refine_tuning=refine_tuning or not biases, equal_sweeps=equal_sweeps, equal_cpu=equal_cpu,
        **counts,
    )  # fmt: skip
