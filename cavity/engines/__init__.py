"""The engines of the cavity method, and the choice among them."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from cavity.engines.protocols import (
    Fields,
    IrregularPopulation,
    Messages,
    Pairs,
    Population,
    Symmetric,
    Tree,
)
from hypergraph import Hypergraph, Measure, Seed
from hypergraph.backends import Engines
from hypergraph.support.checks import check_count

_CLOSED_FORMS = [
    "cavity.engines.cpu.closed_forms:ClosedForms",
    "cavity.engines.cpu.roles.symmetric:RoleSymmetric",
]
_PAIRS = ["cavity.engines.cpu.pairs:CompiledPairs", "cavity.engines.cpu.role_pairs:RolePairs"]
MESSAGES = Engines[Messages](
    "BP",
    fast=[
        "cavity.engines.cpu.bp.messages:CompiledMessages",
        "cavity.engines.cpu.role_bp.messages:RoleMessages",
    ],
    reference="cavity.engines.reference.messages:PlainMessages",
    cuda=["cavity.engines.cuda.messages:CudaMessages"],
)
FIELDS = Engines[Fields](
    "reinforcement",
    fast=[
        "cavity.engines.cpu.fields:CompiledFields",
        "cavity.engines.cpu.role_bp.fields:RoleFields",
    ],
    reference="cavity.engines.reference.fields:PlainFields",
    cuda=["cavity.engines.cuda.fields:CudaFields"],
)
PAIRS = Engines[Pairs](
    "planting",
    fast=_PAIRS,
    reference="cavity.engines.reference.pairs:PlainPairs",
    cuda=_PAIRS,  # one serial chain, which stays on the host
)
SYMMETRIC = Engines[Symmetric](
    "the RS solution",
    fast=_CLOSED_FORMS,
    reference="cavity.engines.reference.symmetric:PlainSymmetric",
    cuda=_CLOSED_FORMS,  # short sums, which stay on the host
)
POPULATION = Engines[Population](
    "population dynamics",
    fast=[
        "cavity.engines.cpu.population:CompiledPopulation",
        "cavity.engines.cpu.roles.population:RolePopulation",
    ],
    reference="cavity.engines.reference.population:PlainPopulation",
    cuda=[
        "cavity.engines.cuda.population:CudaPopulation",
        "cavity.engines.cuda.roles:CudaRolePopulation",
    ],
)
IRREGULAR = Engines[IrregularPopulation](
    "population dynamics on irregular trees",
    fast="cavity.engines.cpu.irregular.population:CompiledIrregular",
    reference="cavity.engines.reference.irregular:PlainIrregular",
    cuda=["cavity.engines.cuda.irregular:CudaIrregular"],
)


def open_messages(graph: Hypergraph, measure: Measure, beta: float, device: str) -> Messages:
    return MESSAGES.choose(device, measure)(graph, measure, beta)


def open_fields(graph: Hypergraph, measure: Measure, beta: float, device: str) -> Fields:
    return FIELDS.choose(device, measure)(graph, measure, beta)


def open_symmetric(tree: Tree, device: str = "cpu") -> Symmetric:
    return SYMMETRIC.choose(device, tree.measure)(tree)


def check_population_device(measure: Measure, device: str) -> None:
    """For work on the host that comes before the first population, or may end without one."""
    POPULATION.choose(device, measure)


@contextmanager
def open_population(
    tree: Tree, l: float, size: int, seed: Seed, workers: int, device: str
) -> Iterator[Population]:
    size, workers = (
        check_count("the population", size, 2, 2**29),
        check_count("workers", workers, 1),
    )
    with closing(POPULATION.choose(device, tree.measure)(tree, l, size, seed, workers)) as members:
        yield members
