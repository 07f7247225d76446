"""The model: hypergraphs, their ensembles and files, and the biased measure."""

from hypergraph._checks import InputError
from hypergraph._version import VERSION as __version__
from hypergraph.bias import Bias
from hypergraph.ensembles import random_erdos_renyi, random_regular, valid_size
from hypergraph.exact import Enumeration, enumerate_colourings
from hypergraph.instance import Hypergraph
