"""Every function of `cavity` that takes a device runs on a GPU, or refuses before any work."""

import inspect
import math

import pytest

import cavity
import hypergraph as hg

GRAPH = hg.random_regular(3, 2, 30, 1)
CALLS = {
    "belief_propagation": (GRAPH,),
    "decimate": (GRAPH,),
    "perturbation_growth": (GRAPH,),
    "plant": (3, 2, 30),
    "plant_in": (hg.Regular(3, 2), 30),
    "rs_solution": (5, 40),
    "bounds": (5,),
    "reconstruct": (5, 40),
    "complexity": (5, 50),
    "dynamic_threshold": (5,),
    "dynamic_temperature": (5, 50),
    "thresholds": (5,),
}


class Rivalry(hg.Measure):
    def log_weight(self, marks):
        return -math.sqrt(marks[1] * marks[2])


def test_no_function_is_left_out():
    functions = {name: getattr(cavity, name) for name in cavity.__all__}
    assert CALLS.keys() == {
        name
        for name, function in functions.items()
        if inspect.isfunction(function) and "device" in inspect.signature(function).parameters
    }


@pytest.mark.parametrize("name", CALLS)
def test_refusals_name_the_cause_and_the_way_out(name, emulator):
    function, arguments = getattr(cavity, name), CALLS[name]
    with pytest.raises(hg.InputError, match=r"not a function of p.*use the device cpu"):
        function(*arguments, Rivalry(), device="cuda")
    with pytest.raises(hg.InputError, match=r"no device cuda:1.*has cuda:0"):
        function(*arguments, device="cuda:1")
    emulator(driver=0)
    with pytest.raises(hg.InputError, match="no NVIDIA driver"):
        function(*arguments, device="cuda")


def test_thresholds_that_need_no_population_still_need_the_device(emulator):
    assert "no bound" in cavity.thresholds(5, l_max=10, device="cuda").status["l_d"]
    with pytest.raises(hg.InputError, match="no device cuda:1"):
        cavity.thresholds(5, l_max=10, device="cuda:1")


def test_too_little_memory_is_refused_before_any_launch(emulator):
    import cupy

    emulator(memory=10**6)
    graph, before = hg.random_regular(3, 5, 6000, 1), cupy.counts["launches"]
    with pytest.raises(hg.InputError, match=r"BP needs about .* GPU memory"):
        cavity.belief_propagation(graph, device="cuda")
    with pytest.raises(hg.InputError, match=r"a population of .* GPU memory"):
        cavity.reconstruct(5, 40, device="cuda")
    with pytest.raises(hg.InputError, match="at least 328"):
        cavity.reconstruct(5, 40, population=300, device="cuda")
    assert cupy.counts["launches"] == before


def test_a_second_gpu_gives_the_same(emulator):
    emulator(gpus=2)

    def results(device):
        options = {"seed": 1, "device": device}
        overlap = cavity.reconstruct(5, 40, population=400, iterations=2, **options).overlap
        return [*overlap, *cavity.belief_propagation(GRAPH, **options).residuals]

    assert results("cuda:1") == results("cuda")


def test_closed_forms_and_planting_are_those_of_the_host(gpu):
    assert cavity.rs_solution(5, 40, device="cuda").s == cavity.rs_solution(5, 40).s
    assert cavity.bounds(5, device="cuda") == cavity.bounds(5)
    on_gpu, on_cpu = (cavity.plant(4, 3, 40, seed=1, device=each) for each in ("cuda", "cpu"))
    assert on_gpu.graph == on_cpu.graph
