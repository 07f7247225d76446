"""Which reader a file goes to: by the format given, its name, or a header that declares it."""

import re
from dataclasses import dataclass, field

import numpy as np

from hypergraph.files import cnf, hgr, json_layouts, layouts, matrices, metis, npz, signs, simplices
from hypergraph.files.edgelist import NO_HEADER
from hypergraph.files.names import CNF, HGR, PLAIN, SIGNED_ROWS
from hypergraph.files.parsed import Parsed
from hypergraph.files.source import decode, excerpt, read_bytes
from hypergraph.support.atomic import PathLike
from hypergraph.support.checks import InputError

_PROBLEM_LINE = re.compile(
    r"(?:\s*+[c%].*+\n)*+\s*+p[ \t,;]+([a-z]{2,})(?:[ \t,;]+\d+){2}[ \t,;]*$", re.M
)
_JSON_START = re.compile(r'\s*+(?:\[\s*+)?\{\s*+"[^"\n]*+"\s*+:|\s*+\[\s*+"\{')
_DECLARED = {"cnf": "cnf", "hs": "hgr", "htd": "hgr"}
_HYPEREDGE_LAST = ("hmetis", "hmetis-fmt1", "pace-hs", "pace-htd", *PLAIN)
_METIS = "a METIS graph, whose lines list each vertex's neighbours; --format metis reads its links"


@dataclass(frozen=True)
class Request:
    """`name` is a format: one that the user has `chosen`, the extension's, or None for a stream."""

    path: PathLike
    name: str | None
    chosen: bool = False
    as_sets: bool = False
    mark: str | None = None
    notes: list[str] = field(default_factory=list)
    nae: bool = False


def _declared_format(text: str) -> str | None:
    """The format that a text's first lines leave no doubt about."""
    if NO_HEADER in text:
        return None
    if matrices.BANNER.match(text):
        return "matrix-market"
    if _JSON_START.match(text):
        return "json"
    if not (problem := _PROBLEM_LINE.match(text)):
        return None
    if problem[1] not in _DECLARED:
        raise InputError(
            f"the header {excerpt(problem[0].splitlines()[-1])} is of an unknown format; "
            "pass --format edgelist if these are labels"
        )
    return _DECLARED[problem[1]]


def _format_of_stream(text: str) -> str:
    """Content cannot tell hMETIS from an edge list of numbers."""
    if re.match(
        r"(?:\s*+%.*+\n)*+\s*+\d++[ \t]++\d++(?:[ \t]++0*(?:1|10|11)?)?[ \t]*+$", text, re.M
    ):
        raise InputError(
            "it has no extension, and its first line may be an hMETIS header or a hyperedge; "
            "pass --format hmetis or --format edgelist"
        )
    return "edgelist"


def _read_hgr(text: str, name: str, request: Request) -> Parsed:
    dialect = None if name == "hgr" else name.partition("-fmt")[0]
    if request.chosen and dialect:
        return hgr.read(text, dialect, request.notes)
    try:
        parsed = hgr.read(text, dialect, request.notes)
    except InputError as error:
        if metis.is_graph(text):
            raise InputError(f"{error}. It looks like {_METIS}") from None
        raise
    # A graph lists each link twice, and with weights each is two numbers.
    listed = parsed.members.size + (parsed.offsets.size - 1) * (parsed.format != "hmetis")
    if listed in (2 * parsed.n_vertices, 4 * parsed.n_vertices) and metis.is_graph(text):
        return parsed.doubting(f"it was read as hMETIS, but looks like {_METIS}")
    return parsed


def _by_format(text: str, request: Request) -> Parsed:
    name, notes = request.name, request.notes
    if not request.chosen and name in (None, *PLAIN):
        if simplices.is_half(request.path, text):
            return simplices.read(request.path, text, notes)
        name = _declared_format(text) or name or _format_of_stream(text)
        if name in PLAIN:
            return layouts.recognise(text, name, request.mark, notes, request.nae)
    assert name is not None
    if name in HGR:
        return _read_hgr(text, name, request)
    if name in ("hif", "json"):
        return json_layouts.read(text, request.as_sets, notes)
    if name in CNF:
        return cnf.read_signed(text) if request.nae else cnf.read(text, notes)
    if name == "metis":
        return metis.read(text, notes)
    if name == "simplices":
        return simplices.read(request.path, text, notes)
    if name == "matrix-market" or (name.startswith("matrix") and matrices.BANNER.match(text)):
        return matrices.read_market(text, name, notes)
    return layouts.read(text, name, request.mark, notes, request.nae)


def _doubt_about_the_end(parsed: Parsed, text: str) -> str | None:
    """Many a whole file lacks its last line end, so that alone says nothing."""
    if parsed.format not in _HYPEREDGE_LAST or text[-1:] == "\n" or parsed.offsets.size < 5:
        return None
    sizes = np.diff(parsed.offsets)
    if sizes[-1] >= sizes[0] or np.ptp(sizes[:-1]):
        return None
    return "its last line is the only short one, and has no line end; is the file truncated?"


def parse_text(text: str, request: Request) -> Parsed:
    if not request.nae:
        signs.refuse_declared(text)
    parsed = _by_format(text, request)
    parsed = parsed.doubting(_doubt_about_the_end(parsed, text))
    if request.nae and parsed.format in SIGNED_ROWS:
        return signs.from_literals(parsed, text)
    if request.nae and parsed.format not in (*CNF, *HGR):
        raise InputError(
            f"it reads as {parsed.format}, which holds no signs: --nae takes them from CNF, or "
            "from rows of labels"
        )
    if parsed.format in SIGNED_ROWS and not request.chosen and NO_HEADER not in text:
        return parsed.doubting(signs.doubt_about_signs(parsed, text))
    return parsed


def parse(request: Request) -> Parsed:
    data = read_bytes(request.path)
    if request.name == "npz" or (request.name is None and data.startswith(b"PK\x03\x04")):
        return npz.read(data)
    text = decode(data, request.notes)
    del data  # a large file is not held twice
    return parse_text(text, request)
