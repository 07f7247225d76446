"""A rerun after damage to the seed, a task's checkpoint or the cache, or under another cma."""

import json
import warnings
from argparse import Namespace
from pathlib import Path

import numpy as np
import pytest
from faults import damaged, rows

import mcmc
from experiments.cli.resuming import open_runner
from experiments.workflows.study import read_study
from experiments.workflows.tree import stored
from hypergraph import Bias, Estimate, InputError, random_regular

SEED = Path("out/seed.json")
BIAS = Bias.parse("eps=0.0123")


def seed_used(drawn):
    args = Namespace(out="out", workers=1, scheduler=None, seed=drawn, seed_was_drawn=True)
    with open_runner(args):
        return args.seed


@pytest.mark.filterwarnings("ignore:.*is damaged")
def test_a_damaged_seed_is_never_used_and_stops_one_run_only():
    assert [seed_used(123456789), seed_used(2)] == [123456789] * 2
    whole = SEED.read_bytes()
    for content in (whole.replace(b"123456789", b"123456788"), *damaged(whole, 1, 100)):
        SEED.write_bytes(content)
        try:
            assert seed_used(2) == 123456789
        except InputError as error:
            if "newer" not in str(error):  # a flip in the version's digit
                assert "--seed" in str(error)
                assert (Path("out/seed.damaged").read_bytes(), seed_used(3)) == (content, 3)


def test_the_first_releases_seed_is_used_and_a_newer_one_is_left_alone():
    SEED.parent.mkdir()
    SEED.write_text('{"format": "hyperbias-seed", "format_version": 1, "seed": 77}')
    assert seed_used(2) == 77
    SEED.write_text(newer := SEED.read_text().replace(": 1,", ": 2,"))
    with pytest.raises(InputError, match="newer"):
        seed_used(2)
    assert SEED.read_text() == newer


def another_runs(path):
    schedule = mcmc.Schedule.constant(1, 9)
    mcmc.anneal(random_regular(4, 21, 40, 1), schedule, seed=1, checkpoint=path, time_limit=0)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (another_runs, "is not a checkpoint of its task"),
        (lambda path: path.write_bytes(bytes(4096)), "is damaged"),
        (lambda path: path.write_text("x"), "is not a checkpoint of its task"),
    ],
)
def test_no_file_in_place_of_its_checkpoint_fails_a_task(spoil, cause, cli):
    Path("s.toml").write_text("k = 4\nl = 21\nn = 40\nsweeps = 20")
    cli("study s.toml --out whole")
    Path("out/checkpoints").mkdir(parents=True)
    spoil(path := Path(f"out/checkpoints/{read_study('s.toml')[0].key}.npz"))
    assert cause in cli("study s.toml --out out").err
    assert (rows("out"), path.with_suffix(".damaged").exists()) == (rows("whole"), True)


def cache_file():
    (path,) = Path("cache").rglob("*.json")
    return path


def test_a_damaged_cache_of_thresholds_gives_no_wrong_value():
    stored.remember_t_d(5, 49, BIAS, Estimate(0.123456, 0.001), 1)
    whole = (path := cache_file()).read_bytes()
    for content in (whole.replace(b"0.123456", b"0.923456"), *damaged(whole, 1, 60)):
        path.write_bytes(content)
        with warnings.catch_warnings(action="ignore"):
            assert stored.t_d(5, 49, BIAS) in (None, Estimate(0.123456, 0.001))


@pytest.mark.parametrize(("value", "stands"), [(0.2, True), (0.0, False)])
def test_the_cache_withholds_what_a_correction_affects(value, stands, recwarn):
    estimate = Estimate(value, 0.0)
    stored.remember_t_d(5, 49, BIAS, estimate, 1)
    assert stored.t_d(5, 49, BIAS) == estimate
    first = json.loads(cache_file().read_text())
    del first["checksum"], first["entries"][0]["revision"]
    cache_file().write_text(json.dumps(first))
    assert stored.t_d(5, 49, BIAS) == (estimate if stands else None)
    assert any("older than a correction" in str(note.message) for note in recwarn) != stands


def test_a_newer_cache_is_neither_used_nor_overwritten():
    stored.remember_l_d(5, BIAS, 47, 1)
    assert stored.l_d(5, BIAS) == 47
    newer = json.dumps(json.loads(cache_file().read_text()) | {"format_version": 2})
    cache_file().write_text(newer)
    stored.remember_l_d(5, BIAS, 48, 1)
    assert (stored.l_d(5, BIAS), cache_file().read_text()) == (None, newer)


def test_a_search_keeps_its_generations_under_another_cma(cli, monkeypatch):
    def solved():
        texts = map(Path.read_text, Path("out/results").iterdir())
        return sum(json.loads(text)["kind"] == "solve" for text in texts)

    line = "optimise --k 4 --objective anneal --l 21 --n 40 --sweeps 5 --candidates 4 --repeats 2"
    line += " --seed 1 --out out --json --generations"
    first, count = cli(f"{line} 3"), solved()
    assert "cma" not in cli(f"{line} 3").err

    from cma import CMAEvolutionStrategy

    ask = CMAEvolutionStrategy.ask
    monkeypatch.setattr(CMAEvolutionStrategy, "ask", lambda self: [*np.add(ask(self), 0.3)])
    again = cli(f"{line} 3")
    assert (again.data, solved(), "version of cma" in again.err) == (first.data, count, True)
    assert cli(f"{line} 4").data["history"][:3] == first.data["history"]
