"""A Model's variables, rows and separators inside SCIP."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_HEURTIMING, SCIP_LPSOLSTAT, SCIP_RESULT

from obct.milo.model import VIOLATED, Guide, Model, Separator, Where
from obct.milo.solvers.scip_arrays import Arrays
from obct.runtime.trace import Trace

_FIRST = 1_000_000  # above every branching rule of SCIP's own
_LAST = -9_999_999  # the priority that comes after integrality and every visible row


class Bridge:
    """Translates between arrays and SCIP's objects, and holds what the callbacks count."""

    def __init__(self, scip: pyscipopt.Model, model: Model) -> None:
        self.scip, self.model = scip, model
        kinds = np.where(model.integer, np.where(model.upper == 1, "B", "I"), "C")
        uppers = np.minimum(model.upper, scip.infinity())
        self.variables = [
            scip.addVar("", kind, 0.0, upper, cost)
            for kind, upper, cost in zip(
                kinds.tolist(), uppers.tolist(), model.cost.tolist(), strict=True
            )
        ]
        self.arrays = Arrays(scip, self.variables)
        scip.addObjoffset(model.offset)
        self.trace = Trace(None)
        self.lp_cuts = self.integer_cuts = 0
        self.failure: BaseException | None = None

    def values(self, solution: Any) -> np.ndarray:
        value_of = self.scip.getSolVal
        return np.array([value_of(solution, variable) for variable in self.variables])

    def solution(self, values: np.ndarray, finder: pyscipopt.Heur | None = None) -> Any:
        solution = self.scip.createOrigSol(finder)
        for column in np.flatnonzero(values):
            self.scip.setSolVal(solution, self.variables[column], values[column])
        return solution

    def where(self) -> Where:
        return "node" if self.scip.getDepth() else "root"

    def guarded(self, step: Callable[[], Any], on_failure: Any) -> dict[str, Any]:
        """Run a callback's step. An exception cannot cross SCIP, so it is kept for later."""
        try:
            return {"result": step()}
        except BaseException as error:
            self.failure = error
            self.scip.interruptSolve()
            return {"result": on_failure}


def include_plugins(bridge: Bridge) -> None:
    scip, model = bridge.scip, bridge.model
    scip.includeEventhdlr(_Progress(bridge), "progress", "notes the incumbent and the bound")
    if model.integer_separator:
        handler = _HiddenRows(bridge, model.integer_separator)
        priorities: dict[str, Any] = {"enfopriority": _LAST, "chckpriority": _LAST}
        scip.includeConshdlr(
            handler, "hidden", "rows added as needed", needscons=False, **priorities
        )
    if model.root_separator:
        every = 1 if model.node_separator else 0  # levels of nodes; 0 means the root alone
        scip.includeSepa(_Cuts(bridge), "own", "cuts for LP points", priority=1000, freq=every)
        scip.setParam("separating/own/expbackoff", 1)  # or only levels 1, 4, 16, ... are separated
    if model.heuristics("root"):
        after_each_lp = SCIP_HEURTIMING.DURINGLPLOOP | SCIP_HEURTIMING.AFTERLPNODE
        scip.includeHeur(_Heuristics(bridge), "tree", "offers trees", "T", timingmask=after_each_lp)
    if model.guide:
        _include_guide(bridge, model.guide)


def _include_guide(bridge: Bridge, guide: Guide) -> None:
    scip = bridge.scip
    for column in np.flatnonzero(guide.priorities):
        scip.chgVarBranchPriority(bridge.variables[column], int(guide.priorities[column]))
    if guide.whole_objective:
        scip.setObjIntegral()
    if guide.ordered_choices:
        scip.includeBranchrule(_Halving(bridge, guide), "halves", "of a choice", _FIRST, -1, 1.0)


class _Halving(pyscipopt.Branchrule):
    """Branches on all of a choice at once: each child rules out half of the LP's weight on it."""

    def __init__(self, bridge: Bridge, guide: Guide) -> None:
        self.bridge, self.guide = bridge, guide

    def branchexeclp(self, *_: Any) -> dict[str, Any]:
        return self.bridge.guarded(self._branch, SCIP_RESULT.DIDNOTRUN)

    def branchexecps(self, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.DIDNOTRUN}

    def _branch(self) -> Any:
        values, priorities = self.bridge.arrays.current_values(), self.guide.priorities
        fractional = np.abs(values - values.round()) > VIOLATED
        due = fractional & (priorities == priorities[fractional].max(initial=0))
        columns = next((each for each in self.guide.ordered_choices if due[each].any()), ())
        scip = self.model
        # Presolving may have replaced a variable, whose bound then cannot change.
        pairs = ((scip.getTransformedVar(self.bridge.variables[c]), values[c]) for c in columns)
        free = [(v, value) for v, value in pairs if v.isActive() and v.getUbLocal() > 0.5]
        weights = np.array([value for _, value in free])
        used = np.flatnonzero(weights > VIOLATED)
        if len(used) < 2:
            return SCIP_RESULT.DIDNOTRUN
        totals = np.cumsum(weights[used])
        middle = min(np.searchsorted(totals, totals[-1] / 2), len(used) - 2)
        cut = (used[middle] + used[middle + 1] + 1) // 2
        for half in (free[:cut], free[cut:]):
            child = scip.createChild(0, scip.getLocalEstimate())
            for variable, _ in half:
                scip.chgVarUbNode(child, variable, 0)
        return SCIP_RESULT.BRANCHED


