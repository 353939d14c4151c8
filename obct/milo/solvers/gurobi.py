"""The Gurobi adapter."""

import re
import time
from collections.abc import Mapping
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from obct.errors import InputError, SolverError
from obct.milo.model import Model, Rows, Solution, Where
from obct.milo.solvers import NO_NODE_CALLBACKS
from obct.milo.solvers.gurobi_licence import environment
from obct.milo.solvers.parameters import bad_value, converted, refuse_secrets, unknown_parameter
from obct.problem import Settings
from obct.runtime.trace import Trace

_STOPPED = (
    *(GRB.TIME_LIMIT, GRB.NODE_LIMIT, GRB.WORK_LIMIT, GRB.SOLUTION_LIMIT, GRB.ITERATION_LIMIT),
    *(GRB.CUTOFF, GRB.USER_OBJ_LIMIT, GRB.SUBOPTIMAL),
)
_STATUS: dict[int, Any] = {
    GRB.OPTIMAL: "optimal",
    GRB.INFEASIBLE: "infeasible",
    GRB.INF_OR_UNBD: "infeasible",  # every model here is bounded
    GRB.MEM_LIMIT: "out_of_memory",
    **dict.fromkeys(_STOPPED, "time_limit"),
}
_TREE_PARAMS = {"Cuts": 0, "Heuristics": 0.0}
_REMOTE_PARAMS = ("ComputeServer", "CSManager", "CloudAccessID")
# These are fixed once Gurobi has started, and secrets among them must not reach a record.
_LICENCE_PARAMS = re.compile(
    r"cs(api.*|authtoken|batchmode|group|manager|router)|cloud.*|wls.*|server.*"
    r"|computeserver|tokenserver|licenseid|username"
)


def solve(model: Model, settings: Settings) -> Solution:
    started = time.perf_counter()
    params = _params(model, settings)
    with environment() as env, gp.Model(env=env) as gurobi:
        for name, value in params.items():
            gurobi.setParam(name, value)
        x = _load(gurobi, model)
        load_seconds = time.perf_counter() - started

        callback = _Callback(model, x.tolist(), Trace(settings.on_progress))
        gurobi.optimize(callback)
        if callback.failure:
            raise callback.failure
        status, objective, bound = _ending(gurobi, model)
        found = gurobi.SolCount > 0
        callback.trace.note(objective, bound, final=True)
        return Solution(
            status=status,
            values=np.asarray(x.X) if found else None,
            objective=objective if found else None,
            bound=bound,
            load_seconds=load_seconds,
            solve_seconds=callback.trace.seconds(),
            nodes=int(gurobi.NodeCount),
            work=gurobi.Work,
            # The log leaves the count of Lazy=3 rows out when a solve ends at the root.
            cuts=callback.cuts or (None if model.lazy_rows else 0),
            trace=tuple(callback.trace.steps),
            solver="gurobi",
            solver_version=".".join(map(str, gp.gurobi.version())),
            message="" if callback.saw_node else _without_node_callbacks(gurobi, model),
        )


def _ending(gurobi: gp.Model, model: Model) -> tuple[Any, float, float]:
    """The status, the incumbent's objective and the proven bound."""
    if gurobi.Status == GRB.INTERRUPTED:
        raise KeyboardInterrupt
    if gurobi.Status not in _STATUS:
        raise SolverError(f"Gurobi stopped with status {gurobi.Status}.")
    status, cutoff = _STATUS[gurobi.Status], gurobi.Params.Cutoff
    objective = gurobi.ObjVal if gurobi.SolCount else np.inf
    if status == "infeasible":
        return "infeasible" if cutoff >= GRB.INFINITY else "time_limit", objective, cutoff
    if gurobi.IsMIP:
        bound = getattr(gurobi, "ObjBound", -np.inf)  # missing until Gurobi has one
    else:
        bound = objective if status == "optimal" else -np.inf
    # Nodes past a user's Cutoff are dropped unseen, so nothing is proven beyond it.
    bound = min(bound, cutoff, objective)
    # A user's MIPGap makes Gurobi say "optimal" without a proof.
    if status == "optimal" and objective - bound > model.absolute_gap + 1e-6:
        status = "time_limit"
    return status, objective, bound


def _without_node_callbacks(gurobi: gp.Model, model: Model) -> str:
    """What was lost by their absence. A local solve that ends at the root may need none."""
    remote = any(getattr(gurobi.Params, name) for name in _REMOTE_PARAMS)
    lost = []
    if model.root_separator:
        lost.append("no fractional point was separated, which makes frac1, frac2 and frac3 alike")
    if model.heuristics("root"):
        lost.append("no LP point was rounded to a tree")
    if not lost or not (remote or gurobi.NodeCount > 1):
        return ""
    return f"{NO_NODE_CALLBACKS}, as on a Compute Server, so {', and '.join(lost)}."


