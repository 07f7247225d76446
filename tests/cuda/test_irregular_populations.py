"""Population dynamics of irregular trees on a GPU."""

import math

import pytest
from helpers import agree

from cavity import irregular
from hypergraph import DegreeLaw, ErdosRenyi

pytestmark = pytest.mark.usefixtures("gpu")

WIDE = DegreeLaw(6, "0:0.1,1:0.1,8:0.4,30:0.4")
BY_DEGREE = "degree 2: b=0.3,eps=0.3,split=1.5; degree 16: b1=3,b2=2,eps=-0.3,split=1.5"


@pytest.mark.parametrize(
    ("ensemble", "bias", "beta"),
    [(ErdosRenyi(5, 9.0), "eps=0.1", math.inf), (WIDE, BY_DEGREE, 3.0)],
)
def test_overlaps_are_those_of_the_cpu(ensemble, bias, beta):
    def run(bias, device):
        options = {"population": 20_000, "iterations": 4, "seed": 1, "device": device}
        return irregular.reconstruct(ensemble, bias, beta, **options)

    found = run(bias, "cuda")
    assert agree(found, run(bias, "cpu"))
    assert not agree(found, run("uniform", "cpu"))


def test_the_complexity_is_that_of_the_cpu():
    def sigma(alpha, device):
        options = {"population": 2000, "rounds": 20, "seed": 1, "device": device}
        return irregular.complexity(ErdosRenyi(5, alpha), "eps=0.04", **options)

    found, same, other = sigma(10.5, "cuda"), sigma(10.5, "cpu"), sigma(11.0, "cpu")
    assert abs(found.value - same.value) < 4 * math.hypot(found.error, same.error)
    assert abs(found.value - other.value) > 4 * math.hypot(found.error, other.error)


def test_the_order_of_threads_changes_nothing(emulator):
    def everything():
        options = {"population": 300, "seed": 1, "device": "cuda"}
        found = irregular.reconstruct(WIDE, BY_DEGREE, 3.0, iterations=2, **options)
        sigma = irregular.complexity(ErdosRenyi(4, 4.8), "eps=0.04", rounds=2, **options)
        return found.overlap.tolist(), sigma.value

    wanted = everything()
    emulator(order="shuffled", races=1)
    assert everything() == wanted
