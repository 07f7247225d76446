"""Results in a notebook."""

import dataclasses
import json
import math
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import cavity
import hypergraph as hg
import mcmc
from hypergraph import Estimate, InputError

GRAPH = hg.random_regular(5, 54, 100, 1)
MAKERS = {
    "run": lambda: mcmc.anneal(GRAPH, mcmc.Schedule.steps([math.inf, 0.2], 9), "best-psi", seed=1),
    "reconstruction": lambda: cavity.reconstruct(4, 22, "b=20", population=500, seed=1),
    "thresholds": lambda: cavity.thresholds(3, population=2000, seed=1),
    "bounds": lambda: cavity.bounds(5, "best-psi"),
}
made = cache(lambda name: MAKERS[name]())


def same(first, second):
    if type(first) is not type(second) and not isinstance(first, np.generic):
        return False
    if isinstance(first, np.ndarray):
        return first.dtype == second.dtype and np.array_equal(first, second)
    if dataclasses.is_dataclass(first):
        return same(vars(first), vars(second))
    if isinstance(first, dict):
        return list(first) == list(second) and all(
            map(same, first.values(), second.values(), strict=True)
        )
    return first == second


@pytest.mark.parametrize("name", MAKERS)
def test_a_saved_result_comes_back_whole(name):
    result = made(name)
    result.save("r.json")
    assert same(result, type(result).load("r.json"))
    assert len(repr(result)) < 200


def test_a_function_is_saved_by_name_only():
    cavity.reconstruct(4, 9, lambda p: 1 + p, population=500, iterations=2).save("r.json")
    loaded = cavity.Reconstruction.load("r.json")
    assert str(loaded.rs.bias).startswith("function <lambda> #")
    with pytest.raises(InputError, match="only the name"):
        cavity.rs_solution(4, 9, loaded.rs.bias)


def test_what_cannot_be_loaded_is_refused():
    made("bounds").save("r.json")
    document = json.loads(Path("r.json").read_text())
    with pytest.raises(InputError, match="holds a Bounds, not a Run"):
        mcmc.Run.load("r.json")
    for content, cause in (
        (document | {"format_version": 2}, "newer"),
        ([], "not a saved result"),
        ({"format": "hyperbias-bias"}, "hyperbias-bias file"),
    ):
        Path("r.json").write_text(json.dumps(content))
        with pytest.raises(InputError, match=cause):
            cavity.Bounds.load("r.json")
    with pytest.raises(InputError, match="No such file"):
        cavity.Bounds.load("missing.json")


def test_a_damaged_file_gives_the_result_or_a_clear_error():
    made("run").save("r.json")
    whole, rng, refused = Path("r.json").read_bytes(), np.random.default_rng(1), 0
    for at in rng.integers(len(whole), size=200):
        flipped = whole[:at] + bytes([whole[at] ^ 1 << rng.integers(8)]) + whole[at + 1 :]
        for damaged in (flipped, whole[:at], bytes(at) + whole[at:]):
            Path("r.json").write_bytes(damaged)
            try:
                assert same(made("run"), mcmc.Run.load("r.json"))
            except InputError:
                refused += 1
    assert refused > 550


def test_tables():
    run, point, found = map(made, ("run", "reconstruction", "thresholds"))
    last = run.to_frame().iloc[-1]
    assert (last["sweep"], last["energy"]) == (9, GRAPH.count_violated(run.final_colouring))
    assert last["p_mean"] == GRAPH.forcing_counts(run.final_colouring).mean()
    assert point.to_frame().set_index("n")["overlap"].tolist() == point.overlap.tolist()
    table = found.to_frame().set_index("threshold")
    assert table["l"][["l_d", "l_sat"]].tolist() == [5, 6]
    assert table["real"]["l_d"] == pytest.approx(4.5)


def test_a_table_without_pandas_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(InputError, match=r"\[pandas\]"):
        made("run").to_frame()


def test_plots():
    pyplot.close("all")  # the examples in the docs leave theirs open
    given = pyplot.subplots()[1]
    assert made("run").plot(given) is given
    assert given.lines[0].get_ydata().tolist() == made("run").trace.energy.tolist()
    point = made("reconstruction")
    assert point.plot().lines[0].get_ydata().tolist() == point.overlap.tolist()
    assert r"$l_\mathrm{d}$ = 5" in [
        text.get_text() for text in made("thresholds").plot().get_yticklabels()
    ]
    assert len(pyplot.get_fignums()) == 3
    pyplot.close("all")


@pytest.mark.parametrize(
    ("spec", "text"),
    [
        ("", "46.391 +- 0.021"), (".2f", "46.39 +- 0.02"), ("+.1e", "+4.6e+01 +- 2.1e-02"),
        ("15.2f", "  46.39 +- 0.02"), ("*<17", "46.391 +- 0.021**"), ("+", "+46.391 +- 0.021"),
    ],
)  # fmt: skip
def test_an_estimate_takes_format_specs(spec, text):
    estimate = Estimate(46.3912, 0.0208)
    assert (format(estimate, spec), float(estimate)) == (text, 46.3912)


def test_other_records_have_short_reprs():
    beliefs = cavity.belief_propagation(GRAPH, max_sweeps=2)
    for record in (beliefs, made("run").trace, made("reconstruction").rs):
        assert len(repr(record)) < 270
    assert "magnetisations=<array 100>" in repr(beliefs)
