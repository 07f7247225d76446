"""Figures of a run on one instance."""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from cavity import RSSolution
from experiments.figures.scans import at_temperature, title_of
from experiments.solving.plan import Plan, solver_named
from experiments.solving.repeats import position_in_schedule
from hypergraph import Ensemble, InputError, Measure
from hypergraph.bias_names import short_name
from hypergraph.support.canvas import (
    COLOURS,
    GUIDE,
    Axes,
    Figure,
    label,
    legend_below,
    panels,
    series,
    styled,
)
from hypergraph.support.types import Array, Floats
from mcmc import Trace
from mcmc.schedule import betas_of

if TYPE_CHECKING:
    from cavity.irregular import IrregularRS
    from experiments.workflows.anneal import Attempt
    from experiments.workflows.bp import Propagation
    from experiments.workflows.tree.placement import AnyPlacement

_CURVE_POINTS = 60
_BY_DEGREES = "; predictions for a random hypergraph of these degrees"


def _law_of_p(panel: Axes, law: Floats, name: str, rs: RSSolution | IrregularRS | None) -> None:
    top = max(int(np.flatnonzero(law > 1e-4).max(initial=0)) + 2, 4)
    panel.bar(np.arange(law.size)[:top], law[:top], color="0.75", label=name)
    if rs:
        panel.plot(rs.p_law[:top], label="RS prediction", **series(1, line=False))
    panel.set_xlim(-0.7, top - 0.3)
    panel.margins(y=0.15)
    label(panel, "forcing hyperedges $p$", "share of vertices", whole_x=True)


def _measure_at(plan: Plan, trace: Trace, point: int) -> tuple[Measure, float]:
    """The bias and the beta that the chain was under at this point of its trace."""
    position = position_in_schedule(plan, trace.sweep[point] - 1)
    bias = plan.path.at(position) if plan.path else plan.bias
    return bias, float(betas_of(trace.temperature[point]))


def _rs_curve(panel: Axes, result: Attempt, tree: AnyPlacement, x: Array) -> None:
    """Through some points of the trace, which lie at `x`."""
    chosen = np.unique(np.linspace(0, x.size - 1, _CURVE_POINTS).round().astype(int))
    points, energies = np.argsort(x, kind="stable")[chosen], np.full(chosen.size, np.nan)
    for i, point in enumerate(points):
        with suppress(InputError):  # a part of a path may be too extreme for the tree
            energies[i] = tree.rs_energy(*_measure_at(result.plan, result.best.trace, point))
    name = "RS prediction" + " along the path" * bool(result.plan.path)
    panel.plot(x[points], energies, color=COLOURS[1], label=name, zorder=3)


def _energy(panel: Axes, result: Attempt, tree: AnyPlacement | None) -> None:
    """There is a `tree` if its RS solution describes the chain."""
    run, plan, placement = result.best, result.plan, result.placement
    trace, n = run.trace, max(run.colouring.size, 1)
    sampling = solver_named(plan.solver).samples
    cooling = sampling and plan.replicas == 1 and len(set(trace.temperature)) > 1
    x = trace.temperature if cooling else trace.sweep
    # The other solvers count only now and then, and their traces repeat the last count.
    fresh = np.diff(trace.energy, prepend=-1).astype(bool) | (trace.acceptance > 0) | sampling
    size = 2 if fresh.sum() > _CURVE_POINTS else 3.5
    panel.plot(x[fresh], trace.energy[fresh] / n, "o", ms=size, mew=0, color="k", label="run")
    if tree and (cooling or plan.path) and x.size > 1:
        _rs_curve(panel, result, tree, x)
    if cooling:
        if placement and (t_d := placement.glass_temperature):
            name = rf"$T_\mathrm{{d}} = {t_d:.3f}$" + " (uniform)" * bool(plan.path)
            panel.axvline(t_d, ls="--", label=name, **GUIDE)
        panel.invert_xaxis()
    else:
        panel.set_xlim(0, 1.05 * max(run.sweeps, 1))
    top = max(int(trace.energy.max(initial=0)), run.violated, 1) / n
    panel.set_ylim(-0.03 * top, max(1.05 * top, panel.get_ylim()[1] if x.size > 1 else 0))
    along = "temperature $T$" if cooling else "sweep"
    label(panel, along, "violated hyperedges per vertex", whole_x=not cooling, legend=False)


def _where(ensemble: Ensemble) -> str:
    shape = ensemble.regular_shape
    density = f"l = {shape[1]}" if shape else rf"\alpha = {ensemble.mean_degree / ensemble.k:.4g}"
    return f"{title_of(ensemble.k, ensemble)}, ${density}$, "


@styled()
def draw_annealing(result: Attempt) -> Figure:
    """The best run's energy and final law of p; over RS where the tree describes the instance."""
    plan, placement, trace = result.plan, result.placement, result.best.trace
    n, k = result.graph.n_vertices, result.graph.only_size
    where = _where(placement.ensemble) if placement else ""
    title = f"{plan.solver}: {where}$N = {n}$, {short_name(plan.path or plan.bias, k)}"
    tree = placement if solver_named(plan.solver).samples else None
    title += _BY_DEGREES * bool(tree and result.caveat)
    if not trace.sweep.size:
        figure, (panel,) = panels(1, f"{title}; {result.best.violated} violated")
        counts = np.bincount(result.graph.forcing_counts(result.best.colouring), minlength=1)
        _law_of_p(panel, counts / max(n, 1), "result", None)
        return figure
    figure, axes = panels(2, title)
    _energy(axes[0], result, tree)
    law, rs = trace.p_histogram[-1] / max(n, 1), None
    with suppress(InputError):
        rs = tree.rs(*_measure_at(plan, trace, -1)) if tree else None
    _law_of_p(axes[1], law, "last state", rs)
    legend_below(figure)
    return figure


@styled()
def draw_beliefs(result: Propagation) -> Figure:
    beliefs, rs, graph = result.beliefs, result.rs, result.graph
    where = "$k = {}$, $l = {}$, ".format(*graph.regular_shape) if graph.regular_shape else ""
    title = f"BP, {beliefs.status}: {where}$N = {graph.n_vertices}$, "
    title += short_name(result.bias, graph.only_size) + at_temperature(result.beta)
    title += _BY_DEGREES * bool(result.caveat)
    figure, axes = panels(1 if beliefs.p_law is None else 2, title)
    sweeps = np.arange(beliefs.residuals.size) + 1
    axes[0].semilogy(sweeps, beliefs.residuals.clip(1e-17), ms=2, **series(0))
    label(axes[0], "sweep", "largest change of a message", whole_x=True)
    if beliefs.p_law is not None:
        _law_of_p(axes[1], beliefs.p_law, "BP", rs)
    return figure
