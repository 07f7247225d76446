"""Planting, dynamics and the cross-check beyond the regular ensemble."""

import pytest

import hypergraph as hg
from cavity import irregular
from experiments.runner import Runner, Task

pytestmark = pytest.mark.filterwarnings("ignore::cavity.NotQuietWarning")


@pytest.mark.parametrize("flags", ["--alpha 3", "--l 11 --nae", "--degrees 0:0.2,15:0.8 --nae"])
def test_generate_and_bp_plant_in_any_ensemble(cli, flags):
    drawn, nae = f"--k 4 {flags} --n 200 --seed 1", "--nae" in flags
    cli(f"generate {drawn} --output a.txt --colouring c")
    graph = hg.read_hypergraph("a.txt", nae=nae)
    colouring = hg.read_colouring(graph, "c")
    assert (graph.n_edges, graph.count_violated(colouring)) == (600, 0)
    assert (graph.with_signs(None).count_violated(colouring) > 30) == nae
    assert cli(f"bp {drawn} --init planted --max-sweeps 1 --json").data["overlap"] > 0.2


def test_planted_tasks_take_any_ensemble():
    common = {"k": 5, "n": 3000, "bias": "uniform", "seed": 1, "nae": True}
    with Runner() as runner:
        tasks = [Task("whiten", common | {"alpha": alpha}) for alpha in (8, 12)]
        loose, frozen = runner.results(tasks, "whitening")
    predicted = irregular.rs_solution(hg.ErdosRenyi(5, 12)).H.value
    assert (loose["frozen"], frozen["frozen"]) == (0, pytest.approx(predicted, abs=0.02))
    assert "warning" not in loose and frozen["warning"].startswith("planting is not quiet")
