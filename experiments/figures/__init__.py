"""Figures. They are built without pyplot, so they need no display and share no state."""

from experiments.figures.instance import draw_hypergraph

__all__ = ["draw_hypergraph"]
