"""The SCIP adapter."""

import time
from collections.abc import Mapping
from typing import Any

import pyscipopt

from obct.errors import SolverError
from obct.milo.model import Model, Solution
from obct.milo.solvers.parameters import bad_value, converted, unknown_parameter
from obct.milo.solvers.scip_plugins import Bridge, include_plugins
from obct.problem import Settings
from obct.runtime.trace import Trace

_STATUS: dict[str, Any] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "inforunbd": "infeasible",  # every model here is bounded
    "memlimit": "out_of_memory",
}
_TREE_PARAMS = {
    "branching/pscost/priority": 100_000,  # strong branching costs more LPs than it saves nodes
    "conflict/enable": False,
    "presolving/maxrestarts": 0,
}


def solve(model: Model, settings: Settings) -> Solution:
    started = time.perf_counter()
    scip = pyscipopt.Model()
    try:
        bridge = load(scip, model, settings)
        load_seconds = time.perf_counter() - started
        bridge.trace = Trace(settings.on_progress)
        try:
            scip.optimize()
        except MemoryError:
            raise
        except Exception as error:  # PySCIPOpt raises nothing narrower
            raise bridge.failure or SolverError(f"SCIP failed: {error}") from error
        if bridge.failure:
            raise bridge.failure
        return _solution(scip, model, bridge, load_seconds)
    finally:
        scip.free()


def load(scip: pyscipopt.Model, model: Model, settings: Settings) -> Bridge:
    _configure(scip, model, settings)
    bridge = Bridge(scip, model)
    for rows in model.rows:
        bridge.arrays.add_constraints(rows)
    for rows in model.lazy_rows:
        bridge.arrays.add_constraints(rows, initial=False)
    include_plugins(bridge)
    if model.start is not None:
        scip.addSol(bridge.solution(model.start))
    return bridge


def check_params(params: Mapping[str, Any]) -> dict[str, Any]:
    return _set_params(pyscipopt.Model(), params)


def _set_params(scip: pyscipopt.Model, params: Mapping[str, Any]) -> dict[str, Any]:
    known, checked = scip.getParams() if params else {}, {}
    for name, given in params.items():
        if name not in known:
            raise unknown_parameter("SCIP", name, known)
        value = checked[name] = converted("SCIP", name, given, type(known[name]))
        try:
            scip.setParam(name, value)
        except (ValueError, TypeError, LookupError, OverflowError) as error:
            raise bad_value("SCIP", name, given, "it is out of range") from error
    return checked


def _configure(scip: pyscipopt.Model, model: Model, settings: Settings) -> None:
    scip.hideOutput()
    if settings.log_path:
        scip.setLogfile(str(settings.log_path))
    params: dict[str, Any] = {"lp/threads": 1, "randomization/randomseedshift": 0}
    params["limits/absgap"] = model.absolute_gap
    # Detecting symmetry ignores the time limit, and takes minutes where many data rows are equal.
    # Nor would it see the rows that a separator holds.
    params["misc/usesymmetry"] = 0
    if model.preset != "stock":
        scip.setPresolve(pyscipopt.SCIP_PARAMSETTING.FAST)
        scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.FAST)
        # Not setSeparating(OFF), which would also stop the separation of lazy rows.
        for name in scip.getParams():
            if name.startswith("separating/") and name.endswith("/freq"):
                params[name] = -1
    if model.preset == "tree":
        scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
        params |= _TREE_PARAMS
    if model.integer_separator or model.root_separator:
        # Reductions that argue from the visible rows alone could cut off the optimum.
        params |= {
            "misc/allowstrongdualreds": False,
            "misc/allowweakdualreds": False,
            "constraints/components/maxprerounds": 0,
            "constraints/components/propfreq": -1,
        }
    if model.node_separator:
        # Otherwise SCIP branches as soon as one round of cuts leaves the bound where it was.
        params |= {"separating/maxstallrounds": -1, "separating/maxstallroundsroot": -1}
    if settings.time_limit:
        params["limits/time"] = min(settings.time_limit, 1e20)
    if settings.memory_limit_mb:
        params["limits/memory"] = 0.8 * settings.memory_limit_mb
    scip.setParams(params)
    _set_params(scip, settings.solver_params)


def _solution(scip: pyscipopt.Model, model: Model, bridge: Bridge, load_seconds: float) -> Solution:
    ending = scip.getStatus()
    if ending == "userinterrupt":
        raise KeyboardInterrupt
    if ending not in _STATUS and not ending.endswith("limit"):
        raise SolverError(f"SCIP stopped with status {ending}.")
    status, found = _STATUS.get(ending, "time_limit"), scip.getNSols() > 0
    objective, bound = scip.getPrimalbound(), scip.getDualbound()
    # A user's limits/gap ends the search without a proof.
    if status == "optimal" and objective - bound > model.absolute_gap + 1e-6:
        status = "time_limit"
    bridge.trace.note(objective, bound, final=True)
    searched = scip.getStage() in (pyscipopt.SCIP_STAGE.SOLVING, pyscipopt.SCIP_STAGE.SOLVED)
    cuts: int | None = bridge.lp_cuts + bridge.integer_cuts
    if model.lazy_rows and searched:
        # With the general separators off, the cuts that SCIP applies are the lazy rows and ours.
        cuts = None if model.preset == "stock" else scip.getNCutsApplied() + bridge.integer_cuts
    return Solution(
        status=status,
        solve_seconds=bridge.trace.seconds(),
        values=bridge.values(scip.getBestSol()) if found else None,
        objective=objective if found else None,
        bound=bound,
        load_seconds=load_seconds,
        nodes=scip.getNTotalNodes(),
        work=float(scip.getNLPIterations()) if searched else 0.0,
        cuts=cuts,
        trace=tuple(bridge.trace.steps),
        solver="scip",
        solver_version=f"{scip.getMajorVersion()}.{scip.getMinorVersion()}.{scip.getTechVersion()}",
    )
