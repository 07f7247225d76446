"""l_d and l_c: the thresholds that need populations."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from cavity.engines import check_population_device
from cavity.tree.bounds import Bounds, bounds, draw_thresholds
from cavity.tree.complexity import complexity
from cavity.tree.reconstruction import Reconstruction, reconstruct
from cavity.tree.rs import rs_solution
from cavity.tree.steering import MAX_STEERED_L, RealThreshold, default_population, dynamic_threshold
from hypergraph import Measure
from hypergraph.bias import BiasLike
from hypergraph.parsing import as_measure
from hypergraph.results import Result, Row
from hypergraph.support.canvas import Axes
from hypergraph.support.checks import check_beta
from hypergraph.support.seeds import substream
from hypergraph.support.statistics import Estimate
from hypergraph.support.types import Seed

_SIGNIFICANCE = 3.0
_MAX_VERDICTS = 8
_MAX_SAMPLES = 1.5e8  # members times rounds, for the sign of one complexity


@dataclass(frozen=True, eq=False, repr=False)
class Thresholds(Result):
    """`status` has an entry for each of "l_d" and "l_c" that has no value, and says why.

    `verdicts` and `complexities` are the evidence, by l. Its table has a row per threshold.
    """

    bounds: Bounds
    l_d: int | None = None
    l_c: int | None = None
    real_l_d: RealThreshold | None = None
    real_l_c: Estimate | None = None
    verdicts: dict[int, Reconstruction] = field(default_factory=dict)
    complexities: dict[int, Estimate] = field(default_factory=dict)
    status: dict[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        values = (f"{row['threshold']} = {row['l']}" for row in self._table())
        return f"<Thresholds {', '.join(values)}>"

    def _table(self) -> list[Row]:
        reals = {"l_d": self.real_l_d and self.real_l_d.l, "l_c": self.real_l_c}
        rows = [{"threshold": name, "l": getattr(self, name)} for name in reals]
        return [
            row
            | {"real": real and real.value, "error": real and real.error}
            | {"status": self.status.get(row["threshold"])}
            for row in rows + self.bounds._table()
            for real in [reals.get(row["threshold"])]
        ]

    def _draw(self, ax: Axes) -> None:
        draw_thresholds(ax, self._table())


@dataclass
class _Search:
    k: int
    bias: Measure
    beta: float
    population: int | None
    seed: Seed
    workers: int
    tick: Callable[[], None] | None
    device: str
    verdicts: dict[int, Reconstruction] = field(default_factory=dict)
    complexities: dict[int, Estimate] = field(default_factory=dict)

    def options(self, *key: int) -> dict:
        stream = substream(self.seed, *key)
        return {
            "population": self.population,
            "seed": stream,
            "workers": self.workers,
            "tick": self.tick,
            "device": self.device,
        }

    def phase(self, l: int) -> str:
        if l < 1:
            return "RS"
        if l not in self.verdicts:
            self.verdicts[l] = reconstruct(self.k, l, self.bias, self.beta, **self.options(1, l))
        return self.verdicts[l].phase

    def confirm(self, guess: int) -> int | str:
        """The l that is RSB with l - 1 RS, by plain runs; or why there is none."""
        l = guess
        while len(self.verdicts) < _MAX_VERDICTS:
            for point, expected, move in ((l, "RSB", 1), (l - 1, "RS", -1)):
                if (phase := self.phase(point)) == "undecided":
                    return f"undecided at l = {point}: {self.verdicts[point].evidence}"
                if phase != expected:
                    l += move
                    break
            else:
                return l
        return f"undecided: plain runs did not confirm the estimate {guess}"

    def sigma(self, l: int, rounds: int = 40) -> Estimate:
        found = complexity(
            self.k, l, self.bias, self.beta, rounds=rounds, **self.options(2, l, rounds)
        )
        self.complexities[l] = found
        return found

    def sign(self, l: int) -> int:
        """The sign of the complexity, with more samples while it is in doubt; 0 if it stays so."""
        rounds, found = 40, self.complexities.get(l) or self.sigma(l)
        while abs(found.value) < _SIGNIFICANCE * found.error:
            rounds *= 4
            if rounds * max(self.population or 0, default_population(self.k, l)) > _MAX_SAMPLES:
                return 0
            found = self.sigma(l, rounds)
        return 1 if found.value > 0 else -1

    def condensation(self, lowest: int, ceiling: int) -> tuple[int | str, Estimate | None]:
        """l_c from `lowest` to `ceiling`, where a bound holds. Sigma is nearly linear in l."""
        if lowest >= ceiling:
            return ceiling, None
        entropy = [rs_solution(self.k, l, self.bias, self.beta).s for l in (ceiling, ceiling + 1)]
        slope, l = entropy[0] - entropy[1], ceiling - 1
        for _ in range(_MAX_VERDICTS):
            found = self.complexities.get(l) or self.sigma(l)
            root = Estimate(l + found.value / slope, found.error / slope)
            guess = min(max(math.ceil(root.value), lowest), ceiling)
            if abs(guess - l) > 1:
                l = guess
                continue
            above = -1 if guess == ceiling else self.sign(guess)
            below = 1 if guess == lowest else self.sign(guess - 1)
            if not above or not below:
                return f"undecided: the complexity vanishes at l = {root}", root
            if below > above:
                return guess, self._root(guess)
            l = guess + (1 if above > 0 else -1)
        return "undecided: the complexity did not settle", None

    def _root(self, l_c: int) -> Estimate | None:
        if not {l_c - 1, l_c} <= self.complexities.keys():
            return None
        before, after = self.complexities[l_c - 1], self.complexities[l_c]
        drop = before.value - after.value
        error = math.hypot(before.error * after.value, after.error * before.value) / drop**2
        return Estimate(l_c + after.value / drop, error)


def _l_c(
    search: _Search, known: Bounds, l_d: int | str, real: RealThreshold
) -> tuple[int | str, Estimate | None]:
    """The first l from l_d on at which some fixed point has a negative complexity.

    Beyond l_KS the one that grows out of the trivial fixed point has, whatever that of high
    overlap does. So l_c is at most l_KS, as it is at most l_s0.
    """
    ceiling = min((l for l in (known.l_KS, known.l_s0) if l is not None), default=None)
    ferro = known.l_ferro or math.inf
    if real.continuous:
        return l_d, None
    if ceiling is None:
        return f"undecided: no bound on it holds up to l = {known.l_max}", None
    if isinstance(l_d, str) and (ferro < ceiling or real.l.value == math.inf):
        return "undecided, as l_d is", None
    lowest = l_d if isinstance(l_d, int) else math.ceil(real.l.value + 3 * real.l.error)
    l_c, real_l_c = search.condensation(lowest, ceiling)
    if isinstance(l_c, int) and ferro < l_c:
        return f"undecided: a ferromagnetic instability sets in at l = {ferro}", None
    return l_c, real_l_c


def thresholds(
    k: int,
    bias: BiasLike = None,
    beta: float = math.inf,
    *,
    condensation: bool = True,
    population: int | None = None,
    l_max: int | None = None,
    seed: Seed = None,
    workers: int = 1,
    tick: Callable[[], None] | None = None,
    device: str = "cpu",
) -> Thresholds:
    """Locate l_d by steering, confirm it by plain runs at l_d - 1 and l_d, then find l_c.

    Without `condensation`, l_c is skipped. `l_max` ends the scan for the bounds. `k`, `bias`,
    `beta`, `population`, `seed`, `workers`, `tick` and `device` are as in `reconstruct`.
    """
    bias, beta = as_measure(bias, k), check_beta(beta)
    check_population_device(bias, device)
    known = bounds(k, bias, beta, l_max=l_max)
    if (upper := known.upper) is None or upper > MAX_STEERED_L:
        reason = f"undecided: no bound holds up to l = {min(known.l_max, MAX_STEERED_L)}"
        return Thresholds(known, status={"l_d": reason, "l_c": reason})
    search = _Search(k, bias, beta, population, substream(seed), workers, tick, device)
    real = dynamic_threshold(k, bias, beta, l_max=l_max, **search.options(0))
    l_d = search.confirm(math.floor(min(real.l.value, upper - 1)) + 1)
    if isinstance(l_d, int) and known.l_ferro is not None and known.l_ferro < l_d:
        l_d = f"undecided: a ferromagnetic instability sets in at l = {known.l_ferro}"
    l_c, real_l_c = _l_c(search, known, l_d, real) if condensation else ("skipped", None)
    found = {"l_d": l_d, "l_c": l_c}
    return Thresholds(
        known,
        l_d=l_d if isinstance(l_d, int) else None,
        l_c=l_c if isinstance(l_c, int) else None,
        real_l_d=real if real.l.value < math.inf else None,
        real_l_c=real_l_c,
        verdicts=dict(sorted(search.verdicts.items())),
        complexities=dict(sorted(search.complexities.items())),
        status={name: why for name, why in found.items() if isinstance(why, str)},
    )