def check_params(params: Mapping[str, Any]) -> dict[str, Any]:
    """Tried on an environment that is never started, and so takes no licence."""
    if not params:
        return {}
    refuse_secrets(params)
    names = {name.lower(): name for name in dir(GRB.Param) if not name.startswith("_")}
    checked = {}
    with gp.Env(empty=True) as env:
        env.setParam("LogToConsole", 0)
        for given, value in params.items():
            name = names.get(str(given).lower().replace("_", ""))
            if name is None:
                raise unknown_parameter("Gurobi", given, names.values())
            if _LICENCE_PARAMS.fullmatch(name.lower()):
                raise InputError(f"Gurobi's {name} belongs in gurobi.lic, not in solver_params.")
            if name in ("ThreadLimit", "Record"):
                raise InputError(f"Gurobi's {name} cannot be set for a single model.")
            value = checked[name] = converted("Gurobi", given, value, type(env.getParam(name)))
            if isinstance(value, str) or (name, value) == ("LogToConsole", 1):
                continue  # setting these would open files or print
            try:
                env.setParam(name, value)
            except (gp.GurobiError, OverflowError) as error:
                raise bad_value("Gurobi", given, value, str(error)) from None
            # Some versions move a value into its range instead. The largest stand for infinity.
            if (kept := env.getParam(name)) != value and abs(float(kept)) < GRB.MAXINT:
                raise bad_value("Gurobi", given, value, f"the nearest allowed is {kept}")
    return checked


def _params(model: Model, settings: Settings) -> dict[str, Any]:
    params: dict[str, Any] = {"LogToConsole": 0, "OutputFlag": 1, "Seed": 0}
    params |= {"Threads": settings.threads, "MIPGap": 0.0, "MIPGapAbs": model.absolute_gap}
    if settings.log_path:
        params["LogFile"] = str(settings.log_path)
    if settings.time_limit:
        params["TimeLimit"] = settings.time_limit
    if settings.memory_limit_mb:
        params["SoftMemLimit"] = 0.8 * settings.memory_limit_mb / 1024
    if model.preset == "tree":
        params |= _TREE_PARAMS
    if model.integer_separator or model.root_separator:
        # Reductions that argue from the visible rows alone could cut off the optimum.
        params |= {"LazyConstraints": 1, "PreCrush": 1, "DualReductions": 0, "Symmetry": 0}
    return params | check_params(settings.solver_params)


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
    if model.guide:
        x.setAttr("BranchPriority", model.guide.priorities)
    gurobi.update()
    return x


class _Callback:
    def __init__(self, model: Model, variables: list[gp.Var], trace: Trace) -> None:
        self.model, self.variables, self.trace = model, variables, trace
        self.cuts = 0
        self.saw_node = False
        self.incumbent: np.ndarray | None = None  # until the model's heuristic has seen it
        self.failure: BaseException | None = None

    def __call__(self, gurobi: gp.Model, where: int) -> None:
        try:
            self._handle(gurobi, where)
        except BaseException as error:  # gurobipy would print it and carry on
            self.failure = error
            gurobi.terminate()

    def _handle(self, gurobi: gp.Model, where: int) -> None:
        event, get, model = GRB.Callback, gurobi.cbGet, self.model
        self.saw_node |= where == event.MIPNODE
        if where == event.MIP:
            self.trace.note(get(event.MIP_OBJBST), get(event.MIP_OBJBND))
        elif where == event.MIPSOL and (model.integer_separator or model.heuristic):
            self._at_candidate(gurobi)
        elif where == event.MIPNODE and get(event.MIPNODE_STATUS) == GRB.OPTIMAL:
            self._at_node(gurobi)
        elif where == event.MESSAGE and model.lazy_rows:
            # Only the log tells how many Lazy=3 rows Gurobi pulled in. It counts ours too.
            pulled = re.match(r"\s+Lazy constraints: (\d+)", get(event.MSG_STRING))
            self.cuts = max(self.cuts, int(pulled[1]) if pulled else 0)

    def _at_candidate(self, gurobi: gp.Model) -> None:
        values = np.array(gurobi.cbGetSolution(self.variables))
        separate, get = self.model.integer_separator, gurobi.cbGet
        if separate and len(cuts := separate(values)):
            self._add(gurobi, cuts)
        elif get(GRB.Callback.MIPSOL_OBJ) <= get(GRB.Callback.MIPSOL_OBJBST):
            self.incumbent = values

    def _at_node(self, gurobi: gp.Model) -> None:
        where: Where = "node" if gurobi.cbGet(GRB.Callback.MIPNODE_NODCNT) else "root"
        separate = self.model.separator(where)
        if not (separate or self.model.heuristics(where)):
            return
        values = np.array(gurobi.cbGetNodeRel(self.variables))
        if separate:
            # Not cbCut: a user cut must keep every integer point of the visible model, and
            # Gurobi has accepted a point that violated a lazy row equal to an earlier cut.
            self._add(gurobi, separate(values))
        self._offer(gurobi, values, where)
        if self.incumbent is not None:
            incumbent, self.incumbent = self.incumbent, None
            self._offer(gurobi, incumbent, "integer")

    def _offer(self, gurobi: gp.Model, values: np.ndarray, where: Where) -> None:
        for heuristic in self.model.heuristics(where):
            if (point := heuristic(values, where)) is not None:
                gurobi.cbSetSolution(self.variables, point.tolist())
                gurobi.cbUseSolution()

    def _add(self, gurobi: gp.Model, rows: Rows) -> None:
        for columns, coefficients, rhs in rows.each():
            terms = gp.LinExpr(coefficients, [self.variables[column] for column in columns])
            gurobi.cbLazy(terms, "=" if rows.equal else "<", rhs)
        self.cuts += len(rows)
