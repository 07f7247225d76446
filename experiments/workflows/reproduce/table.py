"""The table of thresholds."""

import math
from collections.abc import Sequence
from typing import TypedDict, cast

from cavity.tree.verdict import LARGEST_POPULATION
from experiments.runner import Runner, Task
from experiments.text.strict_json import Json
from experiments.workflows.reproduce import published
from experiments.workflows.reproduce.effort import Effort
from hypergraph import preset

# The paper does not state the parameters behind its last column. These are of its family.
_THREE_PARAMETERS = {5: "b1=1.85,b2=1.4,eps=0.03", 6: "b1=1.7,b2=1.23,eps=0.092"}
_PRESETS = {"best eps": "best-eps", "best psi": "best-psi", "best psi and splits": "best-threshold"}
_COLUMNS = ("l_d", "l_d_real", "l_d_real_error", "l_c", "l_r", "l_KS", "l_sat")


class TableRow(TypedDict):
    """The thresholds of one measure, in l. All but `published_l_d` are computed."""

    k: int
    measure: str
    bias: str
    l_d: int | None
    l_d_real: float | None
    l_d_real_error: float | None
    l_c: int | None
    l_r: int | None
    l_KS: int | None
    l_sat: int
    confirmed: bool  # plain runs gave l_d; otherwise it only follows from the real threshold
    published_l_d: int | None


def _biases(k: int) -> dict[str, str]:
    biases = {"uniform": "uniform"}
    for measure, name in _PRESETS.items():
        if (found := preset(name, k)) and str(found.bias) not in biases.values():
            biases[measure] = str(found.bias)
        if measure == "best eps" and k in _THREE_PARAMETERS:
            biases["(b1, b2, eps)"] = _THREE_PARAMETERS[k]
    return biases


def _task(k: int, measure: str, bias: str, effort: Effort, seed: int) -> Task:
    common: Json = {"k": k, "bias": bias, "seed": seed}
    if effort.population:
        return Task("thresholds", common | {"population": effort.population})
    if k <= effort.confirmed_up_to_k and (measure == "uniform" or (k, measure) in published.L_D):
        return Task("thresholds", common | {"condensation": measure == "uniform"})
    return Task("threshold", common | {"iterations": effort.steering_iterations})


def _decided(runner: Runner, tasks: list[Task], results: list[Json], due: list[bool]) -> list[Json]:
    """A fixed population does not grow by itself, so an undecided l_d that is `due` gets more."""
    more = {"population": LARGEST_POPULATION, "condensation": False}
    again = {
        index: Task(task.kind, task.parameters | more)
        for index, task in enumerate(tasks)
        if due[index] and "population" in task.parameters and results[index]["l_d"] is None
    }
    found = runner.results(again.values(), "undecided thresholds") if again else []
    l_d = {index: result["l_d"] for index, result in zip(again, found, strict=True)}
    return [row | {"l_d": l_d.get(index, row["l_d"])} for index, row in enumerate(results)]


def likely_range(real: float, error: float) -> tuple[int, int]:
    """The values of l_d that lie within two errors of the real threshold."""
    return math.floor(real - 2 * error) + 1, math.floor(real + 2 * error) + 1


def threshold_rows(
    runner: Runner, ks: Sequence[int], effort: Effort, seed: int, device: str
) -> list[TableRow]:
    points = [(k, measure, bias) for k in ks for measure, bias in _biases(k).items()]
    tasks = [_task(*point, effort, seed).on(device) for point in points]
    results = runner.results(tasks[::-1], "thresholds")[::-1]  # the slow ones first
    is_published = [(k, measure) in published.L_D for k, measure, _ in points]
    results, rows = _decided(runner, tasks, results, is_published), []
    for (k, measure, bias), task, result in zip(points, tasks, results, strict=True):
        row: Json = {"k": k, "measure": measure, "bias": bias} | {
            name: result[name] for name in _COLUMNS
        }
        real, confirmed = row["l_d_real"], task.kind == "thresholds"
        if not confirmed and real is not None:
            low, high = likely_range(real, row["l_d_real_error"])
            row["l_d"] = low if low == high else None
        rows.append(
            row | {"confirmed": confirmed, "published_l_d": published.L_D.get((k, measure))}
        )
    return cast(list[TableRow], rows)
