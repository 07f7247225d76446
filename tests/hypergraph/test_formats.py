import gzip
import json
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import from_digits, labelled_sets
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import hypergraph as hg
from hypergraph import Hypergraph, InputError
from hypergraph.files.names import FORMATS

pytestmark = pytest.mark.filterwarnings("ignore::hypergraph.FileNote")
seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)

EXAMPLE = from_digits("123 34 245")
CLEAN = {
    "a.hgr": "% comment\n3 5\n1 2 3\n3 4\n2 4 5\n",
    "b.hgr": "3 5 11\n7 1 2 3\n1 3 4\n2 2 4 5\n1\n1\n1\n9\n1\n",
    "c.hgr": "c comment\np hs 5 3\n1 2 3\n3 4\n2 4 5\n",
    "d.hgr": "p htd 5 3\n2 3 4\nc later\n1 1 2 3\n3 2 4 5\n",
    "e.txt": "1 2 3\n3 4 # comment\n2 4 5\n",
    "f.cnf": "p cnf 5 6\n1 2\n3 0 -3 -4 0\n-3 -1 -2 0 4 3 0 2 4 5 0\n-2 -4 -5\n",
}
SAVED = {
    "crlf": lambda t: t.replace("\n", "\r\n").encode(),
    "cr": lambda t: t.replace("\n", "\r").encode(),
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf16": lambda t: t.encode("utf-16"),
    "utf16 without a mark": lambda t: t.encode("utf-16-be"),
    "tabs": lambda t: t.replace(" ", "\t").encode(),
    "padded semicolons": lambda t: t.replace(" ", ";").replace("\n", ";;\n").encode(),
    "commas": lambda t: t.replace(" ", ",").encode(),
    "blank lines and spaces": lambda t: ("\n" + t.replace("\n", "  \n\n")).encode(),
    "gzip": lambda t: gzip.compress(t.encode()),
}


