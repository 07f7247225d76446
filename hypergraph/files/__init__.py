"""Reading and writing hypergraphs, colourings and tables of psi."""
