import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from helpers import FANO, from_digits, labelled_sets
from savers import SAVERS, market

import hypergraph as hg
from hypergraph import InputError
from hypergraph.files import hif_stream

PLANE = [[int(digit) for digit in line] for line in FANO.split()]


def read(name, content, format=None, **options):
    Path(name).write_text(content, encoding="utf-8")
    return hg.read_file(name, format, **options)


def words(file):
    return " ".join("".join(map(str, edge)) for edge in file.graph.labelled_edges())


RECOGNISED = {
    "networkx": ("a.edgelist", "4 5 {}\n5 6 {'w': 1}\n4 6 {}\n", "45 56 46", "attributes"),
    "networkx's grid": ("a.txt", "(0, 0) (0, 1) {}\n", "(0, 0)(0, 1)", "attributes"),
    "square": ("a.txt", "[4, 5, 6]\n[6, 7]\n", "456 67", ""),
    "round": ("a.csv", "('a', 'b'),\n('b', \"c'\")\n", "ab bc'", ""),
    "curly": ("a.txt", "{4,5,6} # first\n{6,7}\n", "456 67", ""),
    "named": ("a.txt", "left: 4 5 6\nright wing: 6 7\n", "456 67", "name"),
    "incidences": ("a.csv", "weight,node,edge\n1,a,x\n1,b,y\n2,b,x\n1,c,y\n", "ab bc", "weights"),
    "a commented header": ("a.csv", "#edge,node\nx,a\nx,b\ny,b\ny,c\n", "ab bc", "header"),
    "hyperbench": ("a.txt", "r(p,q,s), t(q,\n u),\nv (u,p).\n", "pqs qu up", ""),
    "pandas' index": ("a.csv", ",0,1,2\n0,7,8,9.0\n1,9,6,\n", "789 96", "index"),
    "names and lists": ("a.csv", ',name,members\n0,A,"[7, 8]"\n1,B,"[8, 9]"\n', "78 89", "list"),
    "attributes of links": ("a.csv", ",source,target,cap\n0,7,8,3\n1,8,9,4\n", "78 89", "weights"),
    "R's index": ("a.csv", '"","V1","V2"\n"1",7,8\n"2",8,9\n', "78 89", "index"),
    "a blank line below pandas' header": ("a.csv", ",0,1\n  \n0,7,8\n1,8,9\n", "78 89", "index"),
    "a Markdown fence": ("a.csv", "```csv\nedge,node\nx,a\nx,b\n```\n", "ab", "line 2"),
    "a row of blank cells": ("a.txt", "\xa0;\n4 5\n", "45", ""),
    "percent": ("a.txt", "% sym\n% 5 4 2\n4 5 6\n5 6 7\n", "456 567", "comments"),
    "market": ("a.txt", market(scipy.sparse.coo_array(np.ones((4, 1), int))), "1234", "column"),
    "half a matrix": ("a.mtx", market(np.array([[1, 1, 0], [1, 0, 1], [0, 1, 1]])), "12 31 32", ""),
    "metis": ("a.graph", "4 2 1\n2 9\n% note\n1 9 4 8\n\n2 8\n", "12 24", "weights"),
    "xgi": ("a.json", '{"edge-dict": {"a": ["7", "8"], "b": ["8", "9"]}}', "78 89", ""),
    "JSON lists": ("a.json", '[["a", "b"], ["b", 3]]', "ab b3", ""),
    "JSON object": ("a.json", '{"x": [4, 5, 6], "y": [6, 7]}', "456 67", ""),
    "hypergraphx": ("a.json", SAVERS["hypergraphx"].save([[4, 5], [5, 6]]), "45 56", ""),
    "HIF's 1.0": (
        "a.json", '{"incidences": [{"edge": 1, "node": 4.0}, {"edge": 1.0, "node": 5}]}', "45", "",
    ),
}  # fmt: skip


@pytest.mark.parametrize("layout", RECOGNISED)
def test_a_recognised_layout_is_read(layout):
    name, content, edges, note = RECOGNISED[layout]
    file = read(name, content)
    assert (words(file), file.warnings) == (edges, [])
    assert note in " ".join(file.notes)