def read(name, content, **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return hg.read_file(name, **options)


@st.composite
def hypergraphs(draw, labels=None):
    n = draw(st.integers(1, 9))
    edges = draw(st.lists(st.lists(st.integers(0, n - 1), min_size=1, unique=True), max_size=8))
    graph = Hypergraph.from_edges(edges, n)
    names = (
        None if labels is None else draw(st.lists(labels, min_size=n, max_size=n, unique_by=str))
    )
    return Hypergraph(n, graph.offsets, graph.members, names)


LABELS = st.integers(-3, 20) | st.text(" \t,;\"'#=+-@é0aZ.1", max_size=4).filter(
    lambda t: not t.endswith(".0")
)


@pytest.mark.parametrize("name", FORMATS)
@seeded
@given(graph=hypergraphs(), suffix=st.sampled_from(["", ".gz"]))
def test_every_format_round_trips(name, graph, suffix):
    hg.write_hypergraph(graph, "file" + suffix, name)
    assert hg.read_hypergraph("file" + suffix, name) == graph


@pytest.mark.parametrize("name", ["a.txt", "a.csv", "a.tsv", "a.json", "a.npz"])
@seeded
@given(graph=hypergraphs(LABELS), data=st.data())
def test_labels_survive_in_instances_and_colourings(name, graph, data):
    hg.write_hypergraph(graph, name)
    again = hg.read_hypergraph(name)
    assert labelled_sets(again) == labelled_sets(graph)
    colouring = data.draw(
        st.lists(st.sampled_from([1, -1]), min_size=graph.n_vertices, max_size=graph.n_vertices)
    )
    hg.write_colouring(graph, colouring, "colours" + name[1:])
    found = dict(
        zip(map(str, again.labels), hg.read_colouring(again, "colours" + name[1:]), strict=True)
    )
    assert [found[str(label)] for label in graph.labels] == colouring


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("name", CLEAN)
def test_files_as_people_save_them(name, way):
    assert labelled_sets(read(name.upper(), SAVED[way](CLEAN[name])).graph) == labelled_sets(
        EXAMPLE
    )


@pytest.mark.parametrize(
    "content",
    [
        '"Zoë";"de la Tour, A"\nZoë;x;;\n',
        'Zoë, "de la Tour, A"\nZoë,x,\n'.encode("cp1252"),
        "sep=;\nZoë;de la Tour, A\nZoë;x\n",
    ],
)
def test_quoted_and_accented_labels(content):
    assert read("a.csv", content).graph.labelled_edges() == [["Zoë", "de la Tour, A"], ["Zoë", "x"]]


def hif(**changes):
    return json.dumps(
        {"incidences": [{"edge": 1, "node": "a"}, {"edge": 1, "node": "b"}]} | changes
    )


REFUSALS = [
    ("a.hgr", "", "empty"),
    ("a.hgr", "3 5\n1 2\n", "truncated"),
    ("a.hgr", "1 5\n1 2\n3 4\n", "line 3"),
    ("a.hgr", "1 3\n1 4\n", "line 2: vertex 4 is outside"),
    ("a.hgr", "1 3\n0 1\n", "vertex 0"),
    ("a.hgr", "1 3\n1 2.5\n", "line 2: '2.5' is not an integer"),
    ("a.hgr", "1 3 1\n1,5 2 3\n", "line 2"),
    ("a.hgr", "1 3 7\n1 2\n", "fmt 7"),
    ("a.hgr", "1 2 10\n1 2\n1 1\n1\n", "single vertex weight"),
    ("a.hgr", "1 1000000000000\n1 2\n", "promises"),
    ("a.hgr", "1 3\n1 99999999999999999999999\n", "too large"),
    ("a.hgr", "p hs 3 1\np hs 3 1\n1 2\n", "line 2: a second header"),
    ("a.hgr", "p tw 3 1\n1 2\n", "header"),
    ("a.hgr", "p htd 3 2\n1 1 2\n1 2 3\n", "line 3: hyperedge id 1 is repeated"),
    ("a.hgr", "p htd 3 1\n2 1 2\n", "id 2 is outside"),
    ("a.hgr.gz", gzip.compress(b"1 3\n1 2\n")[:-9], "truncated"),
    ("a.hgr.gz", gzip.compress(b" " * (80 << 20)), "bomb"),
    ("a.csv", "1,2\n3,,4\n", "line 2: field 2 is empty"),
    ("a.csv", "#REF!,1,2\n", "line 1: a cell holds"),
    ("a.csv", "a,b\nc;d\n", "line 2: both"),
    ("a.csv", "1,2\n3 4 5\n", "line 2: both"),
    ("a.csv", "first,second\n1,2\n", "line 1: .* header"),
    ("a.csv", "node1,node2\nAda,Bo\n", "header"),
    ("a.csv", '"a,b\nc,d\n', "line 1: a quoted label"),
    ("a.cnf", "p cnf 2 1\n1 -2 0\n%\n0\n", "clause 1 mixes"),
    ("a.cnf", "p cnf 3 3\n1 2 0 2 3 0 1 3 0\n", "no partner"),
    ("a.cnf", "p cnf 2 3\n1 2 0 -1 -2 0 2 1 0\n", "no partner"),
    ("a.cnf", "p cnf 2 4\n1 2 0 -1 -2 0\n", "promises 4"),
    ("a.json", hif(nodes=[{"node": 1.5}]), "record 1 of 'nodes'.*neither"),
    ("a.json", hif(edges=[{"edge": True}]), "neither"),
    ("a.json", hif(colour=1), "unknown HIF key 'colour'"),
    ("a.json", hif(**{"network-type": "asc"}), "as-sets"),
    ("a.json", "{}", "incidences"),
    ("a.json", hif()[:-5], "truncated"),
    ("a.json", "[" * 100_000, "nested"),
    ("a.npz", "1 2 3", "npz"),
    ("a.dat", "1 2 3", "does not tell its format"),
]


@pytest.mark.parametrize(("name", "content", "cause"), REFUSALS, ids=[row[2] for row in REFUSALS])
def test_refusals_name_the_cause(name, content, cause):
    with pytest.raises(InputError, match=cause):
        read(name, content)


def test_what_was_done_is_said():
    content = "4 4 1\n1 1 2 2\n1 2 1\n1 3 3\n1 1 3\n"
    file = read("a.hgr", content)
    assert list(file.graph.edges()) == [(0, 1), (1, 0), (2,), (0, 2)]
    assert re.search("weights.*repeated.*: 2.*duplicate.*kept: 1", " ".join(file.notes))
    thinned = read("a.hgr", content, merge_duplicates=True, drop_small=True).graph
    assert (thinned.n_vertices, list(thinned.edges())) == (4, [(0, 1), (0, 2)])


def test_a_stray_word_among_numbers_is_pointed_out():
    assert "line 2: 'n/a'" in read("a.csv", "1,2,3\n4,n/a,5\n").notes[0]


def test_hif_isolated_vertices_empty_hyperedges_and_sets():
    content = hif(nodes=[{"node": 7}], edges=[{"edge": "void"}], **{"network-type": "directed"})
    graph = read("a.json", content, as_sets=True).graph
    assert (graph.labels, graph.labelled_edges()) == ((7, "a", "b"), [[], ["a", "b"]])


class Trap:
    def __reduce__(self):
        return Path("unpickled").touch, ()


def test_nothing_is_unpickled():
    np.savez("a.npz", members=np.array([Trap()], object))
    with pytest.raises(InputError, match="plain arrays"):
        hg.read_file("a.npz")
    assert not Path("unpickled").exists()


def test_a_newer_npz_is_refused():
    np.savez("a.npz", format="hyperbias-hypergraph", version=99, offsets=[0], members=[])
    with pytest.raises(InputError, match="newer"):
        hg.read_file("a.npz")


def test_a_failed_write_leaves_the_old_file():
    Path("a.hgr").write_text("old")
    with pytest.raises(InputError, match="empty hyperedge"):
        hg.write_hypergraph(Hypergraph.from_edges([[]], 1), "a.hgr")
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("a.hgr", "old")]


