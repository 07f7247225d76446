"""Find a proper bicolouring by biased simulated annealing, or by another solver."""

import os
import tempfile
import warnings
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.progress import Bars
from experiments.cli.report import INTERRUPTED, OK, Report
from experiments.text.layout import table
from experiments.text.strict_json import Json

if TYPE_CHECKING:
    from experiments.solving import Plan
    from experiments.workflows.anneal import Attempt, Request
    from mcmc import Run

_LISTED_RUNS = 20


class _Default(str):
    """The value of a flag that was not given."""


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_instance(parser)
    flags.add_bias(parser)
    add = parser.add_argument
    add(
        "--solver",
        default=_Default("anneal"),
        help="anneal (default), reinforcement, focused, tempering, decimation, sat, or best, "
        "the portfolio of them",
    )
    add("--sweeps", type=flags.count, help="the budget, in N attempts each (default: by hardness)")
    flags.add_cooling(
        parser, "default: the tuned path's, or from the RS solution", "likewise; 0 is allowed"
    )
    add("--schedule", help="linear (default), geometric, or cycles of growing length")
    flags.add_temperatures(parser, "your own schedule, or tempering ladder")
    add("--replicas", type=flags.count, help="the rungs of the tempering ladder")
    add("--start", metavar="FILE", help="the starting colouring (default: random)")
    add("--runs", type=flags.count, default=1, help="independent runs on the one instance")
    flags.add_workers(parser)
    flags.add_device(parser)
    add(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="for each run; without --sweeps, a run goes on until then",
    )
    flags.add_seed(parser)
    add("--output", metavar="FILE", help="write the best colouring")
    add("--save-instance", metavar="FILE", help="write the hypergraph (format by extension)")
    flags.add_plot(parser, "the energy and the law of p, over their RS predictions")
    flags.add_predict(parser, "the thresholds")
    add(
        "--compute-thresholds",
        action="store_true",
        help="compute l_d or alpha_d, and T_d, if none is stored",
    )


def _request(args: Namespace, bias: str | None) -> Request:
    from experiments.workflows.anneal import Request

    solver = None if isinstance(args.solver, _Default) else args.solver
    return Request(
        solver, bias, args.sweeps, args.t_start, args.t_end, args.schedule,
        args.temperatures, args.replicas, args.time_limit, args.device,
    )  # fmt: skip


def _check_biases(args: Namespace) -> None:
    from experiments.cli.biases import check_each
    from experiments.cli.instances import source_of
    from experiments.solving.plan import solver_named

    check_each(args, solver_named(args.solver)._gpu_needs, may_move=True)
    if args.input is None:  # a file may be large, or a pipe
        with warnings.catch_warnings(action="ignore"):  # each run gives its own
            for bias in args.bias:
                _request(args, bias).plan(source_of(args).profile)


def run(args: Namespace) -> Report:
    from experiments.cli.instances import instance_data, instance_lines, source_of, with_warnings
    from experiments.workflows.anneal import attempt
    from hypergraph import write_colouring
    from hypergraph.files.formats import check_destination
    from hypergraph.support import canvas

    canvas.check_figure(args.plot)
    if args.save_instance is not None:
        check_destination(args.save_instance)
    request = _request(args, args.bias)
    source = source_of(args)
    with Bars() as progress:
        result = attempt(
            source, request, runs=args.runs, start=args.start, save_instance=args.save_instance,
            compute_thresholds=args.compute_thresholds, predict=args.predict, seed=args.seed,
            workers=args.workers, progress=progress,
        )  # fmt: skip

    graph, output = result.graph, args.output
    if output is None and result.interrupted:
        output = _rescue_path(args.seed)
    lines = instance_lines(source, graph) + _lines(result, args.seed, bool(args.plot))
    lines = with_warnings(lines, source.warnings)
    report = Report(
        table(lines if output is None else [*lines, ("Colouring", output)]),
        instance_data(source, graph) | _data(result) | {"output": output},
        INTERRUPTED if result.interrupted else OK,
    )
    if output is not None:
        report.writers.append(lambda: write_colouring(graph, result.best.colouring, output))
    if args.plot and not result.interrupted:
        report.writers.append(lambda: _draw(result, args.plot))
    return report


def _rescue_path(seed: int) -> str:
    """Where the best colouring goes after Ctrl-C, if no --output was given."""
    handle, path = tempfile.mkstemp(".txt", f"hyperbias-colouring-{seed}-")
    os.close(handle)
    return path


