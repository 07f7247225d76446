"""Every part of the GPU benchmark runs, at sizes at which its figures mean nothing."""

import sys
from pathlib import Path

from helpers import BUMPY

from benchmarks import gpu as benchmark

TINY = {
    "ROWS": ((20, 2, 2, 32),),
    "BIASES": {BUMPY: (1, 2, 0.5)},
    "EXTREMES": (BUMPY,),
    "LARGE_ROWS": ((20, 2, 1, 2),),
    "WARPS": (1, 2),
    "BLOCKS": (2,),
    "TREES": ((3, 3, "uniform"),),
    "MEMBERS": 200,
    "BP_VERTICES": 20,
    "BP_BIASES": ("uniform",),
    "COMMANDS": ("thresholds --k 5 --bounds-only",),
}


def test_every_part_prints_its_table(emulator, monkeypatch, capsys):
    for name, value in TINY.items():
        monkeypatch.setattr(benchmark, name, value)
    Path("peer.py").write_text(
        "import sys\nopen('asked', 'w').write(' '.join(sys.argv[1:]))\nprint(1e9)"
    )
    monkeypatch.setattr(
        sys, "argv", ["gpu", "--scale", "0.02", "--baseline", f"{sys.executable} peer.py"]
    )
    benchmark.main()
    card, *tables = capsys.readouterr().out.strip().split("\n\n")
    assert card == "Emulated GPU 0" and len(tables) == 6
    assert Path("asked").read_text() == "5 49 20 1 0.32 0.13 1 2 0.5 8 32" and "1e+09" in tables[0]
    assert "chosen" in tables[2] and "exit status" not in tables[-1]