def test_labels_stay_text_in_a_spreadsheet():
    hg.write_hypergraph(Hypergraph.from_labelled([["=1+1", "@x", "007", "plain", -3]]), "a.csv")
    assert Path("a.csv").read_text() == "'=1+1,'@x,'007,plain,-3\n"


def test_xgi_loads_our_hif():
    import xgi

    graph = Hypergraph.from_labelled([["a", "é", 3], [3, "a"]], ["alone"])
    hg.write_hypergraph(graph, "a.json")
    loaded = xgi.read_hif("a.json")
    assert set(loaded.nodes) == set(graph.labels)
    assert loaded.edges.members() == [{"a", "é", 3}, {3, "a"}]


@pytest.mark.parametrize(
    "content",
    [
        "1 1\n2 -1\n3 1\n",
        "vertex;colour\n3;1,0\n1;+1\n2;-1,0;;\n",
        '"1","1"\n"2","-1"\n"3","1"\n',
        "Run 7\nv\tspin\n1\t1\n2\t0\n3\t1\n",
        "1\n-1\n1\n",
        "1.000e+00\n-1.000e+00\n1.000e+00\n",
        "colour,note,vertex\n1,a b,1\n-1,,2\n1,,3\n",
        "c solver\ns SATISFIABLE\nv 1 -2\nv 3 0\n",
        "SAT\n1 -2 3 0\n",
        "1 -2 3 0\n",
        "3 1\n-2\n",
        "[1, -2, 3]",
        "1,-1,1\n",
        "[ 1. -1.\n  1.]",
        '{"2": -1, "1": 1, "3": 1}',
    ],
)
def test_colourings(content):
    Path("c.txt").write_bytes(content.encode("utf-16"))
    assert hg.read_colouring(from_digits("123"), "c.txt").tolist() == [1, -1, 1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1 1\n2 -1\n", "no colour"),
        ("1 1\n2 2\n3 1\n", "line 2"),
        ("1 1\n1 -1\n3 1\n", "twice"),
        ("1 1\n2 1\n9 1\n", "no vertex '9'"),
        ("1 1\n2 0\n3 -1\n", "line 2"),
        ("s UNSATISFIABLE\n", "no model"),
        ("v 1 -1 2 3 0\n", "both signs"),
        ("1 -2 0\n", "no colour"),
        ("1 -2 4 0\n", "not a literal"),
        pytest.param(f"1 1\n2{'0' * 5000} 1\n", "no vertex", id="too long for int"),
    ],
)
def test_bad_colourings(content, cause):
    Path("c.txt").write_text(content)
    with pytest.raises(InputError, match=cause):
        hg.read_colouring(from_digits("123"), "c.txt")


@pytest.mark.parametrize(
    "content",
    [
        "1\n0.5\n2\n",
        "1\n0,5\n2\n",
        "psi\n1,0\n0,5\n2,0\n",
        "p,psi\n0,1\n1,0.5\n2,2\n",
        "p;psi\n0;1\n1;0,5\n2;2;\n",
        "1, 0.5, 2",
        ",psi,p\n0,2,2\n1,1,0\n2,0.5,1\n",
        "0\t1\n1\t0,5\n2\t2\n",
        '0,1\n1,"0,5"\n2,2\n',
        "1;0,5;2",
        "[1, 0.5,\n 2]",
        "array([1. , 0.5, 2. ])",
        ",0\n0,1\n1,0.5\n2,2\n",
        '{"bias": "psi=1,0.5,2"}',
    ],
)
def test_psi_tables(content):
    Path("psi.csv").write_text(content, encoding="utf-8-sig")
    assert hg.Bias.parse("psi.csv") == hg.Bias.table([1, 0.5, 2])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("0,5\n1,2\n", "line 1.*two columns or a decimal comma"),
        ("1\n-2\n", "line 2.*positive"),
        ("0 1\n2 3\n", "expected p = 1"),
        ("1\nx\n", "line 2"),
        ("1\n#N/A\n2\n", "line 2"),
        ("O.5\n2\n", "line 1"),
        ("1\n1,500\n", "thousands"),
        ("nan\n1\n", "line 1"),
        ("p,log_psi\n0,1\n1,2\n", "logarithm"),
        ("0\n1\n2\n", "line 1.*positive"),
    ],
)
def test_bad_psi_tables(content, cause):
    Path("psi.csv").write_text(content)
    with pytest.raises(InputError, match=cause):
        hg.Bias.parse("psi.csv")
