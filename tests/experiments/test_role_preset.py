"""`best-threshold` has role weights from k = 5 on, and still works wherever it did without them."""

import json
import warnings

import numpy as np
import pytest
from scipy.optimize import root
from scipy.special import comb

import cavity
import hypergraph as hg
import mcmc
from cavity import irregular
from experiments.solving import make_plan
from experiments.workflows.study import read_study

NAME = "best-threshold"
ROLES, SPLITS = hg.RoleBias.parse(NAME, 6), hg.Bias.parse("best-split", 6)
GIVES_WAY = "role weights of best-threshold .* so best-split .* takes its place"


@pytest.mark.parametrize(("k", "l"), [(5, 48), (6, 116), (7, 259), (8, 557)])
def test_no_closed_form_contradicts_its_record(k, l):
    found, rs = hg.preset(NAME, k, roles=True), cavity.rs_solution(k, l, NAME)
    assert isinstance(found.bias, hg.RoleBias) and rs.bias == found.bias
    assert max(rs.ks_factor, rs.ferro_factor) < 1 and rs.s > 0
    assert cavity.hard_fields(rs, 0).H == 0
    assert found.command.startswith(f"hyperbias optimise --k {k} ")
    assert found.command.endswith(f"--seed {found.seed}")


def test_the_equations_of_the_manual_give_the_free_entropy():
    k, l, a, p = 6, 116, np.arange(1, 6), np.arange(118)
    psi, g = np.exp(ROLES.psi.log_psi(l + 1)), np.array(ROLES.roles)[p.clip(max=3)]

    def hat(eta):
        splits = np.exp(ROLES.log_splits(k))[a]
        return splits * comb(k - 1, a - 1) * eta ** (a - 1) * eta[::-1] ** (k - a)

    def w(hats, forcing, among):
        return comb(among, forcing) * hats[0] ** forcing * (g @ hats[1:]) ** (among - forcing)

    def mismatch(eta):
        image = np.append(psi @ w(hat(eta), p - 1, l), psi * w(hat(eta), p, l) @ g)
        return image / image[1] - eta

    eta = root(mismatch, np.ones(k - 1), tol=1e-13).x
    vertex, hyperedge = 2 * psi @ w(hat(eta), p, l + 1), 2 * eta @ hat(eta)
    phi = np.log(vertex) - (l + 1) * (1 - 1 / k) * np.log(hyperedge)
    assert cavity.rs_solution(k, l, NAME).phi == pytest.approx(phi, abs=1e-10)


def test_the_overlap_falls_where_splits_hold_it():
    def last(bias):
        return cavity.reconstruct(6, 115, bias, population=30_000, iterations=110, seed=1).overlap[
            -1
        ]

    assert last(NAME) < 0.2 and last("best-split") > 0.8


def test_the_scan_finds_the_whole_l_between_its_steps():
    l_ks = cavity.bounds(7, NAME, l_max=300).l_KS
    below, at = (cavity.rs_solution(7, l, NAME).ks_factor for l in (l_ks - 1, l_ks))
    assert l_ks > 200 and below < 1 < at


def test_what_gave_a_bias_still_does():
    assert hg.Bias.parse(NAME, 6) == hg.preset(NAME, 6).bias == SPLITS
    assert str(SPLITS) == "psi=1,1.7641,1.3736,1.1603,1.1889,eps=0.071233,split=1.0211"
    assert str(hg.preset(NAME, 7).bias) == "psi=1,1.6086,1.131,0.97057,eps=0.064354,split=1.0333"
    assert hg.preset(NAME, 5) == hg.preset("best-psi", 5)
    assert hg.preset(NAME, 4, roles=True) == hg.preset(NAME, 4)
    with pytest.raises(hg.InputError, match="no role weights at k = 4"):
        hg.RoleBias.parse(NAME, 4)


def test_splits_that_act_bring_no_warning(cli):
    assert not cli("bp --k 8 --l 7 --n 80 --bias best-split --seed 1").err
    assert "does nothing" in cli("bp --k 5 --l 9 --n 80 --bias split=1.1 --seed 1").err


