"""Computes everything, and writes the folder with its report."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import TypedDict

from experiments.runner import Runner
from experiments.text.layout import cell, paragraphs
from experiments.text.strict_json import Json, dumps
from experiments.text.tidy_csv import write_csv
from experiments.workflows.reproduce import pictures, published
from experiments.workflows.reproduce.effort import FULL, QUICK
from experiments.workflows.reproduce.table import TableRow, likely_range, threshold_rows
from hypergraph import Estimate, __version__
from hypergraph.backends.devices import is_gpu
from hypergraph.support import canvas
from hypergraph.support.atomic import PathLike, make_folder, write_text
from hypergraph.support.checks import check_count


class Agreement(TypedDict):
    """A computed value beside the one that the paper gives."""

    name: str
    computed: float | None
    published: float
    agrees: bool


@dataclass(frozen=True, repr=False)
class Reproduction:
    """The `checks` against the paper, the `rows` of thresholds, and the names of the `figures`."""

    checks: list[Agreement]
    rows: list[TableRow]
    figures: list[str]

    def __repr__(self) -> str:
        agreeing = sum(check["agrees"] for check in self.checks)
        return (
            f"<Reproduction: {agreeing} of {len(self.checks)} published values agree; "
            f"{len(self.rows)} rows, {len(self.figures)} figures>"
        )

    @property
    def agrees(self) -> bool:
        """Whether every check does."""
        return all(check["agrees"] for check in self.checks)

    def check_table(self) -> list[Sequence[object]]:
        """The checks as lines of cells, under a header."""
        header = ("quantity", "computed", "published", "agrees")
        return [
            header,
            *((c["name"], c["computed"], c["published"], c["agrees"]) for c in self.checks),
        ]

    def threshold_table(self) -> list[Sequence[object]]:
        """The rows as lines of cells, under a header. Every value in them is computed."""
        lines: list[Sequence[object]] = [
            ("k", "measure", "l_d", "real threshold", "l_c", "l_r", "l_KS", "l_sat")
        ]
        for row in self.rows:
            real, others = _real(row), (row["l_c"], row["l_r"], row["l_KS"], row["l_sat"])
            lines.append((row["k"], row["measure"], _l_d(row), real, *others))
        return lines


LEGEND = (
    "These thresholds are computed, not published; that includes l_c. The degree is l + 1.\n"
    "A * marks an l_d read off the real threshold, with no plain runs."
)


def _real(row: TableRow) -> Estimate | None:
    return (
        None if row["l_d_real"] is None else Estimate(row["l_d_real"], row["l_d_real_error"] or 0)
    )


def _l_d(row: TableRow) -> str:
    if row["confirmed"] or (real := _real(row)) is None:
        return str(row["l_d"] or "undecided")
    low, high = likely_range(real.value, real.error)
    return f"{low}*" if low == high else f"{low} to {high}*"


def _check(name: str, computed: float | None, value: float, tolerance: float = 0) -> Agreement:
    agrees = computed is not None and abs(computed - value) <= tolerance
    return {"name": name, "computed": computed, "published": value, "agrees": agrees}


def _checks(rows: list[TableRow], against_b: list[Json]) -> list[Agreement]:
    checks = [
        _check(f"l_d, k = {row['k']}, {row['measure']}", row["l_d"], row["published_l_d"])
        for row in rows
        if row["published_l_d"]
    ]
    l_sat = {row["k"]: row["l_sat"] for row in rows}
    checks += [
        _check(f"l_sat, k = {k}", l_sat[k], l) for k, l in published.L_SAT.items() if k in l_sat
    ]
    at_b = {point["b"]: point for point in against_b}
    large = published.LARGE_K.items()
    return checks + [
        _check(f"{name}, b = {b:g}", at_b[b][name], *known) for (name, b), known in large if at_b
    ]


def _markdown(lines: Iterable[Sequence[object]]) -> str:
    header, *rows = ("| " + " | ".join(map(cell, line)) + " |" for line in lines)
    return "\n".join([header, "|---" * (header.count("|") - 1) + "|", *rows])


def _report(result: Reproduction, how: str) -> str:
    biases = [
        ("k", "measure", "bias"),
        *((r["k"], r["measure"], f"`{r['bias']}`") for r in result.rows),
    ]
    return paragraphs(
        "# Reproduction",
        f"Of {published.CITATION}. Computed by hyperbias {__version__}, {how}.",
        "## Computed beside published", _markdown(result.check_table()),
        "## Thresholds (all computed)", _markdown(result.threshold_table()), LEGEND,
        "## The biases", "The best ones are stored presets.", _markdown(biases),
        "## Figures", "Each is also a PDF and an SVG, with its data in a JSON file of its name.",
        *(
            f"### The paper's {pictures.IN_THE_PAPER[name]}\n\n![{name}]({name}.png)"
            for name in result.figures
        ),
    ) + "\n"  # fmt: skip


def reproduce(
    runner: Runner,
    folder: PathLike,
    *,
    full: bool = False,
    ks: Sequence[int] = (4, 5, 6, 7, 8),
    large_k: bool = True,
    seed: int,
    device: str = "cpu",
) -> Reproduction:
    """Recompute the paper's table and figures, and write them with a report.

    Args:
        runner: runs and stores the tasks.
        folder: gets report.md, thresholds.csv, and each figure with its data.
        full: use the paper's 10^6 members, which takes hours and not minutes. A published l_d
            that they leave undecided gets four times as many.
        ks: the sizes of hyperedges in the table.
        large_k: include the large-k limit.
        seed: fixes the result.
        device: where the populations run: "cpu", "cuda" for all GPUs, or "cuda:N".
    """
    out, effort = make_folder(folder), FULL if full else QUICK
    rows = threshold_rows(runner, [check_count("k", k, 3, 12) for k in ks], effort, seed, device)
    origin = {"seed": seed, "version": __version__, "device": device}
    write_csv(Path(out, "thresholds.csv"), [{**row, **origin} for row in rows])
    data = {}
    drawn = chain(
        pictures.finite_k(runner, ks, effort, seed, device),
        pictures.infinite_k(runner) if large_k else (),
    )
    for name, figure, data[name] in drawn:
        for suffix in canvas.FORMATS:
            canvas.save(figure, out / f"{name}{suffix}")
        header = {"format": "hyperbias-figure", "format_version": 1} | origin
        write_text(out / f"{name}.json", dumps(header | {"data": data[name]}))
    result = Reproduction(_checks(rows, data.get("gamma_against_b", [])), rows, list(data))
    how = f"{effort.name} run, seed {seed}"
    if is_gpu(device):
        how += f", with the populations on {', '.join(sorted(runner.cards))}"
    write_text(out / "report.md", _report(result, how))
    return result
