"""The compiled chains behind the protocol: each a colouring with counters and random numbers."""

from collections.abc import Sequence

import numpy as np

from hypergraph.backends.cpu import sfc
from hypergraph.backends.cpu.engine import CompiledEngine
from hypergraph.backends.cpu.jit import COMPILING
from hypergraph.backends.measures import refuse_all_but_psi
from hypergraph.measure import Measure
from hypergraph.support.seeds import substream
from hypergraph.support.types import Array, Floats, Ints, Spins
from mcmc.engines.cpu.focused import focused_sweeps
from mcmc.engines.cpu.metropolis import TILE, ordered_sweeps, random_sweeps
from mcmc.engines.cpu.state import ENERGY, GROUP, new_state, private_copy, recount
from mcmc.engines.cpu.weights import first_weights
from mcmc.engines.cpu.wiring import wiring_of
from mcmc.engines.knots import knots_on
from mcmc.engines.protocol import Chains, Start, Tally

_NEVER_STOP = -1  # an energy floor


def _spins(colours: Array) -> Spins:
    return 2 * colours.astype(np.int8) - 1


class Walker:
    def __init__(self, start: Start, moves: str) -> None:
        graph, bias, colouring, stream = start
        self.graph, self.knots = graph, knots_on(graph, bias)
        self.moves, self.wiring, self.weights = moves, wiring_of(graph), first_weights(self.knots)
        self.state = new_state(graph, colouring > 0, focused=moves == "focused")
        self.rng = private_copy(sfc.new_state(substream(stream, 1)))
        self.noise_rng = private_copy(sfc.new_noise_state(substream(stream, 2)))
        self.noise = np.zeros(TILE + GROUP, np.uint16)
        self.odds = private_copy(np.zeros(graph.max_degree + 1))
        self.unavoidable = int(np.count_nonzero(graph.sizes < 2))

    def sweep(self, betas: Floats, positions: Floats, floor: int) -> int:
        assert positions.size == betas.size
        common = self.wiring, self.weights, self.state, self.rng, self.knots, positions, betas
        if self.moves == "sequential":
            return ordered_sweeps(*common, self.noise_rng, self.noise, floor)
        if self.moves == "random":
            return random_sweeps(*common, floor)
        return focused_sweeps(*common, self.odds)

    def arrays(self) -> dict[str, Array]:
        """All that a recount cannot rebuild."""
        state = self.state
        return {
            "colours": state.colours,
            "best_colours": state.best_colours,
            "tally": state.tally,
            "conflicts": state.conflicts[: state.tally[ENERGY]],
            "rng": self.rng,
            "noise_rng": self.noise_rng,
        }


class CompiledChains(CompiledEngine, Chains):
    """See `protocol.Chains`. The chains of a batch take turns on the caller's thread."""

    @staticmethod
    def refusal(measure: Measure) -> str | None:
        return refuse_all_but_psi(measure) if COMPILING else CompiledEngine.refusal(measure)

    def __init__(self, starts: Sequence[Start], moves: str) -> None:
        self._walkers = [self.new_walker(start, moves) for start in starts]
        for walker in self._walkers:  # compile now, outside any timing
            walker.sweep(np.zeros(0), np.zeros(0), _NEVER_STOP)

    @staticmethod
    def new_walker(start: Start, moves: str) -> Walker:
        return Walker(start, moves)

    def sweep(
        self, chains: Sequence[int], betas: Floats, stop_when_solved: bool,
        positions: Floats | None = None,
    ) -> list[int]:  # fmt: skip
        floor = 0 if stop_when_solved else _NEVER_STOP
        positions = np.zeros(betas.shape) if positions is None else positions
        walkers = self._walkers  # rows by index, since iterating over an array is slow to start
        return [walkers[c].sweep(betas[row], positions[row], floor) for row, c in enumerate(chains)]

    def tally(self, chain: int) -> Tally:
        walker = self._walkers[chain]
        energy, best, attempts, flips = walker.state.tally.tolist()
        return Tally(energy + walker.unavoidable, best + walker.unavoidable, attempts, flips)

    def second_tests(self, chain: int) -> int:
        return int(self._walkers[chain].state.second_tests[0])

    def colouring(self, chain: int) -> Spins:
        return _spins(self._walkers[chain].state.colours)

    def best_colouring(self, chain: int) -> Spins:
        return _spins(self._walkers[chain].state.best_colours)

    def forcing_counts(self, chain: int) -> Ints:
        state = self._walkers[chain].state
        return state.forcing[: state.colours.size].astype(np.int32)

    def uniform(self, chain: int) -> float:
        return sfc.draw_uniform(self._walkers[chain].rng)

    def fingerprint(self, chain: int) -> tuple[object, ...]:
        walker = self._walkers[chain]
        knots = walker.knots
        return *knots.log_psi, *knots.log_splits, walker.state.colours.copy(), walker.rng.copy()

    def snapshot(self, chain: int) -> dict[str, Array]:
        return {name: array.copy() for name, array in self._walkers[chain].arrays().items()}

    def restore(self, chain: int, saved: dict[str, Array]) -> None:
        walker = self._walkers[chain]
        walker.state.colours[:] = saved["colours"]
        recount(walker.graph, walker.state)
        for name, array in walker.arrays().items():
            array[...] = saved[name]
        walker.state.conflict_places[saved["conflicts"]] = np.arange(saved["conflicts"].size)