class _Heuristics(pyscipopt.Heur):
    def __init__(self, bridge: Bridge) -> None:
        self.bridge = bridge
        self.incumbents_seen = 0

    def heurexec(self, *_: Any) -> dict[str, Any]:
        return self.bridge.guarded(self._run, SCIP_RESULT.DIDNOTRUN)

    def _run(self) -> Any:
        scip, bridge = self.model, self.bridge
        if scip.getLPSolstat() != SCIP_LPSOLSTAT.OPTIMAL:
            return SCIP_RESULT.DIDNOTRUN
        found = self._offer(bridge.arrays.current_values(), bridge.where())
        if bridge.model.heuristic and scip.getNBestSolsFound() > self.incumbents_seen:
            self.incumbents_seen = scip.getNBestSolsFound()
            found |= self._offer(bridge.values(scip.getBestSol()), "integer")
        return SCIP_RESULT.FOUNDSOL if found else SCIP_RESULT.DIDNOTFIND

    def _offer(self, values: np.ndarray, where: Where) -> bool:
        found = False
        for heuristic in self.bridge.model.heuristics(where):
            if (point := heuristic(values, where)) is not None:
                found |= self.model.trySol(self.bridge.solution(point, self), False)
        return found


class _Progress(pyscipopt.Eventhdlr):
    EVENTS = (SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.NODESOLVED, SCIP_EVENTTYPE.LPEVENT)

    def __init__(self, bridge: Bridge) -> None:
        self.bridge = bridge

    def eventinit(self) -> None:
        for event in self.EVENTS:
            self.model.catchEvent(event, self)

    def eventexec(self, event: Any) -> None:
        self.bridge.guarded(self._note, None)

    def _note(self) -> None:
        scip = self.model
        # The primal bound lags behind while a new best solution is being announced.
        objective = scip.getSolObjVal(scip.getBestSol()) if scip.getNSols() else np.inf
        self.bridge.trace.note(objective, scip.getDualbound())


class _HiddenRows(pyscipopt.Conshdlr):
    def __init__(self, bridge: Bridge, separate: Separator) -> None:
        self.bridge, self.separate = bridge, separate

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
        def check() -> Any:
            violated = self.separate(self.bridge.values(solution))
            return SCIP_RESULT.INFEASIBLE if len(violated) else SCIP_RESULT.FEASIBLE

        return self.bridge.guarded(check, SCIP_RESULT.INFEASIBLE)

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        return self.bridge.guarded(self._enforce, SCIP_RESULT.CUTOFF)

    def consenfops(self, constraints: Any, useful: int, infeasible: bool, *_: Any) -> Any:
        # A pseudo solution ignores new rows, so adding the same ones again would never end.
        if infeasible:
            return {"result": SCIP_RESULT.INFEASIBLE}
        return self.consenfolp()

    def _enforce(self) -> Any:
        violated = self.separate(self.bridge.arrays.current_values())
        self.bridge.arrays.add_constraints(violated)
        self.bridge.integer_cuts += len(violated)
        return SCIP_RESULT.CONSADDED if len(violated) else SCIP_RESULT.FEASIBLE

    def conslock(self, constraint: Any, kind: Any, positive: int, negative: int) -> None:
        # A hidden row may hold any variable with either sign.
        locks = positive + negative
        for variable in self.bridge.variables:
            self.model.addVarLocksType(self.model.getTransformedVar(variable), kind, locks, locks)


class _Cuts(pyscipopt.Sepa):
    def __init__(self, bridge: Bridge) -> None:
        self.bridge = bridge

    def sepaexeclp(self) -> dict[str, Any]:
        return self.bridge.guarded(self._add_cuts, SCIP_RESULT.DIDNOTRUN)

    def _add_cuts(self) -> Any:
        scip, variables = self.model, self.bridge.variables
        separate = self.bridge.model.separator(self.bridge.where())
        if separate is None:
            return SCIP_RESULT.DIDNOTRUN
        cuts = separate(self.bridge.arrays.current_values())
        # Cuts from every node would swell the LP, so SCIP may drop those that stay slack.
        removable = self.bridge.model.node_separator is not None
        for columns, coefficients, rhs in cuts.each():
            row = scip.createEmptyRowSepa(self, "cut", None, rhs, local=False, removable=removable)
            scip.cacheRowExtensions(row)
            for column, coefficient in zip(columns, coefficients, strict=True):
                scip.addVarToRow(row, scip.getTransformedVar(variables[column]), coefficient)
            scip.flushRowExtensions(row)
            infeasible = scip.addCut(row, forcecut=True)
            scip.releaseRow(row)
            self.bridge.lp_cuts += 1
            if infeasible:
                return SCIP_RESULT.CUTOFF
        return SCIP_RESULT.SEPARATED if len(cuts) else SCIP_RESULT.DIDNOTFIND
