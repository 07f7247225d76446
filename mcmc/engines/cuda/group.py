"""Chains that one compiled kernel serves, with their state on the GPU."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hypergraph.backends.cuda.gpu import Gpu, Launch
from hypergraph.backends.cuda.kernels import WARP, DeviceArray, Kernel
from hypergraph.backends.cuda.source import Define
from hypergraph.support.types import Array, Floats, Ints, Spins
from mcmc.engines.cuda.records import CHAIN
from mcmc.engines.cuda.shapes import Needs, Shape, Team, choose_shape
from mcmc.engines.cuda.tables import Member, Tables
from mcmc.engines.cuda.weights import FRACTION_BITS, Coupling
from mcmc.engines.cuda.wiring import Format
from mcmc.engines.protocol import SKIPPED_SHARE

_FOLDER = Path(__file__).parent
_COUNTING_THREADS = 128
_LARGEST_BETA = 1e30  # as good as infinity, and 0 times it is 0
# Ctrl-C is seen only between launches. These bound one, in incidences that its sweeps pass over.
_WORK_OF_A_CHAIN, _WORK_OF_A_PROCESSOR, _WORK_OF_A_BARRIER = 2e8, 2e9, 1000


def _round_up(count: int, multiple: int) -> int:
    return multiple * max(1, math.ceil(count / multiple))


class _Layout(NamedTuple):
    """Of one chain's state. All chains of a group get the room that the largest needs."""

    colour_words: int
    counter: np.dtype
    counter_count: int
    fixed: np.dtype
    table_size: int

    @property
    def n_bytes(self) -> int:
        counters = self.counter.itemsize * self.counter_count
        return 4 * self.colour_words + counters + self.fixed.itemsize * self.table_size


def _layout_of(members: Sequence[Member], form: Format) -> _Layout:
    """Colours and counters take multiples of 8 bytes, so that what follows them is aligned."""
    n = max(member.graph.n_vertices for member in members)
    return _Layout(
        colour_words=_round_up(n, 64) // 32,
        counter=np.dtype(f"u{form.counter_bytes}"),
        counter_count=_round_up(n, 4),
        fixed=np.dtype(f"i{members[0].weights.weighing.sum_bytes}"),
        table_size=max(member.weights.tables.shape[1] for member in members),
    )


