"""A drawing of a small hypergraph."""

from numpy.typing import ArrayLike

from hypergraph import Hypergraph, InputError, to_networkx
from hypergraph.instance import as_spins, signs_of
from hypergraph.roles import forces, is_monochromatic
from hypergraph.support.canvas import COLOURS, COLUMN, PAGE, Figure, legend_below, panels, styled

MAX_NODES = 450
_FITS_A_COLUMN = 40  # nodes
_KINDS = {"hyperedge": "white", "forcing hyperedge": COLOURS[4], "monochromatic": "black"}


@styled()
def draw_hypergraph(graph: Hypergraph, colouring: ArrayLike | None = None) -> Figure:
    """A matplotlib figure of `graph`, with circles for vertices and squares for hyperedges.

    With a `colouring`, of 1 or -1 for each vertex, an arrow leads to each vertex that is forced.
    The link to a negated vertex is dotted.
    """
    import networkx as nx

    if graph.n_vertices + graph.n_edges > MAX_NODES:
        raise InputError(f"a drawing takes at most {MAX_NODES} vertices and hyperedges in all")
    spins = [0] * graph.n_vertices if colouring is None else as_spins(graph, colouring).tolist()
    figure, (panel,) = panels(1)
    side = COLUMN if graph.n_vertices + graph.n_edges <= _FITS_A_COLUMN else PAGE
    figure.set_size_inches(side, side)
    place = nx.spring_layout(to_networkx(graph), seed=0, iterations=200)
    spots = [place[label] for label in graph.labels]
    squares: dict[str, list] = {kind: [] for kind in _KINDS}
    for a, edge in enumerate(graph.edges()):
        signs = dict(zip(edge, signs_of(graph)[graph.offsets[a] :].tolist(), strict=False))
        colours, centre = [spins[i] * signs[i] for i in edge], place["hyperedge", a]
        violated = colouring is not None and is_monochromatic(colours.count(1), len(edge))
        forced = [
            i for i in edge if spins[i] and forces(colours.count(spins[i] * signs[i]), len(edge))
        ]
        kind = "monochromatic" if violated else "forcing hyperedge" if forced else "hyperedge"
        squares[kind].append(centre)
        for i in edge:
            arrow = {"arrowstyle": "-|>", "color": COLOURS[4], "lw": 1.2, "shrinkB": 7}
            plain = {"arrowstyle": "-", "color": "0.7", "lw": 0.7}
            link = (arrow if i in forced else plain) | {"ls": "-" if signs[i] > 0 else ":"}
            panel.annotate("", spots[i], centre, arrowprops=link, zorder=1)
    if graph.signs is not None:
        panel.plot([], [], ":", color="0.4", lw=0.7, label="negated")
    for kind, centres in squares.items():
        if centres:
            panel.scatter(
                *zip(*centres, strict=True),
                30,
                _KINDS[kind],
                marker="s",
                edgecolors="k",
                linewidths=0.6,
                label=kind,
                zorder=2,
            )
    for spin, colour, name in (
        (1, "white", "colour 1"),
        (-1, COLOURS[3], "colour $-1$"),
        (0, "0.85", "vertex"),
    ):
        if chosen := [spot for spot, own in zip(spots, spins, strict=True) if own == spin]:
            ring = {"edgecolors": "k", "linewidths": 0.5, "zorder": 3}
            panel.scatter(*zip(*chosen, strict=True), 150, colour, label=name, **ring)
    for label, spot in zip(graph.labels, spots, strict=True):
        panel.text(*spot, str(label), ha="center", va="center", size=7, zorder=4, parse_math=False)
    panel.set_axis_off()
    legend_below(figure)
    return figure