@pytest.mark.parametrize("layout", ["authors", "matrix", "matrix rows", "named matrix"])
def test_two_readings_are_refused_with_the_format_that_settles_them(layout):
    saver = SAVERS[layout]
    with pytest.raises(InputError, match=f"--format {saver.format} "):
        read("a.csv", saver.save(PLANE))
    file = hg.read_file("a.csv", saver.format)
    assert (labelled_sets(file.graph), file.warnings) == (labelled_sets(from_digits(FANO)), [])


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", "Juries,,\nkim,lee,max\nlee,max,nia\n", "line 1: 'Juries' .* title"),
        ("a.txt", "\nJury lists 1999\nkim lee max\nlee max nia\n", "line 2: 'Jury .* title"),
        ("a.csv", "Jury lists,,\nkim,lee,max\n", "line 1: .* '#' before a title"),
        ("a.csv", ",5,6\n4,6,7\n5,7,8\n", "line 1: field 1 is empty"),
        ("a.csv", ",0\n0,4\n0,5\n1,5\n1,6\n", "field 1 is empty; .* 'edge,node'"),
        ("a.csv", ",c,d\nann,x,\nbob,,x\n", "line 3: field 2 is empty; .* matrix with 0 and 1"),
        ("a.txt", '{"nodes": [1, 2]}\n{"nodes": [2, 3]}\n', "line 2: .* JSON Lines; save"),
        ("a.csv", "edge,node,weight\n", "no rows"),
        ("a.txt", "p edge 3 2\ne 1 2\ne 2 3\n", "'p edge 3 2' is of an unknown format"),
        ("a.hgr", "3 2\n2\n1 3\n2\n", "--format metis"),
        ("a.hg", "a(x,y),\nb(y,", "line 2"),
        ("a.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 2 3\n1 1\n", "truncated"),
        ("a.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 3\n", "outside"),
        ("a.json", "[[1, 2], [2, 3.5]]", "hyperedge 2 holds 3.5"),
        ("a.json", '{"nodes": [1, 2], "edges": []}', "no 'incidences'"),
        ("a.json", '{"incidences": [{"edge": 1, "node": 1, "node": 2}]}', "'node' twice"),
        ("a.json", '{"incidences": [{"edge": 1, "node": 1}], "incidences": []}', "twice"),
        ("a.json", '{"type": "simplicialcomplex", "edge-dict": {"0": [1, 2]}}', "--as-sets"),
        ("a.cnf", "p cnf 3 4\n1 0 2 0 1 3 0 -1 -3 0\n", "clause 1 has no partner"),
        ("a.cnf", "p cnf 3 2\n1 0\n1 3 0\n", "line 3: clause 2 has no partner"),
    ],
)
def test_refusals(name, content, cause):
    with pytest.raises(InputError, match=cause):
        read(name, content)


