"""Which writer a hypergraph goes to."""

from hypergraph.files import cnf, edgelist, hgr, hif, npz
from hypergraph.files.names import CNF, HGR, PLAIN
from hypergraph.files.reading import Request, parse_text
from hypergraph.files.signs import DECLARATION
from hypergraph.files.source import destination, suffix_of
from hypergraph.instance import Hypergraph
from hypergraph.support.atomic import PathLike
from hypergraph.support.checks import InputError


def _edge_list(graph: Hypergraph, path: PathLike, name: str, signed: bool) -> bytes:
    """With a comment on top if it could be taken for another layout."""
    mark = " " if name == "edgelist" else "\t" if suffix_of(path) == ".tsv" else ","
    text = edgelist.render(graph, name, mark, signed=signed)
    if signed:
        return f"# {DECLARATION}\n{edgelist.NO_HEADER}\n{text}".encode()
    try:
        request = Request("-", name)
        again = parse_text(text, request)
        is_clear = again.format == name and not again.warnings and not request.notes
    except InputError:
        is_clear = False
    return (text if is_clear else f"{edgelist.NO_HEADER}\n{text}").encode()


def write(
    graph: Hypergraph, path: PathLike, name: str, pinned: tuple[int, int] | None, signed: bool
) -> None:
    with destination(path) as stream:
        if name in HGR:
            hgr.write(stream, graph, name)
        elif name in PLAIN:
            stream.write(_edge_list(graph, path, name, signed))
        elif name in CNF and signed:
            cnf.write_signed(stream, graph, in_pairs=name == "cnf-pairs")
        elif name in CNF:
            cnf.write(stream, graph, pinned)
        else:
            {"hif": hif.write, "npz": npz.write}[name](stream, graph)
