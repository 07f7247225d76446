"""What the algorithms of the cavity method ask of a GPU."""

from cavity.engines import FIELDS, IRREGULAR, MESSAGES, POPULATION
from hypergraph.backends.needs import GpuNeeds

REGULAR_NEEDS = GpuNeeds(POPULATION, 64)
IRREGULAR_NEEDS = GpuNeeds(IRREGULAR, 188)
BP_BYTES = 136  # an incidence, at the peak, which is in `bethe`
REINFORCEMENT_BYTES = 32  # the messages, and those that they start from
BP_NEEDS = GpuNeeds(MESSAGES, 0, lambda k, n: BP_BYTES)
REINFORCEMENT_NEEDS = GpuNeeds(FIELDS, 0, lambda k, n: REINFORCEMENT_BYTES)


def role_needs(k: int) -> GpuNeeds:
    """Role weights have k - 1 populations in place of two, and messages as much longer."""
    return GpuNeeds(POPULATION, REGULAR_NEEDS.unit_bytes * (k - 1) ** 2 // 4)