class Group:
    """The `chosen` members of `tables`, known by their places in that list.

    The constructor takes no GPU memory, and `upload` must follow that of the tables.
    """

    def __init__(self, gpu: Gpu, tables: Tables, chosen: list[int]) -> None:
        members, form = [tables.members[place] for place in chosen], tables.form
        self.gpu, self._form, self._weighing = gpu, form, members[0].weights.weighing
        self._tables, self._chosen, self._count = tables, chosen, len(members)
        self._layout = layout = _layout_of(members, form)
        self._incidences = max(m.graph.n_vertices + m.graph.n_incidences for m in members)
        self._has_claims = self._weighing.coupling == Coupling.COUNTS
        best_and_bids = 4 * (layout.colour_words + layout.counter_count * self._has_claims)
        each = CHAIN.itemsize + layout.n_bytes + best_and_bids
        self.n_bytes = self._count * each
        self._downloads: dict[int, Array] = {}  # by id of the array; until it changes
        self._scratch: tuple[DeviceArray, DeviceArray] = None, None

    def upload(self, colourings: Sequence[Spins]) -> None:
        gpu, self._fresh = self.gpu, self._tables.records[self._chosen]
        self._orders = [self._tables.orders[place] for place in self._chosen]
        classes = self._fresh["n_classes"].clip(1)
        class_size = float((self._fresh["n_vertices"] / classes).max())
        self.needs = Needs(self._layout.n_bytes, class_size, self._has_claims)
        self._sweep_work = self._incidences + _WORK_OF_A_BARRIER * (int(classes.max()) + 4)
        packed = np.array([self._pack(c, colouring) for c, colouring in enumerate(colourings)])
        self._records = gpu.upload(self._fresh)
        self._colours, self._best_colours = gpu.upload(packed), gpu.upload(packed)
        self._counters = gpu.zeros((self._count, self._layout.counter_count), self._layout.counter)
        self._recount(range(self._count))
        records = self.records.copy()
        records["best_energy"] = records["energy"]
        gpu.write(self._records, records)
        self._downloads.clear()
        shape = choose_shape(gpu, self.needs, self._count)
        self.runs_alone = shape.team == Team.GRID  # its blocks wait for each other
        self._kernel(shape)  # compile now, outside any timing

    def _pack(self, chain: int, colouring: Spins) -> Array:
        bits = np.zeros(32 * self._layout.colour_words, bool)
        bits[: colouring.size] = colouring.take(self._orders[chain]) > 0
        return np.packbits(bits, bitorder="little").view(np.uint32)

    def _by_vertex(self, chain: int, values: Array) -> Array:
        order = self._orders[chain]
        ordered = np.empty(order.size, values.dtype)
        ordered[order] = values[: order.size]
        return ordered

    def _read(self, array: DeviceArray, record: np.dtype | None = None) -> Array:
        """One download serves all chains."""
        if id(array) not in self._downloads:
            self._downloads[id(array)] = self.gpu.download(array, record)
        return self._downloads[id(array)]

    @property
    def records(self) -> Array:
        return self._read(self._records, CHAIN)

    def colouring(self, chain: int, best: bool = False) -> Spins:
        words = self._read(self._best_colours if best else self._colours)[chain]
        bits = np.unpackbits(words.view(np.uint8), bitorder="little")
        return 2 * self._by_vertex(chain, bits).astype(np.int8) - 1

    def counters(self, chain: int) -> Ints:
        """p and m, in a row each."""
        halves = self._read(self._counters)[chain].view(f"u{self._layout.counter.itemsize // 2}")
        return np.array([self._by_vertex(chain, halves[half::2]) for half in (0, 1)], np.int32)

    def restore(self, chain: int, colouring: Spins, best: Spins, **fields: int) -> None:
        record = self._fresh[chain : chain + 1].copy()
        for name, value in fields.items():
            record[name] = value
        self._downloads.clear()
        self.gpu.write(self._records[chain : chain + 1], record)
        self.gpu.write(self._colours[chain], self._pack(chain, colouring))
        self.gpu.write(self._best_colours[chain], self._pack(chain, best))
        self._recount([chain])

    def _compile(self, name: str, together: bool = False, **defines: Define) -> dict[str, Kernel]:
        form, layout = self._form, self._layout
        return self.gpu.compile(
            _FOLDER / name, together, Chain=CHAIN, Counter=layout.counter, K=form.size,
            ID_BYTES=form.id_bytes, ROW_WORDS=form.row_words, IS_REGULAR=form.is_regular,
            IS_SIGNED=form.is_signed, **defines,
        )  # fmt: skip

    def _for_each_vertex(self, name: str, chains: Sequence[int] | Ints, *arguments: object) -> None:
        each = math.ceil(self._layout.counter_count / _COUNTING_THREADS)
        self._compile("counts.cu")[name](
            len(chains) * each, _COUNTING_THREADS, self._records, self._counters,
            self._layout.counter_count, self.gpu.upload(chains, np.int32), each, *arguments,
        )  # fmt: skip

    def _recount(self, chains: Sequence[int]) -> None:
        tables = self._tables.rows, self._tables.numbers
        self._for_each_vertex("recount", chains, *tables, self._colours, self._layout.colour_words)

    def p_histograms(self, chains: Ints) -> Ints:
        width = int(self._fresh["max_degree"].max()) + 1
        histograms = self.gpu.zeros((len(chains), width), np.int32)
        self._for_each_vertex("count_p", chains, histograms, width)
        return self.gpu.download(histograms)

    def _kernel(self, shape: Shape) -> Kernel:
        """With all arguments bound that do not depend on the sweeps."""
        gpu, tables, layout = self.gpu, self._tables, self._layout
        is_global = shape.team == Team.GRID
        if is_global and self._scratch[0] is None:
            bids = gpu.zeros(self._counters.shape, np.uint32) if self._has_claims else None
            self._scratch = gpu.empty((self._count, layout.table_size), layout.fixed), bids
        kernels = self._compile(
            "sweeps.cu", is_global, TEAM=shape.team, HELD_ROWS=self._form.held_rows,
            HOLDS_ALL_ROWS=self._form.holds_all_rows, COUPLING=self._weighing.coupling,
            HAS_SPLITS=self._weighing.has_splits, Fixed=layout.fixed, FRACTION_BITS=FRACTION_BITS,
            BY_DEGREE=self._weighing.by_degree, SKIPPED_ONE_IN=round(1 / SKIPPED_SHARE),
        )  # fmt: skip
        return kernels["sweeps"].bind(
            self._records, tables.rows, tables.numbers, tables.knots, self._colours,
            self._best_colours, layout.colour_words, self._counters, layout.counter_count,
            layout.table_size, *self._scratch, shape.blocks, shape.span, shape.claims,
        )  # fmt: skip

    def launches(
        self, chains: Ints, betas: Floats, positions: Floats, floor: int, on_card: int
    ) -> Iterator[Launch]:
        """`betas` and `positions` have a row for each chain, or one for all.

        `on_card` counts these chains and those of the groups that run beside them.
        """
        gpu, shape = self.gpu, choose_shape(self.gpu, self.needs, on_card)
        kernel, shared = self._kernel(shape), shape.shared_bytes(self.needs)
        at_once = gpu.processors // shape.blocks if shape.team == Team.GRID else len(chains)
        work = min(_WORK_OF_A_CHAIN, _WORK_OF_A_PROCESSOR * gpu.processors / on_card)
        length = max(1, int(shape.blocks * work / self._sweep_work))
        for done in range(0, betas.shape[1], length):
            for first in range(0, len(chains), at_once):
                wave = slice(first, first + at_once)
                part = wave if len(betas) > 1 else slice(1), slice(done, done + length)
                count = betas[part].shape[1]
                self._downloads.clear()
                yield partial(
                    kernel, len(chains[wave]) * shape.blocks, WARP * shape.warps,
                    gpu.upload(chains[wave], np.int32),
                    gpu.upload(np.minimum(betas[part], _LARGEST_BETA), np.float32),
                    gpu.upload(positions[part], np.float64),
                    count if len(betas) > 1 else 0, count, floor, shared=shared,
                )  # fmt: skip