@pytest.mark.parametrize(
    ("name", "content", "edges", "sign"),
    [
        ("a.csv", "0,1,2\n4,5,6\n6,5,1\n", "012 456 651", "pandas"),
        ("a.txt", "0 1 2\n4 5 6\n6 5 1\n2 3 7\n7 4 1\n", "012 456 651 237 741", "pandas"),
        ("a.hgr", "3 3\n2 3\n1 3\n1 2\n", "23 13 12", "METIS graph"),
        ("a.hgr", "3 3 1\n2 1 3 2\n1 1 3 3\n1 2 2 3\n", "132 13 23", "METIS graph"),
        ("a.txt", "3 3\n2 3\n1 3\n1 2\n", "3 23 13 12", "metis"),
        ("a.txt", "Jo kim\nkim JO max\n", "Jokim kimJOmax", "may be one"),
        ("a.txt", "5 4E+00\n4 6E+00 5\n", "54E+00 46E+005", "may be one"),
        ("a.txt", "a b ok\nb c ok\nc a ok\n", "abok bcok caok", "--format weighted"),
        ("a.txt", "a b p\nb c q\nc a p\n" * 2, "abp bcq cap abp bcq cap", "--format weighted"),
        ("a.json", "[[4, 5, 0], [5, 6, 0], [4, 6, 0]]", "450 560 460", "--format weighted"),
        ("a.json", '{"u": [4, 4, 5], "v": [5, 6, 6]}', "45 56", "columns of a table"),
        ("a.csv", "u,v\njo,al\nal,bo\n", "uv joal albo", "header"),
        ("a.csv", "Team A,Team B\nJo Li,Al Wu\n", "Team ATeam B Jo LiAl Wu", "header"),
        ("a.txt", "0 0\n0 1\n0 2\n", "0 01 02", "--format incidences"),
        ("a.txt", "4|5\n5|6\n", "4|5 5|6", "single label"),
        ("a.txt", "[4 5] 1\n[4 6\n", "[45]1 [46", "another layout"),
        ("a.csv", '0,"4, 5"\n1,"5, 6"\n', "04, 5 15, 6", "--format incidences"),
        ("a.csv", ",v,node1,node2\n0,4,5,6\n1,5,6,9\n", "456 569", "column 'v'"),
        ("a.csv", ",team,x,y\n0,p,a,b\n1,q,b,c\n2,r,c,a\n", "pab qbc rca", "column 'team'"),
        ("a.txt", "  0\n0 A x\n1 B x\n2 A y\n", "0 0Ax 1Bx 2Ay", "printed frame"),
        ("a.hgr", "4 5\n1 2 3\n2 3 4\n3 4 5\n1 5", "123 234 345 15", "truncated"),
        ("a.txt", "4 6 9\n6 5 4\n9 7 5\n7", "469 654 975 7", "truncated"),
        ("a.txt", "4 5 -1\n5 6 7\n", "45-1 567", "gap"),
        ("a.txt", "#x.py\n# GMT Mon\n# \n4 5 6\n5 6\n", "456 56", "adjacency"),
        ("a.json", '{"4": [5, 6], "5": [4], "6": [4]}', "56 4 4", "neighbours"),
    ],
)
def test_a_suspicious_file_is_read_as_it_stands_with_a_warning(name, content, edges, sign):
    file = read(name, content)
    assert words(file) == edges
    assert sign in file.warnings[0]
    with pytest.warns(hg.FileNote) as caught:
        hg.read_hypergraph(name)
    assert sum(sign in str(note.message) for note in caught) == 1


@pytest.mark.parametrize(
    ("content", "format", "edges"),
    [
        ("0,1,2\n4,5,6\n", "csv", "012 456"),
        ("0,1,2\n4,5,6\n", "table", "456"),
        ("1 0 1\n0 1 1\n", "edgelist", "10 01"),
        ("3 3\n2 3\n1 3\n1 2\n", "hmetis", "23 13 12"),
        ("3 3\n2 3\n1 3\n1 2\n", "metis", "12 13 23"),
    ],
)
def test_a_given_format_wins_and_ends_the_doubt(content, format, edges):
    file = read("a.txt", content, format)
    assert (words(file), file.warnings) == (edges, [])


@pytest.mark.parametrize(
    "content",
    [
        "0 1\n1 2\n0 2\n",
        "1 2 3\n2 3 4\n3 4 5\n",
        "[Na+] [Cl-]\n[Cl-] f(x)\n",
        "GO:1 GO:2\nGO:2 x\n",
        "p q 1 2\nq 2\n",
        "face edge node\n",
        "007 7\n7 8\n",
    ],
)
def test_clean_edge_lists_are_left_alone(content):
    edges = [list(map(str, edge)) for edge in read("a.txt", content).graph.labelled_edges()]
    assert edges == [line.split() for line in content.splitlines()]


@pytest.mark.parametrize(
    "content",
    [
        "0 1\n1 2\n0 2\n",
        "[[0, 1], [1, 2], [0, 2]]",
        "jo al\njo bo\nal bo\nal cy\n",
        "3 2\n1 3 2\n1 2\n3 1\n",
        "KRAS2 CDK4 APC\nSMAD2 SMAD4\nSMAD2 TGFB1 SKI1\n",
        "Jo Li,Al Wu\nBo Ek,Cy Ho,Di Ma\nBo Ek,Ed Oz\n",
        " jo,al\nbo,jo\ncy,al\n",
        " 5 9\n0 5 6\n7 9 8\n",
    ],
)
def test_a_clean_edge_list_gets_no_warning(content):
    file = read("a.txt", content)
    assert file.warnings == []
    assert words(file).replace(" ", "") == re.sub(r"\W", "", content)


@pytest.mark.parametrize("edges", [[[0, 1, 2], [2, 3]], [["a:", "b"], ["c:", "b"]], [["%", "{}"]]])
@pytest.mark.parametrize("name", ["a.csv", "a.txt"])
def test_what_we_write_is_never_mistaken(name, edges):
    hg.write_hypergraph(hg.Hypergraph.from_labelled(edges), name)
    file = hg.read_file(name)
    assert (file.graph.labelled_edges(), file.warnings) == (edges, [])


