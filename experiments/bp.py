"""Run belief propagation on a hypergraph, for its marginals and Bethe free entropy."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.progress import Bars
from experiments.cli.report import Report, describe_beta
from experiments.text.layout import table
from experiments.text.strict_json import Json

if TYPE_CHECKING:
    from experiments.workflows.bp import Propagation

_BELIEF_KEYS = (
    "status", "converged", "log_z", "entropy", "energy", "p_law", "residuals", "cpu_seconds",
)  # fmt: skip


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_instance(parser)
    flags.add_bias(parser)
    flags.add_beta(parser)
    add = parser.add_argument
    add("--init", choices=("random", "rs", "planted"), help="default: random; planted also plants")
    add("--colouring", metavar="FILE", help="start on this colouring, as --init planted does")
    add("--clamp", action="append", metavar="LABEL=1", help="fix a vertex to 1 or -1; repeatable")
    add("--damping", type=float, default=0.0, help="the weight kept by the old message")
    add("--tolerance", type=float, default=1e-9, help="on the change of any message")
    add("--max-sweeps", type=flags.count, default=1000)
    flags.add_seed(parser)
    flags.add_workers(parser)
    flags.add_device(parser, "any planting")
    add("--output", metavar="FILE", help="write each vertex's marginals as CSV")
    flags.add_plot(parser, "the residual and the law of p")
    flags.add_predict(parser, "the RS solution")


def _check_biases(args: Namespace) -> None:
    from cavity.gpu_needs import BP_NEEDS
    from experiments.cli.biases import check_each

    check_each(args, BP_NEEDS)


def run(args: Namespace) -> Report:
    from experiments.cli.instances import instance_data, instance_lines, source_of, with_warnings
    from experiments.figures.chains import draw_beliefs
    from experiments.text.tidy_csv import write_csv
    from experiments.workflows.bp import Marginal, propagate
    from hypergraph.support import canvas

    canvas.check_figure(args.plot)
    source = source_of(args)
    with Bars() as progress:
        result = propagate(
            source, args.bias or "uniform", args.beta, init=args.init, colouring=args.colouring,
            clamps=args.clamp or (), damping=args.damping, tolerance=args.tolerance,
            max_sweeps=args.max_sweeps, seed=args.seed, workers=args.workers, device=args.device,
            predict=args.predict, progress=progress,
        )  # fmt: skip

    lines = instance_lines(source, result.graph) + _lines(result, args.seed)
    lines = with_warnings(lines, source.warnings)
    writable = args.output and result.beliefs.magnetisations is not None
    if args.output:
        lines.append(("Marginals", args.output if writable else "none to write"))
    report = Report(table(lines), instance_data(source, result.graph) | _data(result))
    if writable:
        columns = [*Marginal.__annotations__]
        report.writers.append(lambda: write_csv(args.output, [*result.marginals()], columns))
    if args.plot:
        report.writers.append(lambda: canvas.save(draw_beliefs(result), args.plot))
    return report


def _outcome_lines(result: Propagation) -> list[tuple[str, str]]:
    beliefs, rs = result.beliefs, result.rs
    if beliefs.status == "contradiction":
        return [("Result", "contradiction: the messages leave some vertex no colour; no entropy")]
    outcome = f"{beliefs.status} after {beliefs.residuals.size} sweeps"
    if beliefs.residuals.size:
        outcome += f", residual {beliefs.residuals[-1]:.2g}"
    lines = [("Result", outcome if beliefs.converged else f"{outcome}; no entropy is valid")]
    for label, total, predicted in (
        ("ln Z", beliefs.log_z, rs and rs.phi),
        ("Entropy", beliefs.entropy, rs and rs.s),
        ("Energy", beliefs.energy, rs and rs.energy),
    ):
        if total is not None:
            density = total / max(result.graph.n_vertices, 1)
            digits = ".6g" * isinstance(predicted, float)  # an Estimate goes by its error
            tree = f" (RS on the tree: {predicted:{digits}})" if rs else ""
            lines.append((label, f"{total:.10g}; per vertex {density:.6g}{tree}"))
    if result.overlap is not None:
        lines.append(("Overlap", f"{result.overlap:.4f} with the starting colouring"))
    return lines


def _lines(result: Propagation, seed: int) -> list[tuple[str, str]]:
    return [
        *([("Note", result.obstruction)] if result.obstruction else []),
        ("Measure", f"bias {result.bias}, {describe_beta(result.beta)}"),
        ("Seed", str(seed)),
        *([("Predictions", result.caveat)] if result.caveat else []),
        *_outcome_lines(result),
    ]


def _rs_data(result: Propagation) -> Json:
    found = {name: getattr(result.rs, name) for name in ("phi", "s", "energy")}
    errors = {name: getattr(value, "error", 0.0) for name, value in found.items()}
    values = {name: float(value) for name, value in found.items()}
    return values | {"errors": errors, "caveat": result.caveat}


def _data(result: Propagation) -> Json:
    beliefs = result.beliefs
    return {key: getattr(beliefs, key) for key in _BELIEF_KEYS} | {
        "bias": result.bias,
        "beta": result.beta,
        "sweeps": beliefs.residuals.size,
        "overlap": result.overlap,
        "rs": result.rs and _rs_data(result),
    }


if __name__ == "__main__":
    main(__name__)
