"""What a comparison shows at its largest N and full budget, and what it leaves open, in words."""

import math
from collections import defaultdict
from collections.abc import Sequence

from experiments.workflows.benchmark.result import Comparison
from experiments.workflows.statistics import Interval

MODES = {"sweeps": "at equal sweeps", "cpu": "at equal CPU time"}
_RAISING_L_D = ("best-eps", "best-psi", "best-threshold")
_FOR_ANNEALING = ("best-path", "best-anneal")


def stated(interval: Interval, sign: str = "") -> str:
    """A density, or with the `sign` "+" a difference. Without a value, what is known of it."""
    value, low, high = (f"{x:{sign}.2f}" for x in (interval.value, interval.low, interval.high))
    if math.isfinite(interval.value):
        return f"{value} [{low}, {high}]"
    if math.isfinite(interval.low):
        return f"above {low}"
    return f"below {high}" if math.isfinite(interval.high) else "unknown"


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _in_prose(name: str) -> str:
    return f'"{name}"' if "," in name else name


def _negated(interval: Interval) -> Interval:
    return Interval(-interval.value, -interval.high, -interval.low)


def modes_that_compare(result: Comparison) -> list[str]:
    """The sweeps of different solvers do not, so they count only if there is nothing else."""
    modes = list(dict.fromkeys(run["equal"] for run in result.runs))
    return modes[-1:] if len({run["solver"] for run in result.runs}) > 1 else modes


class _Contest:
    """The arms at one N and the full budget, at equal sweeps or at equal CPU time."""

    def __init__(self, result: Comparison, mode: str, n: int, rung: int) -> None:
        self.density, self.mode = result.density, MODES[mode]
        self.names = {arm: _in_prose(name) for arm, name in result.names.items()}
        self.reference, *self.others = self.names
        self.gains: dict[tuple[str, str], Interval] = {}
        for gain in result.gains:
            if (gain["equal"], gain["n"], gain["rung"]) == (mode, n, rung):
                self.gains[gain["arm"], gain["reference"]] = gain["difference"]
                self.gains[gain["reference"], gain["arm"]] = _negated(gain["difference"])
        # The pairs come by rising density, so each arm keeps its hardest.
        self.pairs = {p["arm"]: p for p in result.pairs if (p["equal"], p["n"]) == (mode, n)}
        self.shown, self.open = list[str](), list[str]()
        self._against_the_reference()
        self._against_the_tuned()

    def _against_the_reference(self) -> None:
        """Where the densities miss a half-solved one, the energies may still tell arms apart."""
        moves, energies = defaultdict(list), defaultdict(list)
        for arm in self.others:
            gain, pair, name = self.gains[arm, self.reference], self.pairs[arm], self.names[arm]
            if 0 not in gain:
                verb = "raised" if gain.low > 0 else "lowered"
                moves[verb].append(f"by {name} ({stated(gain, '+')})")
            elif math.isnan(gain.value) and 0 not in (more := pair["violated_difference"]):
                amount = "more" if more.low > 0 else "fewer"
                energies[amount, pair[self.density]].append(f"by {name} ({more})")
            else:
                self._leave_open(name, self.names[self.reference], gain)
        if parts := [f"{verb} {_listed(own)}" for verb, own in moves.items()]:
            self.shown.append(f"it is {', and '.join(parts)}")
        self.shown += [
            f"{amount} violated hyperedges are left at {self.density} = {x:g} {_listed(own)}"
            for (amount, x), own in energies.items()
        ]

    def _leave_open(self, name: str, other: str, gain: Interval) -> None:
        if not math.isnan(gain.value):  # the arms without a value are listed once, together
            self.open.append(f"{name} against {other} {self.mode} ({stated(gain, '+')})")

    def _against_the_tuned(self) -> None:
        """The paper's biases against the one that was made for annealing."""
        arms = {name: arm for arm, name in self.names.items()}
        if not (tuned := next((name for name in _FOR_ANNEALING if name in arms), None)):
            return
        parts = []
        for name in (name for name in _RAISING_L_D if name in arms):
            lead = self.gains[arms[tuned], arms[name]]
            if 0 in lead:
                self._leave_open(tuned, name, lead)
            elif lead.low > 0:
                parts.append(f"{name} falls short of {tuned} by {stated(lead)}")
            else:
                parts.append(f"{name} is ahead of {tuned} by {stated(_negated(lead))}")
        if parts:
            self.shown.append(f"of the biases tuned for l_d, {_listed(parts)}")


def _extrapolations(result: Comparison) -> tuple[list[str], list[str]]:
    """The names of the arms whose threshold differs from the reference's, and of the others."""
    apart, close = [], []
    for own in result.scaling[1:]:
        a, b = own["threshold_with_systematics"], result.scaling[0]["threshold_with_systematics"]
        if a.low > b.high or a.high < b.low:
            apart.append(f"{'higher' if a.low > b.high else 'lower'} for {_in_prose(own['name'])}")
        else:
            close.append(_in_prose(own["name"]))
    return apart, close


def conclude(result: Comparison) -> str:
    n, rung = max((half["n"], half["rung"]) for half in result.half_solved)
    first = next(half for half in result.half_solved if (half["n"], half["rung"]) == (n, rung))
    modes, half = modes_that_compare(result), f"half-solved {result.density}"
    shown = [
        f"At N = {n} and {rung} sweeps, the {half} of {_in_prose(first['name'])} is "
        f"{stated(first['density'])}."
    ]
    unresolved = []
    for contest in (_Contest(result, mode, n, rung) for mode in modes):
        if contest.shown:
            shown.append(f"A{contest.mode[1:]} {'; '.join(contest.shown)}.")
        unresolved += contest.open
    if outside := dict.fromkeys(
        _in_prose(own["name"])
        for own in result.half_solved
        if (own["n"], own["rung"]) == (n, rung)
        and own["equal"] in modes
        and math.isnan(own["density"].value)
    ):
        unresolved.append(f"the {half} of {_listed([*outside])}, outside the densities run")
    apart, close = _extrapolations(result)
    if apart:
        shown.append(f"The extrapolated threshold is {_listed(apart)}.")
    if close:
        unresolved.append(f"whether the extrapolated threshold moves for {_listed(close)}")
    if len({run["solver"] for run in result.runs}) > 1 and "cpu" not in modes:
        unresolved.append("which solver is faster, as their sweeps differ in cost")
    return " ".join([*shown, f"Not resolved: {'; '.join(unresolved or ['any larger N'])}."])
