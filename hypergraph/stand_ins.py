"""Where role weights cannot run, a preset that has them gives way to the best bias without."""

from hypergraph import presets
from hypergraph.backends.devices import is_gpu
from hypergraph.bias_names import with_preset
from hypergraph.measure import Measure
from hypergraph.role_bias import RoleBias
from hypergraph.support.checks import warn


def settled(measure: Measure, regular: bool, device: str = "cpu") -> Measure:
    """What a preset stands for on `regular` hypergraphs or others, with instances on `device`.

    The choice is final: a solver that goes on with a part of its instance keeps the measure.
    Role weights that were spelled out stay, and are refused where they cannot run.
    """
    if not isinstance(measure, RoleBias) or (stand_in := measure._stand_in) is None:
        return measure
    if regular and not is_gpu(str(device)):
        return RoleBias(measure.psi, measure.roles)
    limit = "run on instances only on the CPU" if regular else "are for the regular ensemble"
    name = presets.name_of(str(measure))
    warn(f"the role weights of {name} {limit}, so {with_preset(stand_in)} takes its place")
    return stand_in
