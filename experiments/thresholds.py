"""The tree's l_d, l_c, l_r, l_KS, l_s0 and l_sat; with --l, the RS point and T_d."""

import math
import warnings
from argparse import ArgumentParser, Namespace

from experiments._json import Json
from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.report import (
    Report,
    describe_beta,
    describe_l,
    paragraphs,
    progress_bar,
    table,
)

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
    add("--bounds-only", action="store_true", help="skip all that needs populations")
    add("--l-max", type=flags.count, help="the end of the scan for the bounds")
    add("--population", type=flags.count, help="default: grown until each verdict is clear")
    flags.add_workers(parser)
    flags.add_seed(parser)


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


def _add_t_d(data: Json, args: Namespace) -> None:
    from cavity import dynamic_temperature
    from experiments.tree import stored

    data |= {"T_d": None, "T_d_error": None}
    if args.bounds_only:
        data["status"]["T_d"] = "skipped"
        return
    with progress_bar("T_d") as bar:
        t_d = dynamic_temperature(
            args.k, args.l, data["bias"], population=args.population, seed=args.seed,
            workers=args.workers, tick=bar.update,
        )  # fmt: skip
    if not t_d.reliable:
        data["status"]["T_d"] = "undecided: l is within the noise of l_d"
    elif not t_d.value:
        data["status"]["T_d"] = "none: this l is not clustered even at T = 0"
    else:
        data |= {"T_d": t_d.value, "T_d_error": t_d.error}
        if args.population is None:
            stored.remember_t_d(args.k, args.l, data["bias"], t_d, args.seed)


def run(args: Namespace) -> Report:
    from cavity import bounds, rs_solution, thresholds
    from experiments.presets import resolve_bias
    from experiments.tree import stored, tasks

    bias = resolve_bias(args.bias or "uniform", args.k)
    data: Json = {"k": args.k, "l": args.l, "bias": bias, "beta": args.beta}
    if args.l is not None:
        data |= {"degree": args.l + 1} | tasks.rs_record(
            rs_solution(args.k, args.l, bias, args.beta)
        )
    title = f"k = {args.k}, bias {bias}, {describe_beta(args.beta)}"
    if args.bounds_only:
        data |= tasks.bounds_record(bounds(args.k, bias, args.beta, l_max=args.l_max))
    else:
        with progress_bar("population dynamics") as bar:
            found = thresholds(
                args.k, bias, args.beta, population=args.population, l_max=args.l_max,
                seed=args.seed, workers=args.workers, tick=bar.update,
            )  # fmt: skip
        data |= tasks.thresholds_record(found)
        title += f", seed {args.seed}"
        if found.l_d and args.beta == math.inf and args.population is None:
            stored.remember_l_d(args.k, bias, found.l_d, args.seed)
    if spans := data["windows"]["l_ferro"]:
        where = ", ".join(f"{first}..{last}" for first, last in spans)
        warnings.warn(
            f"the symmetric solution is ferromagnetically unstable for l in {where}, "
            "and its predictions do not hold there",
            stacklevel=1,
        )
    if args.l is not None:
        _add_t_d(data, args)
    return Report(_text(data, title), data)


if __name__ == "__main__":
    main(__name__)