def test_unequal_degrees_take_the_stand_in():
    ensemble = hg.ErdosRenyi(6, 3.0)
    graph = ensemble.draw(60, seed=1)
    uses = [
        lambda bias: irregular.rs_solution(ensemble, bias).s,
        lambda bias: cavity.plant_in(ensemble, 600, bias, seed=1).colouring.tolist(),
        lambda bias: float(cavity.belief_propagation(graph, bias, seed=1).entropy),
        lambda bias: make_plan(graph, bias, sweeps=10),
        lambda bias: make_plan(graph, f"{bias} to uniform", sweeps=10),
    ]
    for use in uses:
        with pytest.warns(UserWarning, match=GIVES_WAY):
            assert use(NAME) == use("best-split")


def test_weights_that_are_spelled_out_never_give_way():
    graph = hg.random_erdos_renyi(6, 3.0, 60, seed=1)
    assert make_plan(graph, str(ROLES), sweeps=10).bias == ROLES
    with pytest.raises(hg.InputError, match="role"):
        irregular.rs_solution(hg.ErdosRenyi(6, 3.0), str(ROLES))


def test_a_plan_keeps_its_weights_on_any_part_of_its_instance():
    plan = make_plan(hg.random_regular(6, 11, 60, seed=1), NAME, sweeps=10)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        part = hg.random_erdos_renyi(6, 1.0, 60, seed=1)
        assert make_plan(part, plan.bias, sweeps=10).bias == ROLES


def test_instances_on_a_gpu_take_the_stand_in(gpu):
    graph, schedule = hg.random_regular(6, 11, 60, seed=1), mcmc.Schedule.linear(1, 0.5, 3)
    with pytest.warns(UserWarning, match=GIVES_WAY):
        named = mcmc.anneal(graph, schedule, NAME, seed=1, device="cuda")
    plain = mcmc.anneal(graph, schedule, SPLITS, seed=1, device="cuda")
    assert named.colouring.tolist() == plain.colouring.tolist()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("keys", "wanted"),
    [
        ("l = 11\nn = 60", ROLES),
        ('l = 11\nn = 60\ndevice = "cuda"', SPLITS),
        ("alpha = 2\nn = 60", SPLITS),
        ('task = "whiten"\nalpha = 2\nn = 600', SPLITS),
        ('task = "threshold"\ndevice = "cuda"', ROLES),
        ('task = "reconstruct"\nalpha = 2', SPLITS),
    ],
)
def test_a_study_stores_the_bias_that_runs(tmp_path, keys, wanted):
    (path := tmp_path / "study.toml").write_text(f'version = 2\nk = 6\nbias = "{NAME}"\n{keys}\n')
    [task] = read_study(path)
    assert str(task.parameters["bias"]) == str(wanted)


@pytest.mark.parametrize(
    "line",
    [
        "anneal --alpha 2 --n 60 --sweeps 20",
        "bp --alpha 2 --n 60",
        "generate --alpha 2 --n 600 --planted --output g.hgr",
        "thresholds --alpha 2 --bounds-only",
        "reconstruct --alpha 2 --population 500 --iterations 5",
        "relax --alpha 2 --n 600 --instances 1 --workers 1",
        "crosscheck --alpha 2 --only equilibrium --quick --n 600 --instances 1 --workers 1",
        "benchmark --alpha 2 --n 60 --sweeps 9 --instances 2 --tuning-instances 0 --workers 1",
    ],
)
def test_a_report_names_the_bias_that_ran(cli, line):
    ran = cli(f"{line} --k 6 --bias {NAME} --seed 1 --json")
    assert ran.err.count("takes its place") == 1
    assert str(SPLITS) in ran.out
    assert "role0" not in ran.out
    assert NAME not in json.dumps(ran.data | {"parameters": None})


def test_a_search_starts_from_the_weights_only_if_it_tunes_them():
    from experiments.workflows.optimise.search import start_for
    from hypergraph.parsing import as_measure

    assert start_for(as_measure(NAME, 6), None) == SPLITS
    assert start_for(as_measure(NAME, 6), 3) == start_for(ROLES, None) == ROLES
