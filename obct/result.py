"""What a method claims, and what stands after the scorer has counted."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from obct.problem import Achieved, Progress
from obct.tree import Tree

Status: TypeAlias = Literal[
    "optimal", "time_limit", "heuristic", "infeasible", "out_of_memory", "unsupported", "error"
]


@dataclass(frozen=True, kw_only=True)
class Effort:
    """How a solve went, whatever its tree is worth."""

    status: Status
    tree: Tree | None = None
    build_seconds: float = 0.0
    solve_seconds: float = 0.0
    nodes: int | None = None
    cuts: int | None = None
    trace: tuple[Progress, ...] = ()
    solver: str | None = None
    solver_version: str | None = None
    solver_preset: str | None = None
    work: float | None = None  # independent of the machine: Gurobi's Work, SCIP's LP iterations
    share_done: float | None = None  # of a search that was stopped, from 0 to 1
    message: str = ""
    unconstrained: "Outcome | None" = None  # the answer without the constraints, if it was needed


@dataclass(frozen=True, kw_only=True)
class Outcome(Effort):
    """A method's answer, in units of the problem's objective."""

    bound: float = 0.0  # proven: no feasible tree has a lower objective
    claimed_objective: float | None = None  # of `tree`, by the method's own count


@dataclass(frozen=True, kw_only=True)
class Result(Effort):
    """A checked answer. The figures about the tree are None when there is no tree."""

    method: str
    train_rows: int
    train_errors: float | None = None  # a whole number without weights, else the errors' weight
    # Only where the metric is accuracy. With a split penalty: among trees of at most this size.
    error_bound: float | None = None
    objective: float | None = None  # what is minimised: the problem's loss + the split penalty
    objective_bound: float | None = None
    gap: float | None = None  # the paper's (bound − correct) / correct
    splits: int | None = None
    train_accuracy: float | None = None  # share of rows, unweighted
    constraints: tuple[Achieved, ...] = ()
    metric: str = "accuracy"  # or "balanced_accuracy", "f1", "cost"
    metric_value: float | None = None  # weighted: a share from 0 to 1, or the total cost
    metric_bound: float | None = None  # no tree does better; with a penalty, none of this size
