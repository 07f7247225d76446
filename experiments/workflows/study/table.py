"""The outcomes of a study as a tidy table."""

from collections.abc import Iterable

from experiments.runner import Outcome, Task
from experiments.text.strict_json import Json
from experiments.workflows.tree.irregular import IRREGULAR, ensemble_in
from hypergraph import presets


def _kept_law(outcome: Outcome) -> list[float]:
    is_kept = "p_law" in outcome.task.parameters.get("keep", ())
    return outcome.result["p_law"] if outcome.result and is_kept else []


def _setting(task: Task) -> Json:
    """In the words of a study's file. A law of degrees at a point has its alpha too."""
    if not task.kind.startswith(IRREGULAR):
        return {"task": task.kind} | task.parameters
    kind, ensemble = task.kind.removeprefix(IRREGULAR), ensemble_in(task.parameters)
    named = {"task": kind, "ensemble": "degrees" if "degrees" in task.parameters else "erdos-renyi"}
    density = {"alpha": ensemble.mean_degree / ensemble.k} if kind == "reconstruct" else {}
    return named | {"k": ensemble.k} | density | task.parameters


def _scalars(result: Json) -> Json:
    """An error stands beside its value."""
    scalars, errors = {}, result.get("errors")
    for name, value in result.items():
        if not isinstance(value, list | dict) and name != "colouring":
            scalars[name] = value
            if isinstance(errors, dict) and name in errors:
                scalars[f"{name}_error"] = errors[name]
    return scalars


def tidy_rows(outcomes: Iterable[Outcome]) -> list[Json]:
    """A row for each of `outcomes`: its task's parameters and its scalar results."""
    rows, outcomes = [], list(outcomes)
    widest = max((len(_kept_law(outcome)) for outcome in outcomes), default=0)
    for outcome in outcomes:
        task, result = outcome.task, outcome.result or {}
        scalars = _scalars(result)
        if law := _kept_law(outcome):
            scalars |= {f"p_{p}": law[p] if p < len(law) else 0.0 for p in range(widest)}
        # A result may share its name with a parameter, as a population that was rounded up does.
        results = {
            f"{name}_used" if name in task.parameters else name: v for name, v in scalars.items()
        }
        status = (
            {"status": "; ".join(f"{k}: {v}" for k, v in result["status"].items())}
            if "status" in result
            else {}
        )
        origin = {"error": outcome.error, "version": outcome.version, "key": task.key}
        origin |= {"device": outcome.device, "card": outcome.card}
        named = {"preset": presets.name_of(task.parameters.get("bias"))}
        rows.append(_setting(task) | results | status | origin | named)
    return rows
