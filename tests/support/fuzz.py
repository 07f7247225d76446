"""Feed each reader mutated files. Nothing but InputError may come out.

The tests run a few hundred inputs. For more: PYTHONPATH=. python tests/support/fuzz.py MINUTES
"""

import bz2
import gzip
import lzma
import random
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

from savers import SAVERS, random_edges

import hypergraph as hg
from hypergraph.files.degrees import read_degrees
from hypergraph.files.names import LAYOUTS, PLAIN
from hypergraph.files.psi import read_psi

PIECES = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"#%'(),-.01:;=[\\]{}ce\xff"),
    *b'-1 2147483648 9223372036854775807 1e999 NaN null true [] {} "" 1.0 sep=; edge node'.split(),
    *(text.encode() for text in ("\u0663", "\xb2", "\xa0", "\u2028", "\\ud800")),
    *(digit * 5000 for digit in (b"0", b"9")),  # more than int() takes
    b"# no header\n",
    b"# isolated vertices: ",
]
GRAPH = hg.Hypergraph.from_edges([[0, 1, 2], [2, 3]])


def saved(rng, *formats):
    saver = rng.choice([saver for saver in SAVERS.values() if saver.format in formats])
    return saver.save(random_edges(rng, saver)).encode()


def one_of(*texts):
    return lambda rng, path: rng.choice(texts).encode()


def in_formats(*formats):
    return lambda rng, path: saved(rng, *formats)


def archive(rng, path):
    hg.write_hypergraph(hg.Hypergraph.from_labelled([["a", 1], [1, 2, 3]]), path)
    return path.read_bytes()


def packed(rng, path):
    return rng.choice([gzip, bz2, lzma]).compress(saved(rng, "hmetis"))


def half_of_pair(rng, path):
    path.with_name("a-nverts.txt").write_bytes(mutate(rng, b"3\n2\n", rng.randrange(2)))
    return b"1\n2\n3\n3\n4\n"


def as_any(*formats):
    return lambda rng, path: hg.read_file(
        path, rng.choice(formats), as_sets=rng.random() < 0.5, drop_small=rng.random() < 0.5
    )


# For each reader: a file name, what gives a sound file, and what reads it.
READERS = {
    "hgr": ("a.hgr", in_formats("hmetis", "pace-hs", "pace-htd"), as_any(None)),
    "metis": (
        "a.hgr", one_of("3 2\n2\n1 3\n2\n", "3 1 11\n4 2 7\n4 1 7\n5\n"), as_any(None, "metis"),
    ),
    "cnf": ("a.cnf", lambda rng, path: saved(rng, "cnf") + rng.choice([b"", b"1 0"]), as_any(None)),
    "signed": (
        "a.txt",
        one_of("p cnf 3 2\n1 -2 3 0\n-1 2 2 0\n", "1 -2 3\n-1 +2\n", "a,-b\n-a,c,b\n", "[[1, -2]]"),
        lambda rng, path: hg.read_file(path, nae=True),
    ),
    "degrees": (
        "law.csv",
        one_of("3 0.5\n4 0.5\n", "share,degree\n0.5,3\n0.5,4\n", "3;0,5\n4;50%\n"),
        lambda rng, path: read_degrees(str(path)),
    ),
    "json": ("a.json", in_formats("json"), as_any(None)),
    "npz": ("a.npz", archive, as_any(None)),
    "compressed": ("a.hgr.gz", packed, as_any(None)),
    "edge lists": ("a.csv", in_formats(*PLAIN, *LAYOUTS), as_any(None)),
    "layouts": ("a.txt", in_formats(*PLAIN, *LAYOUTS), as_any(*PLAIN, *LAYOUTS)),
    "matrices": (
        "a.txt",
        in_formats("matrix-rows", "matrix-columns"),
        as_any("matrix-rows", "matrix-columns", None),
    ),
    "simplices": ("a-simplices.txt", half_of_pair, as_any(None, "simplices")),
    "colouring": (
        "c.txt",
        one_of(
            "1 1\n2 -1\n3 1\n4 -1\n", "colour,vertex\n1,1\n0,2\n1,3\n0,4\n", "1 -2 3 -4 0\n",
            "s SATISFIABLE\nv 1 -2 3 -4 0\n", "[1, -1, 1, -1]", '{"1": 1, "2": 0, "3": 1, "4": 0}',
        ),
        lambda rng, path: hg.read_colouring(GRAPH, path),
    ),
    "psi": (
        "psi.csv",
        one_of("1\n0,5\n", "p,psi\n0,1\n1,0.5\n", "[1, 0.5]", ",0\n0,1\n1,2\n", '{"bias": "b=2"}'),
        lambda rng, path: read_psi(path),
    ),
}  # fmt: skip


def mutate(rng, data, times):
    data = bytearray(data)
    for _ in range(times):
        at, other = (rng.randrange(len(data) + 1) for _ in range(2))
        length = rng.choice([0, 1, 1, 3, 20, len(data)])
        kind = rng.randrange(5)
        if kind == 0 and at < len(data):
            data[at] ^= 1 << rng.randrange(8)
        elif kind == 1:
            data[at:at] = data[other : other + length]
        elif kind == 2:
            del data[at : at + length]
        elif kind == 3:
            data = data.replace(data[at : at + 1] or b" ", rng.choice(PIECES)[:20])
        else:
            data[at : at + min(length, 3)] = rng.choice(PIECES)
    return bytes(data)


def attempts(reader, folder, seed):
    """Endless outcomes: "read" or "refused". Any other error is raised, with the input."""
    name, sound, read = READERS[reader]
    rng, path = random.Random(seed), Path(folder, name)
    while True:
        original = sound(rng, path)
        for _ in range(10):
            path.write_bytes(data := mutate(rng, original, rng.choice([1, 1, 2, 4, 8])))
            try:
                with warnings.catch_warnings(action="error"):
                    read(rng, path)
            except hg.InputError:
                yield "refused"
            except Exception as error:
                error.add_note(f"{reader}: {data!r:.1000}")
                raise
            else:
                yield "read"


if __name__ == "__main__":
    for reader in sys.argv[2:] or READERS:
        with tempfile.TemporaryDirectory() as folder:
            counts, end = Counter(), time.monotonic() + 60 * float(sys.argv[1])
            for outcome in attempts(reader, folder, time.time_ns()):
                counts[outcome] += 1
                if time.monotonic() > end:
                    break
        print(reader, dict(counts), flush=True)
