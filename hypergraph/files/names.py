"""The names of the formats, and the extensions that stand for them."""

PLAIN = ("edgelist", "csv")
LAYOUTS = (
    "lists", "hyperbench", "named", "networkx", "weighted", "table",
    "incidences", "incidences-vertex-first", "matrix-rows", "matrix-columns",
)  # fmt: skip
HGR = ("hgr", "hmetis", "hmetis-fmt1", "hmetis-fmt10", "hmetis-fmt11", "pace-hs", "pace-htd")
READ_ONLY = (*LAYOUTS, "matrix-market", "simplices", "metis", "json")
CNF = ("cnf", "cnf-pairs")
FORMATS = (*HGR, *PLAIN, "hif", *CNF, "npz")
WITH_SIGNS = (*CNF, *PLAIN, "npz")
SIGNED_ROWS = (*PLAIN, *(name for name in LAYOUTS if not name.startswith("matrix")), "json")
SUFFIXES = {
    ".hgr": "hgr", ".hmetis": "hmetis", ".txt": "edgelist", ".edges": "edgelist",
    ".edgelist": "edgelist", ".csv": "csv", ".tsv": "csv", ".json": "hif", ".hif": "hif",
    ".cnf": "cnf", ".dimacs": "cnf", ".npz": "npz",
    ".mtx": "matrix-market", ".graph": "metis", ".hg": "hyperbench", ".dtl": "hyperbench",
}  # fmt: skip
