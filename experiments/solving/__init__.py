"""Solving an instance: defaults drawn from the theory, and one interface to all solvers."""

from experiments.solving.plan import Plan, make_plan
from experiments.solving.solvers import solve, solve_many

__all__ = ["Plan", "make_plan", "solve", "solve_many"]
