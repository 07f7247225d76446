"""The emulator compiles whatever it runs for sm_90. Here every file also meets an older card."""

import re
from pathlib import Path

import pytest
from helpers import BUMPY

import cavity
import hypergraph as hg
import mcmc
from hypergraph.backends.cuda.gpu import open_gpu
from hypergraph.support.checks import PACKAGES

ROOT = Path(__file__).parent.parent.parent


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_file_compiles_for_sm_90_and_sm_75(emulator):
    from cupy import compilers, kernels

    open_gpu("cuda").check_compiler()
    graph, on = hg.random_regular(5, 34, 20, 1), {"seed": 1, "device": "cuda"}
    mcmc.anneal(graph, mcmc.Schedule.linear(1, 0, 1), BUMPY, **on)
    cavity.belief_propagation(graph, max_sweeps=1, **on)
    cavity.engines.open_fields(graph, hg.Bias(), 1.0, "cuda").sweep(graph.degrees / 100)
    cavity.complexity(3, 3, beta=1.0, population=200, rounds=2, **on)
    cavity.reconstruct(4, 5, "b=2,role0=1,2,role1=1,1", population=200, iterations=1, **on)
    cavity.irregular.reconstruct(hg.ErdosRenyi(3, 1.0), BUMPY, population=200, iterations=1, **on)

    sources = {re.findall(r'"(\w+\.cu)"', code)[0]: code for code in reversed(kernels.sources)}
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.cu")):
        for architecture in (90, 75):
            report = compilers.for_a_card(sources[path.name], ("--std=c++17",), architecture)
            compiled = re.findall(rf"entry function '(\w+)' for 'sm_{architecture}'", report)
            assert len(compiled) == len(re.findall("^KERNEL", path.read_text(), re.MULTILINE))
