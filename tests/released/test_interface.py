"""What each release offered. A record is never regenerated: the code must keep up."""

import dataclasses

import numpy as np
import pins
import pytest

import cavity
import hypergraph as hg
import mcmc


def for_each_name_in(section):
    entries = pins.released(section)
    return pytest.mark.parametrize(("name", "releases"), entries.items(), ids=entries)


def breaks(old, new, where):
    """The ways in which a call that suited `old` could fail on `new`."""
    if new is None:
        return [f"{where} is gone"]
    faults = [f"{where} is no {b}" for b in old.get("bases", ()) if b not in new["bases"]]
    for name, member in old.get("members", {}).items():
        faults += breaks(member, new["members"].get(name), f"{where}.{name}")
    before, now = old.get("parameters", []), new.get("parameters", [])
    by_name = {name: (kind, default) for name, kind, default in now}
    for place, (name, kind, default) in enumerate(before):
        if name not in by_name:
            faults.append(f"{where} lost {name}")
        elif kind != "KEYWORD_ONLY" and [name, kind] not in [row[:2] for row in now[place:][:1]]:
            faults.append(f"{where} moved {name}")
        elif default not in ("required", by_name[name][1]):
            faults.append(f"{where} changed the default of {name}")
    known = {row[0] for row in before}
    return faults + [
        f"{where} now needs {name}"
        for name, kind, default in now
        if "parameters" in old and name not in known and default == "required" and "VAR" not in kind
    ]


@for_each_name_in("names")
def test_names_and_parameters(name, releases):
    now = pins.names(name)
    for release in releases:
        for member, old in release.items():
            assert breaks(old, now.get(member), member) == []


@pytest.mark.parametrize(
    ("changed", "fault"),
    [
        (lambda a, *, c=2: 0, "f lost b"),
        (lambda b, a=1, *, c=2: 0, "f moved a"),
        (lambda a, b=1, *, c=3: 0, "f changed the default of c"),
        (lambda a, b=1, *, c=2, d: 0, "f now needs d"),
    ],
)
def test_a_break_is_seen(changed, fault):
    old = pins.describe(lambda a, b=1, *, c=2: 0)
    assert fault in breaks(old, pins.describe(changed), "f")
    assert breaks(old, pins.describe(lambda a, b=1, e=0, *, d=0, c=2: 0), "f") == []


@for_each_name_in("flags")
def test_flags(name, releases):
    now = pins.flags(name)
    for release in releases:
        for flag, old in release.items():
            new = now[flag]
            assert (new["dest"], new["nargs"]) == (old["dest"], old["nargs"])
            assert new["choices"] is None or set(old["choices"]) <= set(new["choices"])
        required = {flag for flag, old in release.items() if old["required"]}
        assert {flag for flag, new in now.items() if new["required"]} <= required


@for_each_name_in("commands")
def test_json_keys_and_stored_tasks(name, releases):
    now = pins.command(name)
    for old in releases:
        assert set(old["keys"]) - set(now["keys"]) == set()
        assert set(old["tasks"]) - set(now["tasks"]) == set()


@for_each_name_in("studies")
def test_a_study_keeps_its_tasks(name, releases):
    assert [pins.study(name)] == releases


@for_each_name_in("seeded")
@pytest.mark.filterwarnings("ignore::cavity.NotQuietWarning")
def test_seeded_results(name, releases):
    """Colourings are compared exactly. Reals may differ by the processor's rounding."""
    now = pins.SEEDED[name]()
    for old in releases:
        assert now == [pytest.approx(x, rel=1e-6) if isinstance(x, float) else x for x in old]


def test_unusual_arguments_that_worked_still_do():
    graph, schedule = hg.random_regular(3, 3, 12, 1), mcmc.Schedule.linear(1, 0, 9)
    run = mcmc.anneal(graph, schedule, seed=1, progress=False, checkpoint_seconds=None)
    assert dataclasses.replace(run, trace=None).violated == run.violated
    assert cavity.large_k.degree_at(5, np.array([0.9, 1])) == pytest.approx(
        [47.77, 49.37], abs=0.01
    )

    class Steep(hg.Bias):
        def log_psi(self, max_p):
            return -0.5 * np.minimum(np.arange(max_p + 1), 3) ** 2.0

    table = hg.Bias.table(np.exp(Steep().log_psi(3)))
    assert len({mcmc.anneal(graph, schedule, bias, seed=1).flips for bias in (Steep(), table)}) == 1
    assert cavity.belief_propagation(graph, Steep(), 1, seed=1).log_z == pytest.approx(
        cavity.belief_propagation(graph, table, 1, seed=1).log_z
    )
