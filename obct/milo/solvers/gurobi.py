"""The Gurobi adapter."""

import re
import time
from collections.abc import Mapping
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from obct.errors import InputError, SolverError
from obct.milo.model import Model, Rows, Solution
from obct.milo.solvers.gurobi_licence import environment
from obct.problem import Settings
from obct.trace import Trace

_STATUS: dict[int, Any] = {
    GRB.OPTIMAL: "optimal",
    GRB.INFEASIBLE: "infeasible",
    GRB.INF_OR_UNBD: "infeasible",  # every model here is bounded
    GRB.MEM_LIMIT: "out_of_memory",
    **dict.fromkeys(
        (GRB.TIME_LIMIT, GRB.NODE_LIMIT, GRB.WORK_LIMIT, GRB.SOLUTION_LIMIT, GRB.ITERATION_LIMIT),
        "time_limit",
    ),
}


def solve(model: Model, settings: Settings) -> Solution:
    started = time.perf_counter()
    with environment() as env, gp.Model(env=env) as gurobi:
        _configure(gurobi, model, settings)
        x = _load(gurobi, model)
        load_seconds = time.perf_counter() - started

        callback = _Callback(model, x.tolist(), Trace(settings.on_progress))
        gurobi.optimize(callback)
        if callback.failure:
            raise callback.failure
        if gurobi.Status == GRB.INTERRUPTED:
            raise KeyboardInterrupt
        if gurobi.Status not in _STATUS:
            raise SolverError(f"Gurobi stopped with status {gurobi.Status}.")

        status, found = _STATUS[gurobi.Status], gurobi.SolCount > 0
        objective = gurobi.ObjVal if found else np.inf
        if status == "infeasible":
            bound = np.inf
        elif gurobi.IsMIP:
            bound = gurobi.ObjBound
        else:
            bound = objective if status == "optimal" else -np.inf
        # A user's MIPGap makes Gurobi say "optimal" without a proof.
        if status == "optimal" and objective - bound > model.absolute_gap + 1e-6:
            status = "time_limit"
        callback.trace.note(objective, bound, final=True)
        return Solution(
            status=status,
            values=np.asarray(x.X) if found else None,
            objective=objective if found else None,
            bound=bound,
            load_seconds=load_seconds,
            solve_seconds=callback.trace.seconds(),
            nodes=int(gurobi.NodeCount),
            # The log leaves the count of Lazy=3 rows out when a solve ends at the root.
            cuts=callback.cuts or (None if model.lazy_rows else 0),
            trace=tuple(callback.trace.steps),
            solver="gurobi",
            solver_version=".".join(map(str, gp.gurobi.version())),
        )


def check_params(params: Mapping[str, Any]) -> None:
    known = {name.lower() for name in dir(GRB.Param)}
    for name in params:
        if name.lower().replace("_", "") not in known:
            raise InputError(f"Gurobi has no parameter {name!r}.")


def _configure(gurobi: gp.Model, model: Model, settings: Settings) -> None:
    check_params(settings.solver_params)
    params: dict[str, Any] = {"LogToConsole": 0, "OutputFlag": 1, "Threads": 1, "Seed": 0}
    params |= {"MIPGap": 0.0, "MIPGapAbs": model.absolute_gap}
    if settings.log_path:
        params["LogFile"] = str(settings.log_path)
    if settings.time_limit:
        params["TimeLimit"] = settings.time_limit
    if settings.memory_limit_mb:
        params["SoftMemLimit"] = 0.8 * settings.memory_limit_mb / 1024
    if model.integer_separator or model.root_separator:
        # Reductions that argue from the visible rows alone could cut off the optimum.
        params |= {"LazyConstraints": 1, "PreCrush": 1, "DualReductions": 0, "Symmetry": 0}
    for name, value in {**params, **settings.solver_params}.items():
        gurobi.setParam(name, value)


def _load(gurobi: gp.Model, model: Model) -> gp.MVar:
    kinds = np.where(model.integer, np.where(model.upper == 1, "B", "I"), "C")
    x = gurobi.addMVar(len(model.cost), ub=model.upper, obj=model.cost, vtype=kinds)
    gurobi.ObjCon = model.offset
    for rows in filter(len, model.rows + model.lazy_rows):
        added = gurobi.addMConstr(rows.matrix, x, "=" if rows.equal else "<", rows.rhs)
        if rows in model.lazy_rows:
            added.setAttr("Lazy", 3)
    if model.start is not None:
        x.setAttr("Start", model.start)
    gurobi.update()
    return x


class _Callback:
    def __init__(self, model: Model, variables: list[gp.Var], trace: Trace) -> None:
        self.model, self.variables, self.trace = model, variables, trace
        self.cuts = 0
        self.failure: BaseException | None = None

    def __call__(self, gurobi: gp.Model, where: int) -> None:
        try:
            self._handle(gurobi, where)
        except BaseException as error:  # gurobipy would print it and carry on
            self.failure = error
            gurobi.terminate()

    def _handle(self, gurobi: gp.Model, where: int) -> None:
        event, get, model = GRB.Callback, gurobi.cbGet, self.model
        if where == event.MIP:
            self.trace.note(get(event.MIP_OBJBST), get(event.MIP_OBJBND))
        elif where == event.MIPSOL and model.integer_separator:
            values = np.array(gurobi.cbGetSolution(self.variables))
            self._add(gurobi, model.integer_separator(values))
        elif where == event.MIPNODE and model.root_separator:
            if get(event.MIPNODE_NODCNT) == 0 and get(event.MIPNODE_STATUS) == GRB.OPTIMAL:
                values = np.array(gurobi.cbGetNodeRel(self.variables))
                # Not cbCut: a user cut must keep every integer point of the visible model, and
                # Gurobi has accepted a point that violated a lazy row equal to an earlier cut.
                self._add(gurobi, model.root_separator(values))
        elif where == event.MESSAGE and model.lazy_rows:
            # Only the log tells how many Lazy=3 rows Gurobi pulled in.
            pulled = re.match(r"\s+Lazy constraints: (\d+)", get(event.MSG_STRING))
            self.cuts += int(pulled[1]) if pulled else 0

    def _add(self, gurobi: gp.Model, rows: Rows) -> None:
        for columns, coefficients, rhs in rows.each():
            terms = gp.LinExpr(coefficients, [self.variables[column] for column in columns])
            gurobi.cbLazy(terms, "=" if rows.equal else "<", rhs)
        self.cuts += len(rows)
