"""The search over role weights."""

import numpy as np
import pytest

import cavity
import hypergraph as hg
from experiments.workflows.optimise import Family
from experiments.workflows.optimise.role_family import RoleFamily


def laws(k, l, bias):
    """What tells measures apart, whatever their normalisation."""
    rs = cavity.rs_solution(k, l, bias)
    return np.array([rs.s, rs.ks_factor, rs.ferro_factor, rs.theta.imag, *rs.p_law[:8]])


@pytest.mark.parametrize(("k", "l"), [(4, 12), (5, 30), (6, 60), (7, 120)])
def test_a_start_in_any_normalisation_is_the_same_measure(k, l):
    rows = 1.003 + 0.01 * np.random.default_rng(k).standard_normal((3, k - 2))
    start = hg.RoleBias(f"b1=1.5,b2=0.9,eps=0.05{',split=1.02' * (k > 5)}", rows)
    family = RoleFamily.around(Family.named("b1b2"), 2, k, l + 1)
    member = family.bias(family.point(start))
    assert member.roles[-1] == (1,) * (k - 2)
    assert laws(k, l, member) == pytest.approx(laws(k, l, start), abs=2e-4)
    assert laws(k, l, start.psi) != pytest.approx(laws(k, l, start), abs=2e-3)


def test_no_direction_is_flat():
    """Each changes the relative weights of a small instance's proper colourings."""
    family, graph = (
        RoleFamily.around(Family.named("b1b2"), 2, 6, 20),
        hg.random_regular(6, 19, 18, 1),
    )
    colourings = np.random.default_rng(1).choice([-1, 1], (2000, 18))
    counts = [(c[graph.members].reshape(-1, 6) > 0).sum(axis=1) for c in colourings]
    proper = [(c, up) for c, up in zip(colourings, counts, strict=True) if (up % 6).all()]

    def log_weights(point):
        bias, logs = family.bias(point), []
        for colouring, up in proper:
            roles = np.where(colouring[graph.members] > 0, up.repeat(6), 6 - up.repeat(6))
            p = np.bincount(graph.members, roles == 1).astype(int)
            by_role = bias.log_roles(20)[p[graph.members], roles].sum()
            logs.append(bias.psi.log_psi(20)[p].sum() + by_role + bias.log_splits(6)[up].sum())
        return logs - np.mean(logs)

    size = family.point(hg.Bias()).size
    slopes = np.array([log_weights(step) for step in np.eye(size)])
    assert size == 10 and np.linalg.svd(slopes, compute_uv=False).min() > 0.02


def test_a_point_comes_back_from_its_spelling():
    family = RoleFamily.around(Family.named("head", 3), 3, 6, 116)
    point = np.random.default_rng(1).standard_normal(14)
    assert family.point(hg.RoleBias.parse(str(family.bias(point)))) == pytest.approx(
        point, abs=5e-3
    )


def test_the_command_searches_and_its_result_is_a_bias(cli):
    effort = "--generations 1 --candidates 4 --repeats 2 --population 2000 --iterations 10"
    found = cli(f"optimise --k 4 --family eps --roles 1 {effort} --seed 1 --workers 1 --json").data
    bias = hg.RoleBias.parse(found["output"], 4)
    assert str(bias) == found["bias"] and len(bias.roles) == 2 and bias.roles[0] != (1, 1)
    assert found["score"] <= cavity.bounds(4, bias, l_max=30).l_KS
    assert found["start_score"] == pytest.approx(49 / 3, abs=0.05)


def test_a_path_with_role_weights_is_searched_and_annealed(cli):
    effort = "--generations 1 --candidates 4 --repeats 2 --sweeps 100 --seed 1 --workers 1"
    found = cli(f"optimise --k 4 --objective anneal --l 19 --n 100 --roles 1 {effort} --json").data
    path = hg.BiasPath.parse(found["output"], 4)
    assert [len(knot.roles) for knot in path.knots] == [2, 2] and path.temperatures
    run = cli(f"anneal --k 4 --l 11 --n 100 --bias {found['output']} --seed 1 --json").data
    assert run["solved"] and "role0" in run["bias"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--k 3 --roles 1", "need k >= 4"),
        ("--k 5 --roles 9", "roles must be"),
        ("--k 4 --roles 1 --ensemble erdos-renyi", "only on the regular tree"),
        ("--k 4 --roles 1 --objective anneal --alpha 4 --by-degree 9,20", "one or the other"),
        ("--k 5 --start role0=1.1,0.9,role1=1,1", "hyperedges of size 4"),
    ],
)
def test_refusals(cli, flags, cause):
    assert cause in cli(f"optimise {flags}", 2).err
