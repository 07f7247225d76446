"""The tree's thresholds, in l or in alpha; with --l or --alpha, the RS point and T_d."""

import warnings
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from experiments.cli import flags
from experiments.cli.errors import print_error
from experiments.cli.main import main
from experiments.cli.progress import Bars
from experiments.cli.report import BAD_INPUT, Report, describe_beta, describe_l
from experiments.text.layout import paragraphs, table
from experiments.text.strict_json import Json

if TYPE_CHECKING:
    from experiments.workflows.thresholds import Overview
    from hypergraph import Ensemble

_MEANINGS = {
    "l_d": "clustering",
    "l_c": "condensation",
    "l_r": "rigidity",
    "l_KS": "Kesten-Stigum",
    "l_s0": "RS entropy < 0",
    "l_sat": "unsatisfiable",
}
_RS_ROWS = (
    "y", "y_hat", "phi", "s", "energy", "p_mean", "theta_abs", "ks_factor", "ferro_factor", "H",
)  # fmt: skip


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_k(parser)
    flags.add_bias(parser)
    flags.add_beta(parser)
    add = parser.add_argument
    add("--l", type=flags.count, help="add the RS solution and T_d at this l")
    add("--alpha", type=float, help="the same for Erdos-Renyi, or for a stretched law of degrees")
    flags.add_tree_ensemble(parser)
    add("--bounds-only", action="store_true", help="skip all that needs populations")
    add("--l-max", type=flags.count, help="the end of the scan for the bounds")
    add("--alpha-max", type=float, help="the same on an irregular tree")
    add("--population", type=flags.count, help="default: grown until each verdict is clear")
    flags.add_workers(parser)
    flags.add_device(parser, "the closed forms")
    flags.add_seed(parser)


def _check_biases(args: Namespace) -> None:
    from cavity.gpu_needs import REGULAR_NEEDS
    from cavity.irregular.rs import forest_of
    from experiments.cli.ensembles import irregular_of
    from hypergraph.parsing import as_measure

    with warnings.catch_warnings(action="ignore"):  # each run gives its own
        ensemble = irregular_of(args, args.alpha)
        for measure in (as_measure(text, args.k) for text in args.bias):
            if ensemble:
                forest_of(ensemble, measure, args.beta)
            elif not args.bounds_only:
                REGULAR_NEEDS.check_measures(args.device, measure)


def run(args: Namespace) -> Report:
    from experiments.cli.ensembles import irregular_of
    from experiments.workflows.thresholds import overview
    from hypergraph import InputError
    from hypergraph.support.checks import warn

    ensemble = irregular_of(args, args.alpha)
    if (args.l_max if ensemble else args.alpha_max) is not None:
        raise InputError("--l-max is for the regular tree, and --alpha-max for the others")
    if args.bounds_only and args.cards:
        warn("--bounds-only needs no population, so nothing runs on the GPU")
        args.cards.clear()
    if ensemble:
        return _irregular(args, ensemble)
    with Bars() as progress:
        result = overview(
            args.k, args.bias or "uniform", args.beta, l=args.l, bounds_only=args.bounds_only,
            l_max=args.l_max, population=args.population, seed=args.seed, workers=args.workers,
            device=args.device, progress=progress,
        )  # fmt: skip
    data, title = _data(result), f"k = {args.k}, bias {result.bias}, {describe_beta(args.beta)}"
    text = _text(data, title if args.bounds_only else f"{title}, seed {args.seed}")
    return _with_refusal(Report(text, data), result.t_d)


def _with_refusal(report: Report, t_d: object) -> Report:
    if isinstance(t_d, Exception):
        print_error(t_d)
        report.status = BAD_INPUT
    return report


def _irregular(args: Namespace, ensemble: Ensemble) -> Report:
    from experiments.cli.irregular_thresholds import report
    from experiments.workflows.thresholds import irregular_overview

    at_point = args.alpha is not None or args.degrees is not None
    with Bars() as progress:
        result = irregular_overview(
            ensemble, args.bias or "uniform", args.beta, at_point=at_point,
            bounds_only=args.bounds_only, alpha_max=args.alpha_max, population=args.population,
            seed=args.seed, workers=args.workers, device=args.device, progress=progress,
        )  # fmt: skip
    return _with_refusal(report(result, args.seed), result.t_d)


def _data(result: Overview) -> Json:
    from experiments.cli.irregular_thresholds import why_no_t_d
    from experiments.workflows.tree import records
    from hypergraph import Estimate

    rs, found, t_d = result.rs, result.thresholds, result.t_d
    data: Json = {"k": result.k, "l": rs and rs.l, "bias": result.bias, "beta": result.beta}
    data |= records.thresholds_record(found) if found else records.bounds_record(result.bounds)
    if rs is None:
        return data
    data |= {"degree": rs.l + 1} | records.rs_record(rs) | {"T_d": None, "T_d_error": None}
    if reason := why_no_t_d(t_d, "l"):
        data["status"]["T_d"] = reason
    elif isinstance(t_d, Estimate):
        data |= {"T_d": t_d.value, "T_d_error": t_d.error}
    return data


def _remark(name: str, data: Json) -> str:
    from hypergraph import Estimate

    remarks = [data["status"].get(name)]
    if (real := data.get(f"{name}_real")) is not None:
        remarks.append(f"real value {Estimate(real, data[f'{name}_real_error'])}")
    if name == "l_d" and data.get("continuous") is not None:
        remarks.append("continuous" if data["continuous"] else "discontinuous")
    spans = data["windows"].get(name, [])
    if spans and spans != [(data[name], data["l_max"])]:
        remarks.append("holds for l in " + ", ".join(f"{a}..{b}" for a, b in spans))
    return "; ".join(filter(None, remarks))


def _text(data: Json, title: str) -> str:
    from hypergraph import Estimate

    rows = [
        (name, meaning, l, l and l + 1, l and round((l + 1) / data["k"], 3), _remark(name, data))
        for name, meaning in _MEANINGS.items()
        for l in [data[name]]
    ]
    evidence = [
        (f"l = {v['l']}", f"{v['phase']}: {v['evidence']}") for v in data.get("verdicts", [])
    ]
    evidence += [
        (f"l = {row['l']}", f"complexity {Estimate(row['value'], row['error'])}")
        for row in data.get("complexities", [])
    ]
    point = None
    if data["l"] is not None:
        values = [(name, data[name]) for name in _RS_ROWS]
        t_d = data["status"].get("T_d") or str(Estimate(data["T_d"], data["T_d_error"]))
        point = (
            f"RS solution at {describe_l(data['k'], data['l'])}\n{table([*values, ('T_d', t_d)])}"
        )
    header = ("", "", "l", "degree", "alpha", "")
    return paragraphs(title, table(rows, header), table(evidence), point)


if __name__ == "__main__":
    main(__name__)
