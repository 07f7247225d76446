"""A temperature may be given as T or as beta."""

import math

import pins
import pytest

from experiments.__main__ import COMMANDS

TWINS = {
    "--beta": "--temperature",
    "--t-start": "--beta-start",
    "--t-end": "--beta-end",
    "--temperatures": "--betas",
}
POINT = "thresholds --k 4 --bounds-only --json"
ANNEAL = "anneal --k 4 --l 8 --n 100 --sweeps 20 --seed 1 --json"


@pytest.mark.parametrize("command", COMMANDS)
def test_each_flag_has_its_twin(command):
    flags = pins.flags(command)
    for flag, twin in TWINS.items():
        assert flags.get(flag) == flags.get(twin)


@pytest.mark.parametrize(("t", "beta"), [(0.25, 4), (0, math.inf)])
def test_a_temperature_is_a_beta(cli, t, beta):
    assert cli(f"{POINT} --T {t} --seed 1").data == cli(f"{POINT} --beta {beta} --seed 1").data


@pytest.mark.parametrize(
    ("betas", "temperatures"),
    [
        ("--beta-start 2 --beta-end inf", "--t-start 0.5 --t-end 0"),
        ("--betas 1,2 4", "--temperatures 1 0.5 0.25"),
    ],
)
def test_a_schedule_in_beta(cli, betas, temperatures):
    first, second = (cli(f"{ANNEAL} {flags}").data for flags in (betas, temperatures))
    assert first["parameters"] == second["parameters"]
    assert first["runs"][0]["flips"] == second["runs"][0]["flips"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{POINT} --T 0 --beta inf", "not allowed with"),
        (f"{POINT} --T -1", "from 0 to inf"),
        (f"{POINT} --temperature nan", "from 0 to inf"),
        (f"{ANNEAL} --t-end 0 --beta-end 3", "not allowed with"),
        (f"{ANNEAL} --betas 1 --temperatures 1", "not allowed with"),
        (f"{ANNEAL} --beta-start 0", "finite"),
    ],
)
def test_bad_temperatures(cli, line, cause):
    assert cause in cli(line, 2).err
