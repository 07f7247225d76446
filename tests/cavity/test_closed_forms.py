import json
import math
from pathlib import Path

import literal
import numpy as np
import pytest
from helpers import BUMPY, DEVICES

import cavity
from hypergraph import Bias

REFERENCE = json.loads((Path(literal.__file__).parent / "closed_forms.json").read_text())


@pytest.mark.parametrize(
    "row", REFERENCE["points"], ids=lambda row: f"{row['k']}-{row['l']}-{row['bias']}"
)
def test_rs_points(row):
    rs = cavity.rs_solution(row["k"], row["l"], row["bias"], row.get("beta", math.inf))
    hard = cavity.hard_fields(rs)
    found = vars(rs) | {"p_mean": rs.p_mean, "theta_re": rs.theta.real, "theta_abs": abs(rs.theta)}
    found |= {"p_law_head": rs.p_law[:3].tolist(), "h0": hard.h0, "H": hard.H}
    for name in row.keys() - {"bias"}:
        assert found[name] == pytest.approx(row[name], rel=1e-10, abs=1e-11), name


@pytest.mark.parametrize(
    "row", REFERENCE["thresholds"], ids=lambda row: f"{row['k']}-{row['bias']}"
)
def test_bounds(row):
    arguments = row["k"], row["bias"], row.get("beta", math.inf)
    found, by_default = cavity.bounds(*arguments, l_max=row["l_max"]), cavity.bounds(*arguments)
    for name in ("l_r", "l_KS", "l_s0", "l_ferro"):
        first = getattr(by_default, name) or math.inf
        assert getattr(found, name) == (first if first <= row["l_max"] else None) == row[name]
        whole = [[row[name], row["l_max"]]] if row[name] else []
        assert [list(span) for span in found.windows[name]] == row.get("windows", {}).get(
            name, whole
        )


def test_survey_propagation():
    assert [cavity.satisfiability_threshold(k) for k in range(3, 9)] == [6, 19, 52, 129, 306, 704]
    for row in REFERENCE["survey"]:
        assert cavity.survey(row["k"], row["l"]) == pytest.approx(
            (row["x"], row["complexity"]), abs=1e-11
        )


def test_k_12_does_not_overflow():
    found = cavity.bounds(12)
    assert found.l_s0 == math.floor(-12 * math.log(2) / math.log1p(-(2.0**-11)))
    assert found.l_KS == math.floor(2047**2 / 11) + 1
    assert found.l_r < found.l_sat <= found.l_s0
    assert math.isfinite(cavity.rs_solution(12, 17_000, "eps=0.9").phi)


def test_the_scan_stays_short_at_infinite_temperature():
    found = cavity.bounds(5, beta=0)
    assert (found.upper, found.l_max) == (None, 65_536)
    assert cavity.thresholds(5, beta=0).status["l_d"].startswith("undecided")


@pytest.mark.parametrize(
    ("k", "bias", "beta", "name", "l"),
    [
        (6, "eps=-0.15", math.inf, "l_KS", 416),
        (5, "uniform", 0.1, "l_KS", math.ceil(((15 + math.exp(-0.1)) / math.expm1(-0.1)) ** 2 / 4)),
        (4, "eps=0.9", math.inf, "l_r", cavity.bounds(4, "eps=0.9", l_max=1000).l_r),
    ],
)
def test_a_far_threshold_is_found(k, bias, beta, name, l):
    assert (
        getattr(cavity.bounds(k, bias, beta), name) == l > 2.3 * cavity.satisfiability_threshold(k)
    )


def test_a_constant_factor_only_shifts_the_free_entropy():
    one, seven = (cavity.rs_solution(5, 40, Bias.table([c, 2 * c, c / 2]), 2) for c in (1, 7))
    assert seven.phi - one.phi == pytest.approx(math.log(7))
    assert (seven.s, seven.y, seven.ks_factor) == pytest.approx((one.s, one.y, one.ks_factor))


@pytest.mark.parametrize("beta", [math.inf, 0.8])
def test_split_weights_against_the_literal_equations(beta):
    rs = cavity.rs_solution(8, 4, BUMPY + ",split=1.6,0.7", beta)
    tree = literal.Tree(8, 4, rs.bias, beta)

    def sweep(eta):
        return tree.vertex([tree.hyperedge([eta] * 7)] * 4)

    fixed = np.array([[[rs.y, 1], [rs.y, 1]]]) / (2 * rs.y + 2)
    assert sweep(fixed) == pytest.approx(fixed)
    nudges = [1e-7 * np.outer([1, -1], direction) for direction in np.eye(2)]
    jacobian = [(sweep(fixed + nudge) - fixed)[0, 0] / 1e-7 for nudge in nudges]
    assert np.abs(np.linalg.eigvals(jacobian)).max() / 28 == pytest.approx(abs(rs.theta), rel=1e-4)


def test_the_entropy_is_the_legendre_transform_of_phi():
    def at(power):
        return cavity.rs_solution(
            7, 200, Bias.b_eps(1.5**power).with_splits([1.2**power]), 2 * power
        )

    assert at(1).s == pytest.approx(
        at(1).phi - (at(1.0001).phi - at(0.9999).phi) / 0.0002, abs=1e-7
    )


@pytest.mark.parametrize(
    ("k", "l", "bias", "beta"),
    [
        (3, 1, "uniform", math.inf), (3, 4, BUMPY, 1.0), (5, 20, "b=20", math.inf),
        (5, 55, "best-psi", math.inf), (7, 140, "b=0.4", math.inf), (8, 600, "best-split", 3.0),
        (4, 30, "eps=0.8", 0.1), (4, 30, "b=1e-8", math.inf),
    ],
)  # fmt: skip
def test_the_closed_forms_against_the_reference_engine(k, l, bias, beta):
    fast, plain = (vars(cavity.rs_solution(k, l, bias, beta, device=d)) for d in DEVICES)
    for name in fast.keys() - {"bias"}:
        assert plain[name] == pytest.approx(fast[name], rel=1e-7, abs=1e-10), name


@pytest.mark.parametrize(("k", "bias", "beta"), [(4, "b=0.2", math.inf), (3, BUMPY, 2.0)])
def test_the_scan_against_the_reference_engine(k, bias, beta):
    fast, plain = (cavity.bounds(k, bias, beta, device=device) for device in DEVICES)
    assert (plain, fast.l_KS is not None) == (fast, True)
