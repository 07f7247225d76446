"""The report of `thresholds` on Erdos-Renyi, or on a law of degrees."""

import math

from experiments.cli.ensembles import describe_family
from experiments.cli.report import Report, describe_beta
from experiments.text.layout import paragraphs, table
from experiments.text.strict_json import Json
from experiments.workflows.thresholds import IrregularOverview
from experiments.workflows.tree import irregular
from hypergraph import Estimate, InputError

_MEANINGS = {
    "alpha_d": "clustering",
    "alpha_c": "condensation",
    "alpha_r": "rigidity",
    "alpha_KS": "Kesten-Stigum",
    "alpha_s0": "RS entropy < 0",
    "alpha_sat": "unsatisfiable",
}


def why_no_t_d(t_d: Estimate | InputError | None, density: str) -> str | None:
    """`density` is "l" or "alpha"."""
    if t_d is None:
        return "skipped"
    if isinstance(t_d, InputError):
        return "refused: see the error"
    if math.isnan(t_d.value):
        return "failed: steering found no fixed point; try a larger population"
    if not t_d.reliable:
        return f"undecided: {density} is within the noise of {density}_d"
    return None if t_d.value else f"none: this {density} is not clustered even at T = 0"


def _data(result: IrregularOverview) -> Json:
    found, rs, ensemble = result.thresholds, result.rs, result.ensemble
    data: Json = irregular.family_parameters(ensemble) | {"bias": result.bias, "beta": result.beta}
    data |= {
        "ensemble": "degrees" if "degrees" in data else "erdos-renyi",
        "alpha": rs and rs.alpha,
    }
    data |= irregular.thresholds_record(found) if found else irregular.bounds_record(result.bounds)
    if rs is None:
        return data
    if reason := why_no_t_d(result.t_d, "alpha"):
        data["status"]["T_d"] = reason
    known = result.t_d if isinstance(result.t_d, Estimate) and not reason else None
    t_d = irregular.with_errors({"T_d": known})
    return irregular.merged(irregular.merged(data, irregular.rs_record(rs)), t_d)


def report(result: IrregularOverview, seed: int) -> Report:
    data, k = _data(result), result.ensemble.k

    def shown(name: str, factor: float = 1) -> Estimate | None:
        value, error = data[name], data["errors"][name]
        return None if value is None else Estimate(factor * value, factor * error)

    remarks = dict(data["status"])
    if data["alpha_d"] and "alpha_d" not in remarks:
        remarks["alpha_d"] = "continuous" if data["continuous"] else "discontinuous"
    rows = [
        (n, meaning, shown(n), shown(n, k), remarks.get(n, "")) for n, meaning in _MEANINGS.items()
    ]
    evidence = [
        (f"alpha = {row['alpha']:.4f}", f"complexity {Estimate(row['value'], row['error'])}")
        for row in data.get("complexities", [])
    ]
    point = None
    if result.rs:
        values = [(name, shown(name)) for name in irregular.RS_VALUES]
        t_d = remarks.get("T_d") or shown("T_d")
        point = f"RS solution at alpha = {data['alpha']:.6g}\n{table([*values, ('T_d', t_d)])}"
    title = f"{describe_family(result.ensemble)}, bias {result.bias}, {describe_beta(result.beta)}"
    title += f", seed {seed}" * bool(result.thresholds)
    header = ("", "", "alpha", "mean degree", "")
    return Report(paragraphs(title, table(rows, header), table(evidence), point), data)
