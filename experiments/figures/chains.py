"""Figures of a run on one instance."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from cavity import Beliefs, RSSolution, rs_solution
from experiments.solving.plan import Plan, solver_named
from experiments.solving.repeats import position_in_schedule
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
    from experiments.workflows.anneal import Attempt

_CURVE_POINTS = 60


def _law_of_p(panel: Axes, law: Floats, name: str, rs: RSSolution | None) -> None:
    top = max(np.flatnonzero(law > 1e-4).max(initial=0) + 2, 4)
    panel.bar(np.arange(law.size)[:top], law[:top], color="0.75", label=name)
    if rs:
        panel.plot(rs.p_law[:top], label="RS prediction", **series(1, line=False))
    panel.set_xlim(-0.7, top - 0.3)
    panel.margins(y=0.15)
    label(panel, "forcing hyperedges $p$", "share of vertices", whole_x=True)


def _rs_after(plan: Plan, shape: tuple[int, int], sweep: int, temperature: float) -> RSSolution:
    """Of the measure that the chain was under in this sweep, counted from 1."""
    bias = plan.path.at(position_in_schedule(plan, sweep - 1)) if plan.path else plan.bias
    return rs_solution(*shape, bias, float(betas_of(temperature)))


def _rs_curve(panel: Axes, plan: Plan, shape: tuple[int, int], trace: Trace, x: Array) -> None:
    """Through some points of the trace, which lie at `x`."""
    chosen = np.unique(np.linspace(0, x.size - 1, _CURVE_POINTS).round().astype(int))
    points = np.argsort(x, kind="stable")[chosen]
    energies = [_rs_after(plan, shape, trace.sweep[i], trace.temperature[i]).energy for i in points]
    name = "RS prediction" + " along the path" * bool(plan.path)
    panel.plot(x[points], energies, color=COLOURS[1], label=name, zorder=3)


def _energy(panel: Axes, result: Attempt, shape: tuple[int, int] | None) -> None:
    """`shape` is (k, l), if the RS solution describes the chain."""
    run, plan, placement = result.best, result.plan, result.placement
    trace, n = run.trace, max(run.colouring.size, 1)
    sampling = solver_named(plan.solver).samples
    cooling = sampling and plan.replicas == 1 and len(set(trace.temperature)) > 1
    x = trace.temperature if cooling else trace.sweep
    if x.size:
        size = 2 if x.size > _CURVE_POINTS else 3.5
        panel.plot(x, trace.energy / n, "o", ms=size, mew=0, color="k", label="run")
    else:
        panel.plot(run.sweeps, run.violated / n, "o", color="k", label="result")
    if shape and (cooling or plan.path) and x.size > 1:
        _rs_curve(panel, plan, shape, trace, x)
    if cooling:
        if placement and (t_d := placement.glass_temperature):
            name = rf"$T_\mathrm{{d}} = {t_d:.3f}$" + " (uniform)" * bool(plan.path)
            panel.axvline(t_d, ls="--", label=name, **GUIDE)
        panel.invert_xaxis()
    else:
        panel.set_xlim(0, 1.05 * max(run.sweeps, 1))
    top = max(trace.energy.max(initial=0), run.violated, 1) / n
    panel.set_ylim(-0.03 * top, max(1.05 * top, panel.get_ylim()[1] if x.size > 1 else 0))
    along = "temperature $T$" if cooling else "sweep"
    label(panel, along, "violated hyperedges per vertex", whole_x=not cooling, legend=False)


@styled()
def draw_annealing(result: Attempt) -> Figure:
    """The best run's energy and final law of p; over RS where the tree describes the instance."""
    plan, placement, trace = result.plan, result.placement, result.best.trace
    n, k = result.graph.n_vertices, result.graph.only_size
    where = f"$k = {placement.k}$, $l = {placement.l}$, " if placement else ""
    title = f"{plan.solver}: {where}$N = {n}$, {short_name(plan.path or plan.bias, k)}"
    figure, axes = panels(2 if trace.sweep.size else 1, title)
    shape = (placement.k, placement.l) if placement and solver_named(plan.solver).samples else None
    _energy(axes[0], result, shape)
    if trace.sweep.size:
        rs = shape and _rs_after(plan, shape, trace.sweep[-1], trace.temperature[-1])
        _law_of_p(axes[1], trace.p_histogram[-1] / max(n, 1), "last state", rs)
    legend_below(figure)
    return figure


@styled()
def draw_beliefs(beliefs: Beliefs, rs: RSSolution | None) -> Figure:
    figure, axes = panels(1 if beliefs.p_law is None else 2, f"BP: {beliefs.status}")
    sweeps = np.arange(beliefs.residuals.size) + 1
    axes[0].semilogy(sweeps, beliefs.residuals.clip(1e-17), ms=2, **series(0))
    label(axes[0], "sweep", "largest change of a message", whole_x=True)
    if beliefs.p_law is not None:
        _law_of_p(axes[1], beliefs.p_law, "BP", rs)
    return figure
