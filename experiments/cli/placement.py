"""The part of a report that places an instance among the thresholds of the tree."""

from experiments.text.strict_json import Json
from experiments.workflows.tree.placement import (
    AnyPlacement,
    Clustering,
    IrregularPlacement,
    Placement,
    is_clustered,
)
from hypergraph import DegreeLaw, Estimate

_BOUNDS = ("l_r", "l_KS", "l_s0", "l_sat")


def _among(name: str, density: float, bounds: dict[str, float | None], digits: str = "") -> str:
    marks = sorted((value, bound) for bound, value in bounds.items() if value is not None)
    before = [f"{bound} = {value:{digits}}" for value, bound in marks if value <= density]
    after = [f"{bound} = {value:{digits}}" for value, bound in marks if value > density]
    return (
        f"{', '.join(before)} <= " * bool(before)
        + f"{name} = {density:{digits}}"
        + f" < {', '.join(after)}" * bool(after)
    )


def _versus_l_d(l: int, l_d: Clustering[int]) -> str:
    if l_d.value is not None:
        side, phase = ("below", "not clustered") if l < l_d.value else ("at or above", "clustered")
        return f"l is {side} l_d = {l_d.value} ({l_d.origin}): {phase}"
    if l_d.upper is not None:
        return f"l is at or above l_d, which is at most {l_d.upper}: clustered"
    return l_d.reason or "l_d is not stored; --compute-thresholds finds it"


def _versus_alpha_d(alpha: float, alpha_d: Clustering[Estimate]) -> str:
    if alpha_d.value:
        side, phase = {
            False: ("below", "not clustered"),
            True: ("above", "clustered"),
            None: ("within the error of", "undecided"),
        }[is_clustered(alpha, alpha_d)]
        return f"alpha is {side} alpha_d = {alpha_d.value} ({alpha_d.origin}): {phase}"
    if alpha_d.upper:
        return f"alpha is above alpha_d, which is at most {alpha_d.upper}: clustered"
    return alpha_d.reason or "alpha_d is not stored; --compute-thresholds finds it"


def _values(placement: IrregularPlacement) -> dict[str, float | None]:
    return {name: found.value if found else None for name, found in placement.bounds.items()}


def _bounds_line(placement: AnyPlacement) -> str:
    whose = ", for the uniform measure" * (placement.uniform is None)
    if isinstance(placement, Placement):
        bounds = {name: getattr(placement.bounds, name) for name in _BOUNDS}
        return _among("l", placement.l, bounds) + whose
    text = _among("alpha", placement.alpha, _values(placement), ".5g") + whose
    text += ", with the degrees stretched to each alpha" * isinstance(placement.ensemble, DegreeLaw)
    return text + "; --predict finds the others, in seconds" * (not placement.scanned)


def placement_lines(
    placement: AnyPlacement, caveat: str | None, plotted: bool
) -> list[tuple[str, str]]:
    def versus(clustering: Clustering) -> str:
        if isinstance(placement, Placement):
            return _versus_l_d(placement.l, clustering)
        return _versus_alpha_d(placement.alpha, clustering)

    verdict = versus(placement.clustering)
    has_t_d = isinstance(placement, Placement) or is_clustered(
        placement.alpha, placement.clustering
    )
    if placement.glass_temperature:
        verdict += f", below T_d = {placement.t_d} ({placement.t_d_origin})"
    elif placement.t_d is None and plotted and has_t_d:
        verdict += "; no T_d is stored for the plot (--compute-thresholds)"
    lines = [*([("Predictions", caveat)] if caveat else []), ("Bounds", _bounds_line(placement))]
    if placement.uniform is None:
        return [*lines, ("Uniform", verdict)]
    return [*lines, ("This bias", verdict), ("Uniform", versus(placement.uniform))]


def placement_data(placement: AnyPlacement, caveat: str | None) -> Json:
    clusterings: dict[str, Clustering] = {
        "": placement.clustering,
        "_uniform": placement.uniform or placement.clustering,
    }
    shared = {"T_d": placement.glass_temperature, "bias": placement.bias, "caveat": caveat}
    if isinstance(placement, Placement):
        data: Json = {name: getattr(placement.bounds, name) for name in _BOUNDS}
        for whose, l_d in clusterings.items():
            data[f"l_d{whose}"] = {"value": l_d.value, "origin": l_d.origin}
        return data | shared
    data = {"alpha": placement.alpha, "scanned": placement.scanned} | _values(placement)
    estimates = placement.bounds | {"T_d": placement.t_d if placement.glass_temperature else None}
    for whose, alpha_d in clusterings.items():
        estimates[f"alpha_d{whose}"] = found = alpha_d.value
        data[f"alpha_d{whose}"] = {"value": found and found.value, "origin": alpha_d.origin}
    return data | shared | {"errors": {name: e and e.error for name, e in estimates.items()}}
