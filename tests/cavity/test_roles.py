"""Role weights. The fixed values are those of another program."""

import math

import literal
import numpy as np
import pytest
from helpers import agree, near

import cavity
import hypergraph as hg
from cavity.engines import open_population
from cavity.engines.protocols import Tree
from cavity.tree.verdict import curve_of
from hypergraph import InputError, RoleBias
from hypergraph.parsing import as_measure

STRONG = "psi=1,1.5,0.9,eps=0.1,role0=1.1,0.95,0.85,role1=0.9,1,1.15,role2=1,1.03,0.97"
RECORD = (
    "psi=1,2.072621,1.606585,1.294473,eps=0.1062,role0=0.995446,1.011835,0.998287,0.98431,"
    "role1=0.969547,1.004384,0.995783,1.030119,role2=0.986151,0.998216,0.999854,1.017709,"
    "role3=1.00052,0.99896,1.00052,1.00052"
)
RS_VALUES = "phi", "s", "energy", "p_mean", "ks_factor", "ferro_factor"


def run(k, l, bias, beta=math.inf, *, size=50_000, iterations=5, seed=1, **options):
    return cavity.reconstruct(
        k, l, bias, beta, population=size, iterations=iterations, seed=seed, **options
    )


@pytest.mark.parametrize(
    ("k", "l", "bias", "values", "factors"),
    [
        (5, 11, STRONG, (0.580700249, 0.321220039, 1.01978113, 0.192925575), (0.186656, 0.011943)),
        (6, 115, RECORD, (0.014500322, 0.052019375, 3.42353306, 0.01972379), (0.989123, 0.960652)),
        (6, 116, RECORD, (0.004306255, 0.046700047, 3.45265901, 0.019193192), (0.997229, 0.963328)),
    ],
)
def test_the_rs_solution(k, l, bias, values, factors):
    rs = cavity.rs_solution(k, l, bias)
    assert (rs.phi, rs.s, rs.p_mean, rs.p_law[0]) == pytest.approx(values, abs=1e-7)
    assert (rs.ks_factor, rs.ferro_factor) == pytest.approx(factors, abs=1e-5)


@pytest.mark.parametrize("beta", [math.inf, 1.5])
def test_the_closed_forms_against_the_sums_over_tallies(beta):
    fast, plain = (cavity.rs_solution(5, 8, STRONG, beta, device=d) for d in ("cpu", "reference"))
    for name in (*RS_VALUES, "p_law"):
        assert getattr(fast, name) == pytest.approx(getattr(plain, name), abs=1e-9)


@pytest.mark.parametrize(("beta", "log_z"), [(math.inf, 8.593589316053), (1.0, 8.671699172221)])
def test_bp_and_enumeration_on_a_hypertree(beta, log_z):
    tree = hg.Hypergraph.from_edges([[0, 1, 2, 3, 4], [0, 5, 6, 7, 8], [1, 9, 10, 11, 12]])
    assert hg.enumerate_colourings(tree, STRONG, beta).log_z == pytest.approx(log_z)
    assert cavity.belief_propagation(tree, STRONG, beta, seed=1).log_z == pytest.approx(log_z)


def test_weights_that_equal_a_split_change_no_number():
    """Each of the six members of a balanced hyperedge pays a sixth root of the split's weight."""
    psi, row = "psi=1,1.5,0.9,eps=0.1", f"1,{1.2 ** (1 / 6)},1,1"
    biases = f"{psi},role0={row},role1={row}", f"{psi},split=1.2"
    roles, split = (cavity.rs_solution(6, 125, bias) for bias in biases)
    for name in RS_VALUES:
        assert getattr(roles, name) == pytest.approx(getattr(split, name), abs=1e-8)
    assert cavity.hard_fields(roles).H_n == pytest.approx(cavity.hard_fields(split).H_n)
    assert agree(*(run(6, 125, bias) for bias in biases))
    assert not agree(run(6, 125, biases[0]), run(6, 125, psi))
    assert len({str(cavity.bounds(6, bias, l_max=150).windows) for bias in biases}) == 1
    roles, split = (
        cavity.complexity(6, 125, b, population=10_000, rounds=12, seed=1) for b in biases
    )
    assert abs(roles.value - split.value) < 4 * math.hypot(roles.error, split.error) < 0.03


