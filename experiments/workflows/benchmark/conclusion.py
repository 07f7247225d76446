"""What a comparison shows at its largest N and full budget, and what it leaves open, in words."""

import math
from collections import defaultdict
from collections.abc import Sequence

from experiments.workflows.benchmark.result import Comparison
from experiments.workflows.statistics import Interval

MODES = {"sweeps": "at equal sweeps", "cpu": "at equal CPU time"}
_RAISING_L_D = ("best-eps", "best-psi", "best-split", "best-threshold")
_FOR_ANNEALING = ("best-path", "best-anneal")
_LONGEST_NAME = 28
_FEWEST_SWEEPS = 30  # with fewer, a solver's time goes to setting up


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


def short_names(result: Comparison) -> dict[str, str]:
    """By arm. The report spells out those that are numbered."""
    return {
        arm: name if len(name) <= _LONGEST_NAME else f"arm {number}"
        for number, (arm, name) in enumerate(result.names.items(), 1)
    }


def _in_prose(result: Comparison) -> dict[str, str]:
    return {arm: f'"{n}"' if "," in n else n for arm, n in short_names(result).items()}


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
        self.names = _in_prose(result)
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
        leads = defaultdict(list)
        for name in (name for name in _RAISING_L_D if name in arms):
            lead = self.gains[arms[tuned], arms[name]]
            if 0 in lead:
                self._leave_open(tuned, name, lead)
            elif lead.low > 0:
                leads["leads"].append(f"{name} by {stated(lead)}")
            else:
                leads["trails"].append(f"{name} by {stated(_negated(lead))}")
        if parts := [f"{verb} {_listed(own)}" for verb, own in leads.items()]:
            self.shown.append(f"{tuned}, tuned for annealing, {', and '.join(parts)}")


def _extrapolations(result: Comparison) -> tuple[list[str], list[str]]:
    """The names of the arms whose threshold differs from the reference's, and of the others."""
    apart, close, names = [], [], _in_prose(result)
    for own in (own for own in result.scaling[1:] if len(own["sweeps"]) > 1):
        a, b = own["threshold_with_systematics"], result.scaling[0]["threshold_with_systematics"]
        if a.low > b.high or a.high < b.low:
            apart.append(f"{'higher' if a.low > b.high else 'lower'} for {names[own['arm']]}")
        else:
            close.append(names[own["arm"]])
    return apart, close


def conclude(result: Comparison) -> str:
    n, rung = max((half["n"], half["rung"]) for half in result.half_solved)
    first = next(half for half in result.half_solved if (half["n"], half["rung"]) == (n, rung))
    modes, half = modes_that_compare(result), f"half-solved {result.density}"
    names = _in_prose(result)
    shown = [
        f"At N = {n} and {rung} sweeps, the {half} of {names[first['arm']]} is "
        f"{stated(first['density'])}."
    ]
    unresolved = []
    for contest in (_Contest(result, mode, n, rung) for mode in modes):
        if contest.shown:
            shown.append(f"A{contest.mode[1:]} {'; '.join(contest.shown)}.")
        unresolved += contest.open
    if outside := dict.fromkeys(
        names[own["arm"]]
        for own in result.half_solved
        if (own["n"], own["rung"]) == (n, rung)
        and own["equal"] in modes
        and math.isnan(own["density"].value)
    ):
        unresolved.append(f"the {half} of {_listed([*outside])}, outside the densities run")
    unresolved += [
        f"what {names[own['arm']]} can do past setting up: its time bought {own['budget']} sweeps"
        for own in result.half_solved
        if (own["equal"], own["n"], own["rung"]) == ("cpu", n, rung)
        and own["budget"] < _FEWEST_SWEEPS <= rung / 4
    ]
    apart, close = _extrapolations(result)
    if apart:
        shown.append(f"The extrapolated threshold is {_listed(apart)}.")
    if close:
        unresolved.append(f"whether the extrapolated threshold moves for {_listed(close)}")
    if len({run["solver"] for run in result.runs}) > 1 and "cpu" not in modes:
        unresolved.append("which solver is faster, as their sweeps differ in cost")
    return " ".join([*shown, f"Not resolved: {'; '.join(unresolved or ['any larger N'])}."])
