"""A command that runs once for each bias or point."""

from pathlib import Path

import pytest

from experiments.cli.report import Report, report_on_each
from hypergraph import InputError

ROLES = "eps=0.1,role0=1.02,1.01,0.97"


@pytest.mark.parametrize(
    ("command", "later", "cause"),
    [
        ("thresholds --k 5 --bounds-only", "best-path", "moves"),
        ("thresholds --k 9 --bounds-only", "best-eps", "k = 9"),
        ("thresholds --k 6 --bounds-only", ROLES, "size"),
        ("bp --k 5 --l 2 --n 10", "best-path", "moves"),
        ("thresholds --k 5 --alpha 9 --bounds-only", ROLES, "irregular trees take"),
        ("anneal --k 5 --l 4 --n 10 --solver tempering", "best-path", "follow a path"),
        ("anneal --k 9 --l 2 --n 18", "best-path", "k = 9"),
        ("crosscheck --k 3 --l 2 --n 60 --quick --only l_r", "best-psi", "k = 3"),
    ],
)
def test_a_later_bias_is_refused_before_the_first_runs(command, later, cause, cli):
    done = cli(f"{command} --bias uniform --bias {later}", 2)
    assert cause in done.err and "stopped after" not in done.err and not done.out


def test_a_refusal_that_only_the_instance_brings_keeps_the_finished_reports(cli):
    Path("mixed.txt").write_text("a b c\na d e\ne f g h\n")
    line = "bp --input mixed.txt --seed 1 --json --bias uniform --bias eps=0.1"
    done, whole = cli(f"{line} --bias best-eps --bias eps=0.2", 2), cli(line)
    assert done.err.startswith("error: ") and "stopped after 2 of 4 biases" in done.err
    kept, due = ([result["log_z"] for result in run.data["results"]] for run in (done, whole))
    assert kept == due and len(kept) == 2


@pytest.mark.parametrize("error", [InputError("no"), MemoryError(), OSError(28, "full")])
def test_an_error_keeps_the_files_of_the_finished_ones(error, capsys):
    def run(item):
        if item == 2:
            raise error
        return Report(f"item {item}", {}, writers=[print])

    report = report_on_each(run, [1, 2, 3], "points")
    assert (report.text, report.status, report.writers) == ("item 1", 2, [print])
    assert capsys.readouterr().err.endswith("\nstopped after 1 of 3 points\n")
    with pytest.raises(type(error)):
        report_on_each(run, [2, 1], "points")