@pytest.mark.parametrize(
    ("k", "depth", "bias"),
    [(3, 2, "b=0.5,role0=2,role1=0.6,role2=1.2"), (4, 1, "b=2,role0=3,0.5,role1=0.4,2,role2=1,1")],
)
def test_the_first_overlaps_against_enumeration(k, depth, bias):
    def exact(measure):
        return pytest.approx(literal.Tree(k, 1, measure, 1.0).overlaps(depth), abs=0.003)

    found = run(k, 1, bias, 1.0, size=300_000, iterations=depth).overlap[1:]
    assert found == exact(RoleBias.parse(bias))
    assert found != exact(RoleBias.parse(bias).psi)


@pytest.mark.parametrize("beta", [math.inf, 2.0])
def test_the_fast_engine_against_the_reference_at_a_real_l(beta):
    def steps(device, size, bias=STRONG):
        with open_population(Tree(5, as_measure(bias, 5), beta, 6), 5.5, size, 1, 1, device) as own:
            return np.array([own.step(5.5, hidden) for hidden in (0, 0.2)]).T

    _, square, error = steps("reference", 5000)
    assert np.all(np.abs(steps("cpu", 100_000)[1] - square) < 6 * error)
    assert np.any(np.abs(steps("cpu", 100_000, "psi=1,1.5,0.9,eps=0.1")[1] - square) > 6 * error)


def test_the_complexity_vanishes_at_the_trivial_fixed_point():
    found = cavity.complexity(5, 11, STRONG, 2.0, population=4000, rounds=10, seed=1)
    assert near(found, 0, slack=1e-3)
    assert found.error < 0.005


def test_the_error_of_c_n_matches_the_scatter_over_seeds():
    def curve(seed):
        with open_population(tree, 49, 10_000, seed, 1, "cpu") as own:
            _, overlap, errors = np.transpose([(1, 1, 0), *(own.step(49) for _ in range(10))])
        return curve_of(overlap, errors, own.inherited)[:2]

    tree = Tree(5, RoleBias("b=1.2", [(1.02, 1, 0.98), (0.99, 1, 1.01), (1, 1, 1)]), math.inf, 49)
    overlaps, errors = np.swapaxes([*map(curve, range(30))], 0, 1)[..., 1:]
    assert 0.75 < np.mean(overlaps.std(axis=0, ddof=1) / errors.mean(axis=0)) < 1.3


def test_the_error_of_one_tile_counts_the_draws_that_its_lanes_share():
    tree = Tree(6, as_measure("best-threshold", 6), math.inf, 115)

    def first_step(seed):
        with open_population(tree, 115, 2000, seed, 1, "cpu") as own:
            return own.step(115)[1:]

    overlaps, errors = np.transpose([*map(first_step, range(100))])
    assert 0.6 < overlaps.std(ddof=1) / np.sqrt(np.mean(errors**2)) < 1.3  # 2 without those draws


def test_workers_do_not_change_the_result_and_it_is_saved(tmp_path):
    one, two = (run(5, 11, STRONG, size=8000, workers=workers) for workers in (1, 2))
    assert one.overlap.tolist() == two.overlap.tolist()
    one.save(tmp_path / "run.json")
    assert cavity.Reconstruction.load(tmp_path / "run.json").rs.bias == RoleBias.parse(STRONG)


def test_several_rs_solutions_give_a_warning():
    with pytest.warns(UserWarning, match="several RS solutions"):
        cavity.rs_solution(4, 20, "psi=1,1,role0=2,0.5,role1=0.5,2")


def test_spellings():
    bias = as_measure("role1=1,2,3, eps=0.1, ROLE0=2,1,1", 5)
    assert str(bias) == "eps=0.1,role0=2,1,1,role1=1,2,3"
    assert bias == RoleBias.parse(str(bias)) == RoleBias("eps=0.1", [(2, 1, 1), (1, 2, 3)])
    assert as_measure("b=2,role0=1,1,1", 5) == hg.Bias.parse("b=2")


@pytest.mark.parametrize(
    ("text", "where", "cause"),
    [
        ("role0=1,2", 5, "each row k - 2 weights"),
        ("role0=1,2,3,role1=1,2", 5, "each row of role weights needs k - 2"),
        ("role0=1,0,3", 5, "a weight of role0 must be"),
        ("role0=1,-1,3", 5, "a weight of role0 must be"),
        ("role0=1,2,3,role2=1,2,3", 5, "lacks role1"),
        ("role1=1,2,3", 5, "lacks role0"),
        (
            "role0=1,2",
            hg.Hypergraph.from_edges([[0, 1, 2, 3], [0, 1, 4]]),
            "all must have one size",
        ),
        ("degree 3: role0=1,2", 4, "takes a psi alone"),
    ],
)
def test_refusals(text, where, cause):
    with pytest.raises(InputError, match=cause):
        as_measure(text, where)
