"""The chains on a GPU, behind the protocol."""

from collections.abc import Iterator, Sequence

import numpy as np

from hypergraph import InputError, Measure
from hypergraph.backends.cuda.engine import CudaEngine
from hypergraph.backends.measures import refuse_all_but_psi
from hypergraph.support.types import Array, Floats, Ints, Spins
from mcmc.engines.cuda.group import Group
from mcmc.engines.cuda.tables import Member, Tables, places_by
from mcmc.engines.cuda.weights import Weights, weights_of
from mcmc.engines.cuda.wiring import Format, format_of
from mcmc.engines.protocol import Chains, Start, Tally

_NEVER_STOP = -1  # an energy floor
_SAVED_FIELDS = "key", "best_energy", "sweeps", "flips"
_WAY_OUT = {
    "random": 'a GPU visits the vertices in a fixed order; use order="sequential", or',
    "focused": "focused moves are made one at a time, which a GPU cannot speed up; anneal, or use",
}


class CudaChains(CudaEngine, Chains):
    """See `protocol.Chains`. A chain stops, and notes its best colouring, only between sweeps."""

    @staticmethod
    def refusal(measure: Measure) -> str | None:
        return refuse_all_but_psi(measure)

    def __init__(self, starts: Sequence[Start], moves: str) -> None:
        if moves in _WAY_OUT:
            raise InputError(f"{_WAY_OUT[moves]} the device cpu")
        graphs = {id(start.graph): start.graph for start in starts}
        forms = {key: format_of(graph) for key, graph in graphs.items()}
        unavoidable = {key: np.count_nonzero(graph.sizes < 2) for key, graph in graphs.items()}
        weights: dict[tuple[int, int], Weights] = {}
        self._members = []
        for graph, measure, _, stream in starts:
            if (pair := (id(measure), id(graph))) not in weights:
                weights[pair] = weights_of(measure, graph)
            key = int(stream.generate_state(1, np.uint64)[0])
            self._members.append(Member(graph, weights[pair], key))
        self._unavoidable = np.array([unavoidable[id(start.graph)] for start in starts], np.int64)
        self._draws = [0] * len(starts)  # of `uniform`
        self._open_groups(starts, [forms[id(start.graph)] for start in starts])

    def _open_groups(self, starts: Sequence[Start], forms: list[Format]) -> None:
        """Groups that differ in their weights share the tables of an instance."""
        self.groups: list[Group] = []
        self.tables: list[Tables] = []
        chains_of = []
        for form, chains in places_by(forms).items():
            self.tables.append(tables := Tables([self._members[chain] for chain in chains], form))
            kinds = [(m.weights.weighing, m.graph.n_vertices.bit_length()) for m in tables.members]
            for chosen in places_by(kinds).values():
                self.groups.append(Group(self.gpu, tables, chosen))
                chains_of.append([chains[place] for place in chosen])
        what = "a chain" if len(starts) == 1 else f"a batch of {len(starts)} chains"
        self.gpu.check_memory(what, sum(part.n_bytes for part in self.tables + self.groups))
        for tables in self.tables:
            tables.upload(self.gpu)
        self._group_of, self._place_of = np.zeros((2, len(starts)), np.int64)
        for number, (group, chains) in enumerate(zip(self.groups, chains_of, strict=True)):
            self._group_of[chains], self._place_of[chains] = number, np.arange(len(chains))
            group.upload([starts[chain].colouring for chain in chains])

    def _find(self, chain: int) -> tuple[Group, int]:
        return self.groups[self._group_of[chain]], int(self._place_of[chain])

    def _split(self, chains: Sequence[int]) -> Iterator[tuple[Group, Ints, Ints]]:
        """For each group: its rows in `chains`, and those chains' places in it."""
        numbers = np.asarray(chains, np.int64)
        for number in np.unique(self._group_of[numbers]):
            rows = np.flatnonzero(self._group_of[numbers] == number)
            yield self.groups[number], rows, self._place_of[numbers[rows]]

    def sweep(
        self, chains: Sequence[int], betas: Floats, stop_when_solved: bool,
        positions: Floats | None = None,
    ) -> list[int]:  # fmt: skip
        positions = np.broadcast_to(0.0, betas.shape) if positions is None else positions
        assert betas.shape == positions.shape and len(betas) == len(chains) == len(set(chains))
        are_alike = betas.strides[0] == positions.strides[0] == 0
        floor, before = 0 if stop_when_solved else _NEVER_STOP, np.zeros(len(chains), np.int64)
        parts = list(self._split(chains))
        n_sharing = sum(len(rows) for group, rows, _ in parts if not group.runs_alone)
        sharing = []  # a group of few chains would leave most of the card idle
        for group, rows, places in parts:
            before[rows] = group.records["sweeps"][places]
            taken = rows[:1] if are_alike else rows
            work = places, betas[taken], positions[taken], floor
            if group.runs_alone:
                self.gpu.run_side_by_side(group.launches(*work, len(rows)))
            else:
                sharing.append(group.launches(*work, n_sharing))
        self.gpu.run_side_by_side(*sharing)
        after = np.zeros_like(before)
        for group, rows, places in parts:
            after[rows] = group.records["sweeps"][places]
        return (after - before).tolist()

    def tally(self, chain: int) -> Tally:
        group, place = self._find(chain)
        return Tally(*_tallies(group.records[[place]], self._unavoidable[[chain]])[0].tolist())

    def tallies(self, chains: Sequence[int]) -> Ints:
        table = np.zeros((len(chains), len(Tally._fields)), np.int64)
        unavoidable = self._unavoidable[np.asarray(chains, np.int64)]
        for group, rows, places in self._split(chains):
            table[rows] = _tallies(group.records[places], unavoidable[rows])
        return table

    def second_tests(self, chain: int) -> int:
        group, place = self._find(chain)
        return int(group.records["second_tests"][place])

    def colouring(self, chain: int) -> Spins:
        group, place = self._find(chain)
        return group.colouring(place)

    def best_colouring(self, chain: int) -> Spins:
        group, place = self._find(chain)
        return group.colouring(place, best=True)

    def forcing_counts(self, chain: int) -> Ints:
        group, place = self._find(chain)
        return group.counters(place)[0]

    def p_histograms(self, chains: Sequence[int]) -> Ints:
        parts = [(rows, group.p_histograms(places)) for group, rows, places in self._split(chains)]
        width = 1 + max((part.nonzero()[1].max(initial=-1) for _, part in parts), default=-1)
        table = np.zeros((len(chains), width), np.int64)
        for rows, part in parts:
            table[rows, : part.shape[1]] = part[:, :width]
        return table

    def uniform(self, chain: int) -> float:
        group, place = self._find(chain)
        self._draws[chain] += 1
        bits = np.random.Philox(key=int(group.records["key"][place]), counter=self._draws[chain])
        return np.random.Generator(bits).random()

    def fingerprint(self, chain: int) -> tuple[object, ...]:
        _, weights, key = self._members[chain]
        return "cuda", weights.tables, self.colouring(chain), key

    def snapshot(self, chain: int) -> dict[str, Array]:
        group, place = self._find(chain)
        return {
            "colouring": self.colouring(chain),
            "best_colouring": self.best_colouring(chain),
            "draws": np.array(self._draws[chain]),
            **{name: np.array(group.records[name][place]) for name in _SAVED_FIELDS},
        }

    def restore(self, chain: int, saved: dict[str, Array]) -> None:
        group, place = self._find(chain)
        fields = {name: int(saved[name]) for name in _SAVED_FIELDS}
        group.restore(place, saved["colouring"], saved["best_colouring"], **fields)
        self._draws[chain] = int(saved["draws"])


def _tallies(records: Array, unavoidable: Ints) -> Ints:
    attempts = records["sweeps"].astype(np.int64) * records["n_vertices"]
    energies = records["energy"] + unavoidable, records["best_energy"] + unavoidable
    return np.stack([*energies, attempts, records["flips"].astype(np.int64)], axis=1)
