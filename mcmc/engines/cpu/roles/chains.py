"""The compiled chains, for batches in which some have role weights."""

import json

import numpy as np

from hypergraph import BiasPath, Measure, RoleBias
from hypergraph.bias_path import knots_of
from hypergraph.role_bias import without_roles
from hypergraph.support.seeds import generator
from hypergraph.support.types import Array, Floats
from mcmc.engines.cpu.chains import CompiledChains, Walker
from mcmc.engines.cpu.roles.neighbours import neighbours_of
from mcmc.engines.cpu.roles.records import count_roles, new_records
from mcmc.engines.cpu.roles.sweeps import MOVES, role_sweeps
from mcmc.engines.cpu.roles.weights import role_tables
from mcmc.engines.cpu.state import GROUP, private_copy, recount
from mcmc.engines.protocol import Start

_LARGEST_K = 32  # the kernel is unrolled by k, and its lists are k - 1 times the instance


class _RoleWalker(Walker):
    def __init__(self, start: Start, moves: str, bias: RoleBias) -> None:
        graph, knots = start.graph, knots_of(start.measure)
        self.start, self.k = start, bias.k
        for size in np.unique(graph.sizes).tolist():  # the kernel checks no index
            bias.check_size(size)
        plain = tuple(map(without_roles, knots))
        super().__init__(start._replace(measure=BiasPath(plain) if plain[1:] else plain[0]), moves)
        self.neighbours = neighbours_of(graph, self.k)
        self.records = new_records(self.state, self.k)
        self.role_knots, self.roles = role_tables(knots, self.k, graph.max_degree)
        self.noise = np.zeros(graph.n_vertices + GROUP, np.uint16)
        self.ones = private_copy(np.zeros(graph.max_degree + GROUP, np.uint8))
        self.count_roles()

    def count_roles(self) -> None:
        last_row = len(self.roles.log_roles) // 2 - 1
        count_roles(self.graph, self.state, self.records, self.k, last_row)

    def sweep(self, betas: Floats, positions: Floats, floor: int) -> int:
        assert positions.size == betas.size
        return role_sweeps(
            self.wiring, self.weights, self.state, self.rng, self.knots, positions, betas,
            self.neighbours, self.records, self.role_knots, self.roles, self.noise_rng, self.noise,
            self.ones, self.odds, MOVES.index(self.moves), 0 if self.moves == "focused" else floor,
        )  # fmt: skip


class RoleChains(CompiledChains):
    """See `protocol.Chains`."""

    @staticmethod
    def refusal(measure: Measure) -> str | None:
        if type(measure) is RoleBias and measure.k > _LARGEST_K:
            return f"its kernels take role weights up to k = {_LARGEST_K}"
        return CompiledChains.refusal(without_roles(measure))

    @staticmethod
    def new_walker(start: Start, moves: str) -> Walker:
        """A chain without role weights runs as it would in any other batch."""
        bias = next((knot for knot in knots_of(start.measure) if type(knot) is RoleBias), None)
        return _RoleWalker(start, moves, bias) if bias else Walker(start, moves)

    def second_tests(self, chain: int) -> int:
        """Under role weights one takes the time of 1 + k / 2, as measured at k = 4 to 8."""
        walker, count = self._walkers[chain], super().second_tests(chain)
        return count * (2 + walker.k) // 2 if isinstance(walker, _RoleWalker) else count

    def fingerprint(self, chain: int) -> tuple[object, ...]:
        """Under role weights that of the reference engine, which wrote the checkpoints of 0.3."""
        if not isinstance(walker := self._walkers[chain], _RoleWalker):
            return super().fingerprint(chain)
        rng = json.dumps(generator(walker.start.stream, 1).bit_generator.state)
        state = self.colouring(chain), self.best_colouring(chain), np.array(self.tally(chain))
        return walker.start.measure.key, *state, np.array(rng)

    def restore(self, chain: int, saved: dict[str, Array]) -> None:
        walker = self._walkers[chain]
        super().restore(chain, _from_reference(walker, saved) if "colouring" in saved else saved)
        if isinstance(walker, _RoleWalker):
            walker.count_roles()


def _from_reference(walker: Walker, saved: dict[str, Array]) -> dict[str, Array]:
    """The same colourings and counters, with this engine's random numbers from there on."""
    walker.state.colours[:] = saved["colouring"] > 0
    recount(walker.graph, walker.state)
    own = {name: array.copy() for name, array in walker.arrays().items()}
    return own | {"best_colours": saved["best_colouring"] > 0, "tally": saved["tally"]}
