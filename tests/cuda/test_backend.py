"""The layer over CuPy, and the emulator that stands in for it."""

import platform
import re
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import hypergraph as hg
from hypergraph.backends.cuda.gpu import open_gpu

SUMMARY = np.dtype([("positive", "i4"), ("sum", "f8")], align=True)


def probes(gpu, together=False, number=np.float64):
    path = Path(__file__).with_name("probes.cu")
    return gpu.compile(path, together, DRAWS=6, Number=number, Summary=SUMMARY)


def test_philox_gives_its_authors_known_answer(gpu):
    counter = gpu.upload([0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344], np.uint32)
    probes(gpu)["random_words"](1, 1, 0x299F31D0_A4093822, counter, words := gpu.empty(6, "u4"))
    assert gpu.download(words[:4]).tolist() == [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1]
    assert gpu.download(words[4:]).tolist() == [0xDD7CE038, 0xF62A4C12]


def test_the_numbers_of_a_thread_are_uniform_and_unrelated(gpu):
    probes(gpu)["uniforms"].over(5000, 1, 5000, values := gpu.empty((5000, 6), np.float32))
    drawn = gpu.download(values)
    assert stats.kstest(drawn.ravel(), "uniform").pvalue > 0.01
    assert np.abs(np.corrcoef(drawn.T) - np.eye(6)).max() < 4 / 5000**0.5


@pytest.mark.parametrize("shared", [24, 60_000])
def test_votes_shuffles_records_and_shared_memory(gpu, shared):
    values, summaries = np.random.default_rng(1).normal(size=(5, 96)), gpu.zeros(5, SUMMARY)
    probes(gpu)["block_sums"](5, 96, gpu.upload(values), summaries, shared=shared)
    found = gpu.download(summaries, SUMMARY)
    assert found["sum"] == pytest.approx(values.sum(axis=1))
    assert (found["positive"] == (values > 0).sum(axis=1)).all()


def test_blocks_launched_together_wait_for_each_other(gpu):
    numbers = gpu.upload(np.arange(gpu.processors), np.int32)
    probes(gpu, together=True)["rotate"](gpu.processors, 64, numbers, 7, gpu.zeros(1, np.uint32))
    assert (gpu.download(numbers) == np.roll(np.arange(gpu.processors), -7)).all()


def test_slices_are_written_copied_and_cleared(gpu):
    table = gpu.upload(np.ones((3, 2)))
    gpu.write(table[0], np.array([5.0, 6.0]))
    gpu.copy(table[2], table[0])
    gpu.clear(table[0, 1:])
    assert gpu.download(table).tolist() == [[5, 0], [1, 1], [5, 6]]


def test_arguments_are_checked(gpu):
    write_at, values = probes(gpu)["write_at"], gpu.zeros((4, 4), np.int32)
    for wrong in (np.zeros(4, np.int32), gpu.zeros(4, np.int64), values[:, 0]):
        with pytest.raises(TypeError, match="values must"):
            write_at(1, 1, wrong, 0)
    for place, error in (
        (2**31, OverflowError),
        (np.int64(2**31), OverflowError),
        (0.5, TypeError),
    ):
        with pytest.raises(error):
            write_at(1, 1, values, place)


@pytest.mark.parametrize(
    ("machine", "device", "words"),
    [
        ({"driver": 0}, "cuda", "no NVIDIA driver.*device cpu"),
        ({"driver": 12040}, "cuda", "too old.*new virtual environment.*cuda12"),
        ({"gpus": 0}, "cuda", "no GPU is visible.*CUDA_VISIBLE_DEVICES"),
        ({"compiler": 0}, "cuda", "NVRTC.*pip install"),
        (
            {"cupy": "14.1.1"},
            "cuda",
            "CuPy 14.1.1 is older than 14.2.*new virtual env.*pip install",
        ),
        ({"architecture": 120, "compiler": 90}, "cuda", "too new.*NVRTC 13.0.*--upgrade"),
        ({"architecture": 101}, "cuda", "too new"),
        ({"architecture": 61}, "cuda", "compute capability 7.5"),
        ({"gpus": 2}, "cuda:2", "no device cuda:2.*cuda:0 to cuda:1"),
        ({}, "cuda:one", "as in cuda:0"),
    ],
)
def test_a_machine_that_cannot_serve_is_refused(emulator, machine, device, words):
    emulator(**machine)
    with pytest.raises(hg.InputError, match=words):
        open_gpu(device)


@pytest.mark.parametrize(
    "machine", [{"cupy": "14.10.0"}, {"cupy": "15.0.0a1"}, {"architecture": 121, "compiler": 120}]
)
def test_a_later_cupy_or_a_later_card_of_a_known_generation_serves(emulator, machine):
    emulator(**machine)
    assert open_gpu("cuda").name == "Emulated GPU 0"


