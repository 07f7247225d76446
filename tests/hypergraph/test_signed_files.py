"""Signs and laws of degrees in files, and signs in networkx and scipy."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from pysat.formula import CNF
from pysat.solvers import Cadical195

import hypergraph as hg
from hypergraph.files.degrees import read_degrees
from hypergraph.files.names import FORMATS, WITH_SIGNS
from hypergraph.instance import signed_labels

SIGNED = hg.ErdosRenyi(3, 0.6, nae=True).draw(12, seed=1)  # with isolated vertices
NAMES = {"edgelist": "a.txt", "csv": "a.csv.gz", "npz": "a.npz"}


def rows(graph):
    return [" ".join(signed_labels(graph, a)) for a in range(graph.n_edges)]


def read(text, name="a.txt", **options):
    Path(name).write_text(text)
    return hg.read_file(name, **options)


@pytest.mark.parametrize("name", WITH_SIGNS)
def test_round_trips(name):
    assert 0 in SIGNED.degrees
    hg.write_hypergraph(SIGNED, path := NAMES.get(name, "a.cnf"), name)
    file = hg.read_file(path, nae=True)
    assert (file.graph, file.notes) == (SIGNED, [])


@pytest.mark.parametrize("path", ["a.txt", "a.csv", "a.npz"])
@pytest.mark.parametrize(
    "labels",
    [
        range(4),
        [-1, 0, 1, 2],
        ["-a", "a", "+a", "~a"],
        ["-", "", "a b", "=1"],
        ["007", 7, "#", "'"],
    ],
)
def test_labels_keep_their_own_signs(labels, path):
    graph = hg.Hypergraph(4, [0, 4, 8], [0, 1, 2, 3] * 2, labels, [1, -1, 1, 1, -1, 1, -1, -1])
    hg.write_hypergraph(graph, path)
    again = hg.read_file(path, nae=True).graph
    assert again.signs.tolist() == graph.signs.tolist()
    assert again.members.tolist() == graph.members.tolist()
    assert [*map(str, again.labels)] == [*map(str, labels)]


@pytest.mark.parametrize("name", [name for name in WITH_SIGNS if name != "npz"])
@pytest.mark.parametrize("asked", [None, "edgelist", "cnf", "table"])
def test_our_signed_text_is_never_read_without_signs(name, asked):
    paired = hg.Hypergraph.from_edges([[0, 1, 2]] * 2).with_signs([1, 1, 1, -1, -1, -1])
    hg.write_hypergraph(paired, "a.txt", name)
    with pytest.raises(hg.InputError, match="pass --nae"):
        hg.read_file("a.txt", asked)


@pytest.mark.parametrize("path", ["a.cnf", "a.txt"])
def test_constraints_without_a_negation_keep_their_number(path):
    hg.write_hypergraph(plain := SIGNED.with_signs(None), path, nae=True)
    assert hg.read_hypergraph(path, nae=True) == plain


def test_only_a_signed_archive_has_the_new_version():
    for graph, version in ((SIGNED.with_signs(None), 1), (SIGNED, 2)):
        hg.write_hypergraph(graph, "a.npz")
        with np.load("a.npz") as stored:
            arrays = dict(stored)
        assert (arrays["version"], "signs" in arrays) == (version, version == 2)
        assert hg.read_hypergraph("a.npz") == graph
    np.savez("a.npz", **{name: array for name, array in arrays.items() if name != "signs"})
    with pytest.raises(hg.InputError, match="damaged"):
        hg.read_hypergraph("a.npz")


@pytest.mark.parametrize(
    ("version", "more", "row"), [(1, {}, "1 3 2"), (2, {"signs": np.int8([1, -1, 1])}, "1 -3 2")]
)
def test_an_archive_of_each_version_keeps_opening(version, more, row):
    arrays = {"n_vertices": 3, "offsets": [0, 3], "members": [0, 2, 1]} | more
    np.savez("a.npz", format="hyperbias-hypergraph", version=version, **arrays)
    assert rows(hg.read_hypergraph("a.npz")) == [row]


@pytest.mark.parametrize("name", [name for name in FORMATS if name not in WITH_SIGNS])
def test_a_format_without_signs_refuses_to_drop_them(name):
    with pytest.raises(hg.InputError, match="cannot hold signs"):
        hg.write_hypergraph(SIGNED, "a", name)
    assert not Path("a").exists()


def test_the_models_of_the_paired_form_are_our_proper_colourings():
    graph = hg.ErdosRenyi(3, 1.5, nae=True).draw(8, seed=2)
    hg.write_hypergraph(graph, "a.cnf", "cnf-pairs")
    with Cadical195(CNF("a.cnf").clauses) as solver:
        models = {tuple(np.sign(model)) for model in solver.enum_models()}
    assert models == {c for c in product([-1, 1], repeat=8) if not graph.count_violated(c)}
    assert len(models) == hg.enumerate_colourings(graph).n_proper > 0
    with pytest.raises(hg.InputError, match="remove the comment"):
        read(Path("a.cnf").read_text().replace("\n-", "\n", 1), "a.cnf", nae=True)


@pytest.mark.parametrize(
    "text",
    [
        "p cnf 4 2\n1 -2\n3 0 -1 2 -4\n",
        "1 -2 3\n-1 2 -4\n",
        "+1;\u22122;+3\r\n-1;+2;-4\r\n",
        "1.0,-2.0,3.0\n-1.0,2.0,-4.0\n",
        "[1, -2, 3]\n[-1, 2, -4]\n",
        "c1: 1 -2 3\nc2: -1 2 -4\n",
    ],
)
def test_signed_rows_as_people_write_them(text):
    file = read(text, nae=True)
    assert (rows(file.graph), file.warnings) == (["1 -2 3", "-1 2 -4"], [])
    assert list(file.graph.labels) == [1, 2, 3, 4]


def test_a_clause_with_x_and_not_x_is_dropped_with_a_note():
    file = read("p cnf 4 3\n1 -2 -2 0\n3 4 -3 0\n1 1 0\n", "a.cnf", nae=True)
    assert (rows(file.graph), file.graph.n_vertices) == (["1 -2", "1"], 4)
    assert (file.repeated_vertex_entries, file.pinned) == (2, None)
    assert "always satisfied, dropped: 1 (the first is clause 2)" in file.notes[1]
    assert read("a -a\n", nae=True).graph.n_edges == 0


def test_a_clause_and_its_negation_are_one_constraint_twice():
    text = "p cnf 3 3\n1 -2 3 0\n1 2 3 0\n-3 2 -1 0\n"
    assert read(text, nae=True).notes == ["duplicate hyperedges, kept: 1"]
    assert rows(read(text, nae=True, merge_duplicates=True).graph) == ["1 -2 3", "1 2 3"]


@pytest.mark.parametrize(
    ("text", "nae", "cause"),
    [
        ("p cnf 2 1\n1 -2 0\n", False, "mixes.*--nae.*not the same problem as SAT"),
        ("p cnf 2 1\n1 2 0\n", False, "no partner.*--nae.*not the same problem as SAT"),
        ("p cnf 2 2\n1 -2 0\n", True, "truncated"),
        ("1 - 2\n2 3 4\n", True, "stands alone"),
        ("a ~b c\nb c d\n", True, "write -b"),
        ("1 -2 3 0\n-1 2 4 0\n", True, "ends in 0"),
        ("1 0 -1\n0 -1 1\n1 1 0\n", True, "matrix"),
        ('{"incidences": [{"edge": 1, "node": -2}]}', True, "holds no signs"),
    ],
)
def test_refusals(text, nae, cause):
    with pytest.raises(hg.InputError, match=cause):
        read(text, nae=nae)


def test_rows_that_look_signed_get_a_warning_without_nae():
    file = read("1 -2 3\n-1 2 4\n")
    assert file.graph.n_vertices == 6 and "--nae" in file.warnings[0]
    assert read("-2 -1 0\n0 1 2\n").warnings == []


def test_networkx_and_scipy_keep_signs():
    assert hg.from_networkx(hg.to_networkx(SIGNED)) == SIGNED
    matrix = hg.to_incidence_matrix(SIGNED)
    assert hg.from_incidence_matrix(matrix, nae=True) == SIGNED
    with pytest.raises(hg.InputError, match="nae=True"):
        hg.from_incidence_matrix(matrix)
    cancelling = scipy.sparse.coo_array(([1, -1, 1], ([0, 0, 1], [0, 0, 0])))
    with pytest.raises(hg.InputError, match="twice"):
        hg.from_incidence_matrix(cancelling, nae=True)


@pytest.mark.parametrize(
    "text",
    [
        "40 0.25\n60 0.75",
        "My law\ndegree;share\n60;0,75\n40;0,25;\n",
        "share,degree\n0.25,40\n0.75,60\n",
        "40,25%\n60,75%\n",
        "# saved by NumPy\n4.000e+01 2.500e-01\n5.000e+01 0.000e+00\n6.000e+01 7.500e-01\n",
    ],
)
def test_a_law_of_degrees_in_a_file(text):
    Path("law").write_text(text)
    assert read_degrees("law") == read_degrees("60:.75, 40:.25") == "40:0.25,60:0.75"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("40 0.5\n60 0.4\n", "law: .*sum to 0.9"),
        ("40 0.5\n60\n", "line 2"),
        ("40.5 1\n", "line 1"),
        ("degree share\n", "no rows"),
    ],
)
def test_a_bad_file_of_degrees(text, cause):
    Path("law").write_text(text)
    with pytest.raises(hg.InputError, match=cause):
        read_degrees("law")


def test_plain_integers_read_as_those_that_take_the_slow_way():
    Path("quick.txt").write_text("7 -2 0\n-7 30 2\n-30 0 5\n")
    Path("slow.txt").write_text("+7 -2 0\n-7 30 +2\n-30 0 5\n")
    quick, slow = (hg.read_hypergraph(name, nae=True) for name in ("quick.txt", "slow.txt"))
    assert quick == slow and list(quick.labels) == [0, 2, 5, 7, 30]
    assert quick.signs.tolist() == [1, -1, 1, -1, 1, 1, -1, 1, 1]
