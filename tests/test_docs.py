import json
import re
import shlex
from pathlib import Path

import pytest

from experiments.__main__ import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


class Parsed(Exception):
    pass


def only_parse(*arguments):
    raise Parsed


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_and_links(page, monkeypatch):
    """Python blocks and commands run. A command with a comment is long, and is only parsed."""
    text, names = page.read_text(), {}
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / target).exists()
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python" and "SLURMCluster" not in block:
            exec(block, names)
        elif language == "toml":
            Path(block.split()[1]).write_text(block)
        elif language == "sh":
            for line in re.findall(r"^hyperbias (.*)", block.replace("\\\n", ""), re.MULTILINE):
                if "#" not in line:
                    assert main(shlex.split(line)) == 0, line
                    continue
                with monkeypatch.context() as patch, pytest.raises(Parsed):
                    patch.setattr("experiments.cli.main._execute", only_parse)
                    main(shlex.split(line, comments=True))


def test_the_notebook_shows_what_it_says():
    names = {}
    for cell in json.loads((ROOT / "docs/tour.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    trees, trace = names["trees"], names["runs"]["biased"].trace
    assert trees["uniform"].overlap[-1] > 0.9 and trees["biased"].overlap[-1] < 0.01
    assert trace.energy[10] / 5000 == pytest.approx(names["energies"][1], rel=0.15)
    assert Path("tour.pdf").stat().st_size
