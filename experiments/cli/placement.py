"""Where an instance's l lies among the thresholds of the tree."""

import warnings
from argparse import Namespace
from dataclasses import dataclass

from cavity import Bounds, bounds, dynamic_temperature, rs_solution, thresholds
from experiments._json import Json
from experiments.cli.report import progress_bar
from experiments.tree import stored
from hypergraph import Bias, InputError

_QUICK_K = 12  # beyond it, the scan for the bounds would delay the run
_BOUNDS = ("l_r", "l_KS", "l_s0", "l_sat")


@dataclass(frozen=True)
class Placement:
    shape: tuple[int, int]
    lines: list[tuple[str, str]]
    data: Json
    t_d: float | None


def warn_if_ferromagnetic(k: int, l: int, bias: Bias, beta: float) -> None:
    if (rs := rs_solution(k, l, bias, beta)).ferro_unstable:
        warnings.warn(
            f"at l = {l} the symmetric solution is ferromagnetically unstable (factor "
            f"{rs.ferro_factor:.3f}), so its predictions do not describe this measure",
            stacklevel=2,
        )


def _among(l: int, known: Bounds) -> str:
    marks = [(value, name) for name in _BOUNDS if (value := getattr(known, name)) is not None]
    before = [f"{name} = {value}" for value, name in sorted(marks) if value <= l]
    after = [f"{name} = {value}" for value, name in sorted(marks) if value > l]
    return (
        f"{', '.join(before)} <= " * bool(before)
        + f"l = {l}"
        + f" < {', '.join(after)}" * bool(after)
    )


def _versus_l_d(
    k: int, l: int, bias: Bias, args: Namespace, known: Bounds | None = None
) -> tuple[str, Json]:
    l_d, origin = stored.l_d(k, bias), "stored"
    if l_d is None and args.compute_thresholds:
        with progress_bar("l_d") as bar:
            found = thresholds(
                k, bias, condensation=False, seed=args.seed, workers=args.workers, tick=bar.update
            )
        if (l_d := found.l_d) is None:
            return found.status["l_d"], {"value": None, "origin": "undecided"}
        stored.remember_l_d(k, bias, l_d, args.seed)
        origin = "computed"
    if l_d is not None:
        side = "below" if l < l_d else "at or above"
        phase = "not clustered" if l < l_d else "clustered"
        return f"l is {side} l_d = {l_d} ({origin}): {phase}", {"value": l_d, "origin": origin}
    if (upper := (known or bounds(k, bias)).upper) is not None and l >= upper:
        return f"l is at or above l_d, which is at most {upper}: clustered", {
            "value": None,
            "origin": "bounded",
        }
    return "l_d is not stored; --compute-thresholds finds it", {"value": None, "origin": "skipped"}


def _t_d(k: int, l: int, bias: Bias, args: Namespace) -> tuple[float | None, str]:
    value, origin = stored.t_d(k, l, bias), "stored"
    if value is None and args.compute_thresholds:
        with progress_bar("T_d") as bar:
            value = dynamic_temperature(
                k, l, bias, seed=args.seed, workers=args.workers, tick=bar.update
            )
        stored.remember_t_d(k, l, bias, value, args.seed)
        origin = "computed"
    if value is None and args.plot:
        return None, "; no T_d is stored for the plot (--compute-thresholds)"
    if value is None or not value.value or not value.reliable:
        return None, ""
    return value.value, f", below T_d = {value} ({origin})"


def place(shape: tuple[int, int] | None, bias: Bias, args: Namespace) -> Placement | None:
    if shape is None or shape[0] > _QUICK_K:
        return None
    k, l = shape
    try:
        warn_if_ferromagnetic(k, l, bias, float("inf"))
    except InputError:  # a bias too extreme for the tree can still be annealed
        return None
    known = bounds(k, bias)
    t_d, below_t_d = _t_d(k, l, bias, args)
    verdict, l_d = _versus_l_d(k, l, bias, args, known)
    lines = [("Bounds", _among(l, known)), ("This bias", verdict + below_t_d)]
    uniform = l_d
    if bias != Bias():
        verdict, uniform = _versus_l_d(k, l, Bias(), args)
        lines.append(("Uniform", verdict))
    data = {name: getattr(known, name) for name in _BOUNDS}
    return Placement(shape, lines, data | {"l_d": l_d, "l_d_uniform": uniform, "T_d": t_d}, t_d)
