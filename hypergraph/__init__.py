"""The model: hypergraphs, their ensembles and files, and the biased measure."""

from hypergraph._version import VERSION as __version__
from hypergraph.bias import Bias, BiasLike
from hypergraph.bias_path import BiasPath
from hypergraph.degree_bias import DegreeBias
from hypergraph.ensembles import (
    DegreeLaw,
    Ensemble,
    ErdosRenyi,
    Regular,
    random_erdos_renyi,
    random_regular,
    valid_size,
)
from hypergraph.exact import Enumeration, enumerate_colourings
from hypergraph.files.colouring import read_colouring, write_colouring
from hypergraph.files.formats import (
    FileNote,
    HypergraphFile,
    read_file,
    read_hypergraph,
    write_hypergraph,
)
from hypergraph.instance import Hypergraph
from hypergraph.interop import (
    from_incidence_matrix,
    from_networkx,
    to_incidence_matrix,
    to_networkx,
)
from hypergraph.measure import Measure
from hypergraph.role_bias import RoleBias
from hypergraph.structure import Summary, summarise
from hypergraph.support.arguments import check_public_calls
from hypergraph.support.checks import InputError
from hypergraph.support.pickles import keep_old_modules
from hypergraph.support.statistics import Estimate
from hypergraph.support.types import Seed
from hypergraph.tuned import Preset, preset

__all__ = [
    "Bias",
    "BiasLike",
    "BiasPath",
    "DegreeBias",
    "DegreeLaw",
    "Ensemble",
    "Enumeration",
    "ErdosRenyi",
    "Estimate",
    "FileNote",
    "Hypergraph",
    "HypergraphFile",
    "InputError",
    "Measure",
    "Preset",
    "Regular",
    "RoleBias",
    "Seed",
    "Summary",
    "__version__",
    "enumerate_colourings",
    "from_incidence_matrix",
    "from_networkx",
    "preset",
    "random_erdos_renyi",
    "random_regular",
    "read_colouring",
    "read_file",
    "read_hypergraph",
    "summarise",
    "to_incidence_matrix",
    "to_networkx",
    "valid_size",
    "write_colouring",
    "write_hypergraph",
]
check_public_calls(__name__)
keep_old_modules(__name__, _checks=__name__, _statistics=__name__)