def _describe_schedule(plan: Plan) -> str:
    from experiments.solving.plan import UNLIMITED, solver_named

    schedule = plan.schedule
    first, last = schedule.knots[0], schedule.knots[-1]
    budget = f"{schedule.sweeps} sweeps" + " in all" * (plan.replicas > 1)
    if schedule.sweeps == UNLIMITED:
        budget = "until the time limit"
    if plan.repeats:
        budget += ", then twice as many, until the time limit"
    if summary := solver_named(plan.solver).summary:
        return f"{summary}; {budget}"
    if plan.replicas > 1:
        return f"{plan.replicas} replicas from T = {first:g} to {last:g}, {budget}"
    if len(set(schedule.knots)) == 1:
        return f"T = {first:g}, {budget}"
    return f"{schedule.kind}, T = {first:g} to {last:g}, {budget}"


def _gpu_lines(result: Attempt) -> list[tuple[str, str]]:
    from experiments.solving.plan import is_batched, solver_named
    from hypergraph.backends.devices import is_gpu

    plan, runs = result.plan, result.runs
    if not is_gpu(plan.device):
        return []
    text = str(solver_named(plan.solver).on_gpu)
    if len(runs) > 1:
        how = "in one batch" if is_batched(plan.solver, plan.device, plan.repeats) else "in turn"
        text += f"; {len(runs)} runs {how}, {sum(run.cpu_seconds for run in runs):.2f} s in all"
    return [("On the GPU", text)]


def _outcome_lines(result: Attempt) -> list[tuple[str, str]]:
    from hypergraph.backends.devices import is_gpu

    runs, best = result.runs, result.best
    unit = "GPU s" if is_gpu(result.plan.device) else "CPU s"

    def summary(run: Run) -> str:
        ending = {"solved": "solved", "finished": "out of sweeps"}.get(run.ended, run.ended)
        ending += f", by {run.method}," if run.method else ""
        return f"{ending} after {run.sweeps} sweeps, {run.cpu_seconds:.2f} {unit}"

    if best.solved:
        verdict = "SOLVED: a proper bicolouring, verified by a recount of every hyperedge"
    else:
        left = f"the best colouring leaves {best.violated} violated hyperedges"
        verdict = f"{result.refutation or 'not solved'}: {left}"
    if len(runs) == 1:
        return [("Run", summary(best)), ("Result", verdict)]
    lines = [
        (f"Run {index}", f"{run.violated} violated; {summary(run)}")
        for index, run in enumerate(runs[:_LISTED_RUNS], 1)
    ]
    solved = sum(run.solved for run in runs)
    return [*lines, ("Runs", f"{solved} of {len(runs)} solved"), ("Result", verdict)]


def _lines(result: Attempt, seed: int, plotted: bool) -> list[tuple[str, str]]:
    from experiments.cli.placement import placement_lines

    if result.obstruction:
        return [("Seed", str(seed)), ("Result", f"not annealed, as {result.obstruction}")]
    plan, origin, first = result.plan, result.bias_origin, result.given_up
    bias = plan.path or plan.bias
    return [
        *([("At first", f"annealing left {first.violated} violated hyperedges")] if first else []),
        ("Bias", f"{bias} ({origin})" if origin else str(bias)),
        ("Solver", f"{plan.solver}: {_describe_schedule(plan)}"),
        *_gpu_lines(result),
        ("Seed", str(seed)),
        *(placement_lines(result.placement, result.caveat, plotted) if result.placement else []),
        *_outcome_lines(result),
    ]


def _data(result: Attempt) -> Json:
    from experiments.cli.placement import placement_data
    from experiments.solving.running import run_record

    plan, schedule = result.plan, result.plan.schedule
    return {
        "bias": plan.path or plan.bias,
        "solver": plan.solver,
        "schedule": schedule.kind,
        "sweeps": schedule.sweeps,
        "t_start": schedule.knots[0],
        "t_end": schedule.knots[-1],
        "bias_origin": result.bias_origin,
        "solved": result.best.solved,
        "violated": result.best.violated,
        "obstruction": result.refutation,
        "method": result.best.method,
        "runs": [*map(run_record, result.runs)],
        "tree": result.placement and placement_data(result.placement, result.caveat),
    }


def _draw(result: Attempt, path: str) -> None:
    from experiments.figures.chains import draw_annealing
    from hypergraph.support import canvas

    canvas.save(draw_annealing(result), path)


if __name__ == "__main__":
    main(__name__)