def test_a_pair_of_files():
    with pytest.raises(InputError, match=re.escape("toy-nverts.txt does not lie beside it")):
        read("toy-simplices.txt", "7\n8\n9\n9\n5\n", drop_small=True)
    assert words(read("toy-nverts.txt", "3\n2\n")) == "789 95"
    assert words(hg.read_file("toy-simplices.txt")) == "789 95"
    with pytest.raises(InputError, match="add up to 5"):
        read("toy-nverts.txt", "3\n3\n")
    assert words(read("other-simplices.txt", "7 8\n8 9\n")) == "78 89"


@pytest.mark.parametrize("colour", [1, -1])
def test_a_unit_clause_pins_a_vertex(colour):
    file = read("a.cnf", f"p cnf 4 3\n1 2 4 0\n{2 * colour} 0\n-1 -2 -4 0\n")
    assert (words(file), file.pinned) == ("124", (1, colour))
    hg.write_hypergraph(file.graph, "b.cnf", pinned=file.pinned)
    assert Path("b.cnf").read_text() == f"p cnf 4 3\n{2 * colour} 0\n1 2 4 0\n-1 -2 -4 0\n"
    with pytest.warns(hg.FileNote, match="cannot hold the unit clause"):
        hg.write_hypergraph(file.graph, "b.hgr", pinned=file.pinned)
    assert read("c.cnf", "p cnf 1 2\n1 0 -1 0\n").pinned is None


def test_hif_ids_of_all_kinds_share_one_numbering(monkeypatch):
    monkeypatch.setattr(hif_stream, "_BATCH_BYTES", 30)
    ids = [2, 0, 2, 1, "2", 3, -1, 0, 10**6, 3, 2**64 - 1, 1, 10**30, 4, 4, 2]
    records = [{"edge": at // 2, "node": i} for at, i in enumerate(ids)]
    graph = read("a.json", json.dumps({"incidences": records})).graph
    assert graph == hg.Hypergraph.from_labelled(
        dict.fromkeys(ids[a : a + 2]) for a in range(0, 16, 2)
    )


@pytest.mark.parametrize("attrs", [{}, {"a": [{"b": "},{"}, {}, {}]}, {"x": math.nan}])
def test_hif_may_be_cut_into_batches_anywhere(attrs, monkeypatch):
    monkeypatch.setattr(hif_stream, "_BATCH_BYTES", 8)
    pairs = [(a, i) for i in ("},{", "b:", 3) for a in (9, "y")]
    records = [{"edge": a, "node": i, "attrs": attrs} for a, i in pairs]
    if "x" not in attrs:  # NaN is not strict JSON, and is left to the slower reader
        monkeypatch.delattr("hypergraph.files.json_layouts.load_json")
    file = read("a.json", json.dumps({"metadata": attrs, "incidences": records}))
    assert (words(file), bool(file.notes[1:])) == ("},{b:3 },{b:3", bool(attrs))


def test_an_index_that_makes_the_first_row_look_like_a_header():
    Path("a.csv").write_text("0,1,2,3\n1,1,4,5\n2,6,2,7\n3,3,5,7\n4,2,4,6\n")
    (warning,) = hg.read_file("a.csv").warnings
    assert "--format table" in warning and "--format named" in warning


def test_the_format_that_a_column_of_lists_suggests_keeps_its_first_row():
    file = read("a.csv", 'Audit,"a, b"\nHiring,"b, c"\n', "incidences")
    assert (words(file), file.warnings) == ("ab bc", [])


@pytest.mark.parametrize(("end", "is_cut"), [("", True), (" 0", False), ("\n", False)])
def test_a_signed_cnf_that_ends_inside_a_clause(end, is_cut):
    file = read("a.cnf", f"p cnf 4 2\n1 -2 3 0\n2 4{end}", nae=True)
    assert ["truncated" in warning for warning in file.warnings] == [True] * is_cut


def test_text_is_no_switch():
    with pytest.raises(InputError, match="nae must be True or False"):
        read("a.cnf", "p cnf 4 1\n1 -2 3 0\n", nae="no")
