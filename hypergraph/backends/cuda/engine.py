"""The base of the CUDA engines."""

from typing import ClassVar

from hypergraph.backends.cuda.gpu import Gpu
from hypergraph.backends.measures import refuse_all_but_a_bias
from hypergraph.measure import Measure


class CudaEngine:
    gpu: ClassVar[Gpu]  # set by `Engines.choose`

    @staticmethod
    def refusal(measure: Measure) -> str | None:
        return refuse_all_but_a_bias(measure)