def test_the_extras_ask_for_a_cupy_that_serves(emulator):
    extras = (Path(__file__).parents[2] / "pyproject.toml").read_text()
    (oldest,) = set(re.findall(r'"cupy-cuda\d+x>=([\d.]+)"', extras))
    emulator(cupy=f"{oldest}.0")
    assert open_gpu("cuda").index == 0


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("os.makedirs('cupy.py/kernels')", "cannot store.*cupy.py/kernels.*CUPY_CACHE_DIR"),
        ("os.makedirs('')", "cannot store.*CUPY_CACHE_DIR"),
        ("ctypes.CDLL('libcudart.so.0')", "does not load.*libcudart.so.0.*pip install"),
    ],
)
def test_a_cupy_that_fails_as_it_loads_is_refused(fault, words, monkeypatch):
    Path("cupy.py").write_text(f"import ctypes, os\n{fault}")
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.delitem(sys.modules, "cupy", raising=False)
    with pytest.raises(hg.InputError, match=words):
        open_gpu("cuda")


def test_without_cupy_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(hg.InputError, match=r"CuPy is not installed.*\.\[cuda\]"):
        open_gpu("cuda")


def test_too_little_memory_is_refused(emulator):
    emulator(memory=10**8)
    gpu = open_gpu("cuda")
    with pytest.raises(hg.InputError, match=r"a table needs about 200 MB.*device cpu"):
        gpu.check_memory("a table", 2e8)
    with pytest.raises(hg.InputError, match=r"800 MB of GPU memory"):
        gpu.empty(10**8, float)


def test_arrays_stay_on_their_gpu(emulator):
    emulator(gpus=2)
    first, second = open_gpu("cuda"), open_gpu("cuda:1")
    probes(second)["write_at"].bind(values := second.zeros(2, np.int32))(1, 1, 1)
    assert second.download(values).tolist() == [0, 1]
    with pytest.raises(TypeError, match="on cuda:0"):
        probes(first)["write_at"](1, 1, values, 1)


def test_the_emulator_finds_a_race_that_does_no_harm(emulator):
    emulator(races=1)
    gpu = open_gpu("cuda")
    kernels = probes(gpu)
    kernels["block_sums"](1, 64, gpu.upload(np.ones(64)), gpu.zeros(1, SUMMARY), shared=16)
    for threads in (2, 64):
        with pytest.raises(RuntimeError, match="a race in shared memory"):
            kernels["racy"](1, threads, gpu.zeros(64, np.int32))


@pytest.mark.parametrize(("other", "needed"), [(0, 0), (5, 1), (40, 2), (70, 3)])
def test_the_emulator_finds_a_barrier_that_is_too_narrow(emulator, other, needed):
    emulator(races=1)
    gpu = open_gpu("cuda")
    hand_over = probes(gpu, together=True)["hand_over"]
    for threads, scope in product([(0, other), (other, 0)], range(4)):
        arguments = (values := gpu.zeros(2, np.int32)), *threads, scope, gpu.zeros(1, np.uint32)
        if scope < needed:
            with pytest.raises(RuntimeError, match="a race in global memory"):
                hand_over(2, 64, *arguments)
        else:
            hand_over(2, 64, *arguments)
            assert gpu.download(values).tolist() == [7, 7]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the emulator flushes only on x86")
@pytest.mark.parametrize("number", [np.float32, np.float64])
def test_denormals_are_flushed_in_single_precision_only(gpu, number):
    least = np.finfo(number).smallest_normal
    probes(gpu, number=number)["halve"](1, 2, values := gpu.upload([least, 2 * least], number))
    assert least / 2 > 0  # on the host
    assert gpu.download(values).tolist() == [0 if number == np.float32 else least / 2, least]


def test_fast_functions_err_a_little(gpu):
    x, found = np.linspace(0.001, 1, 1024, dtype=np.float32), gpu.empty((2, 1024), np.float32)
    probes(gpu)["fast_functions"](4, 256, gpu.upload(x), found[0], found[1])
    exponentials, logarithms = gpu.download(found)
    assert 1.5e-7 < np.abs(exponentials / np.exp((-20 * x).astype(float)) - 1).max() < 4e-6
    assert logarithms == pytest.approx(np.log(x.astype(float)), rel=4e-7, abs=5e-7)


def test_the_emulator_finds_faults(emulator):
    emulator(races=0)
    gpu = open_gpu("cuda")
    kernels = probes(gpu)
    for place in (-1, 3, 4, 5000):
        with pytest.raises(RuntimeError, match=r"outside argument 0|out of bounds"):
            kernels["write_at"](1, 1, gpu.zeros(3, np.int32), place)
    values = gpu.zeros(64, np.int32)
    with pytest.raises(RuntimeError, match="deadlock"):
        kernels["divergent"](1, 64, values)
    with pytest.raises(RuntimeError, match="not running"):
        kernels["rotate"](2, 32, values, 1, gpu.zeros(1, np.uint32))
    with pytest.raises(RuntimeError, match="1025 threads"):
        kernels["racy"](1, 1025, values)
    with pytest.raises(RuntimeError, match="shared memory"):
        kernels["racy"](1, 32, values, shared=gpu.shared_per_block + 1)
    for order, is_hidden in (("forward", True), ("reversed", False), ("shuffled", False)):
        emulator(order=order)
        kernels["racy"](1, 64, values)
        assert (gpu.download(values) == 7).all() == is_hidden
