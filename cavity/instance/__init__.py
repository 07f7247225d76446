"""The cavity method on an explicit hypergraph."""
