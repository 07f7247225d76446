"""What a later stage would refuse is refused before the first, or costs no finished work."""

import pytest

from cavity import reconstruct
from experiments.runner import Runner, Task, needs
from experiments.runner.pools import Pool
from experiments.workflows.instances import RandomSource
from experiments.workflows.optimise import AnnealingObjective, Family, ThresholdObjective, optimise
from hypergraph import Bias

STEEP = "psi=1,1,1,1,1,1,1,1,1,1,1,1,0.0001"


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("large_k --b 0.5 1 --eps-tilde 0 4", "eps_tilde must be at most 3, got 4"),
        ("large_k --b 0.5 1000", "b must be at most 100"),
        ("large_k --b 0.5 1 --step 0.7", "step must be at most 0.5"),
        ("large_k --gamma 0.5 1000", "gamma must be at most 100"),
        ("large_k --gamma 0.5 --iterations 0", "iterations must be at least 1"),
        ("large_k --eps-tilde 3 0 --k 4", "at k = 4, eps_tilde = 3 stands for eps = 1.8,"),
        (f"crosscheck --k 5 --l 46 47 --bias {STEEP}", "too steep to plant"),
        ("crosscheck --k 5 --alpha 9 --only equilibrium alpha_r --bias b=0.0001", "too steep"),
        ("relax --k 5 --l 40 44 --bias b=0.0001", "too steep to plant"),
        ("crosscheck --k 6 --n 10000", "a multiple of k = 6, as is 10002"),
        ("optimise --k 5 --method model --population 500000000", "a population of 500000000"),
        ("phase_diagram --k 5 --l 48 --eps 0 --b1 1 -1 --b2 1", "b1 must be positive, got -1\n"),
        ("phase_diagram --k 5 --alpha 9 --eps 0 --b1 1 --b2 1 -2", "b2 must be positive, got -2\n"),
        ("anneal --k 5 --l 48 --start nope.txt", "cannot read nope.txt"),
        ("bp --k 5 --l 48 --colouring nope.txt", "cannot read nope.txt"),
    ],
)
def test_before_any_task_or_instance(command, cause, cli, monkeypatch):
    monkeypatch.delattr(Pool, "run")
    monkeypatch.delattr(RandomSource, "graph")
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "8000")
    assert cause in cli(f"{command} --workers 1", 2).err


@pytest.mark.parametrize("bias", ["uniform", "best-threshold"])
@pytest.mark.parametrize("k", [5, 8])
def test_a_population_that_is_refused_early_would_be_refused_later(k, bias, monkeypatch):
    asked = []
    for module in ("cavity.engines.cpu", "cavity.engines.cpu.roles"):
        monkeypatch.setattr(f"{module}.population.check_memory", lambda _, size: asked.append(size))
    monkeypatch.setattr(needs, "check_memory", lambda _, size: asked.append(size))
    given = {"k": k, "l": 20, "bias": bias, "population": 20_000, "iterations": 1, "seed": 1}
    needs.check_host_samples([Task("reconstruct", given)])
    reconstruct(**given)
    early, exact = asked
    assert 0.5 * exact < early <= exact


def peak_at_a_tenth(psi, seed):
    return {"value": -abs(Bias.parse(psi).log_psi(1)[1] + 0.1)}


def test_an_objective_with_tasks_of_its_own_is_not_sized():
    class Own(ThresholdObjective):
        def tasks(self, bias, seeds):
            kind = f"{__name__}:peak_at_a_tenth"
            return [Task(kind, {"psi": str(bias), "seed": seed}) for seed in seeds]

    with Runner() as runner:
        effort = {"generations": 20, "candidates": 8, "repeats": 2, "seed": 1}
        found = optimise(runner, Own.for_size(5), Family.named("eps"), None, **effort)
    assert found.bias.log_psi(1)[1] == pytest.approx(-0.1, abs=0.01)


def test_an_objective_of_your_own_is_asked_only_for_tasks_that_run():
    class Counting(AnnealingObjective):
        def tasks(self, bias, seeds):
            asked.extend(seeds)
            return super().tasks(bias, seeds)

    asked, effort = [], {"generations": 1, "candidates": 4, "repeats": 2, "seed": 1}
    with Runner() as runner:
        optimise(runner, Counting(3, 11, 12, 3), Family.named("eps"), None, **effort)
    assert len(asked) == 4 + 2 + 2 * 2  # the candidates, the finalist, and it with the start


def test_a_warning_is_shown_once_for_each_bias(cli):
    line = "relax --k 3 --l 2 3 --n 60 --instances 2 --bias split=1.1 --seed 1"
    assert cli(line).err.count("does nothing") == 1
    line = "relax --k 4 --alpha 1 --n 40 --instances 2 --sweeps 3 --seed 1"
    biases = "--bias b1=0.03,b2=1,eps=0 --bias uniform --bias b1=0.04,b2=1,eps=0"
    assert cli(f"{line} {biases}").err.count("is not quiet") == 2


def test_a_steep_step_beyond_the_degree_is_no_obstacle(cli):
    done = cli(f"relax --k 5 --l 9 --n 100 --instances 1 --bias {STEEP} --workers 1 --json")
    assert done.data["points"][0]["time"]


@pytest.mark.parametrize(
    ("tree", "point", "name"),
    [
        ("--population 510", "--l 48", "l_d_real"),
        ("--population 1000 --ensemble erdos-renyi", "--alpha 12", "alpha_r"),
    ],
)
def test_a_refusal_of_t_d_keeps_the_thresholds(tree, point, name, cli):
    line = f"thresholds --k 5 {tree} --seed 1 --workers 1"
    done = cli(f"{line} {point} --json", 2)
    assert "error: no T_d: the population must be at least" in done.err
    assert done.data["T_d"] is None and done.data["status"]["T_d"].startswith("refused")
    assert done.data[name] == cli(f"{line} --json").data[name] > 0
    assert "refused" in cli(f"{line} {point}", 2).out


def test_a_bracket_ends_where_n_is_too_small_for_the_degree(cli):
    line = "benchmark --k 4 --l 14 --n 8 --bracket --bias uniform --sweeps 100 --instances 4"
    runs = cli(f"{line} --tuning-instances 0 --seed 1 --workers 1 --json").data["runs"]
    assert 14 < max(run["l"] for run in runs) < 35
