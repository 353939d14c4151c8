"""Licences, parameters and endings. No test here reaches a licence server."""

import os
import sys

import gurobipy
import pytest
from oracle import optimum, random_problem

import obct
from obct.errors import InputError, LicenceBusyError, LicenceError
from obct.milo import solvers
from obct.milo.solvers import gurobi, gurobi_licence

PROBLEM = random_problem(1, rows=20, columns=6, classes=3, depth=2)
EXPIRED = "TYPE=NODE\nVERSION=9\nHOSTID=1234\nEXPIRATION=2020-01-01\nKEY=AAAAAAAA\n"


@pytest.fixture(autouse=True)
def no_licence_of_ones_own(monkeypatch, tmp_path):
    monkeypatch.delenv("GRB_LICENSE_FILE", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    yield
    solvers._auto_for_fit.cache_clear()
    gurobi_licence._takes_a_large_model.cache_clear()


def refuse_to_start(monkeypatch, code, text):
    class Refusing(gurobipy.Env):
        def start(self):
            raise gurobipy.GurobiError(code, text)

    monkeypatch.setattr(gurobipy, "Env", Refusing)
    gurobi_licence._takes_a_large_model.cache_clear()


def on_gurobi(method="flowoct", problem=PROBLEM, **settings):
    return obct.solve(problem, method, obct.Settings(solver="gurobi", **settings))


@pytest.mark.parametrize(
    ("text", "reason"), [(None, "Unable to open"), (EXPIRED, "expired 2020"), ("", "No HostID")]
)
def test_a_broken_licence_stops_a_study_and_only_warns_a_fit(text, reason, tmp_path, monkeypatch):
    licence = tmp_path / "license-server" / "tokens in use.lic"
    if text is not None:
        licence.parent.mkdir()
        licence.write_text(text)
    monkeypatch.setenv("GRB_LICENSE_FILE", str(licence))
    with pytest.raises(LicenceError, match=f"{reason}.*Fix the licence.*solver: scip") as caught:
        solvers.resolve_solver("auto")
    assert not isinstance(caught.value, LicenceBusyError)
    with pytest.warns(solvers.LicenceWarning, match=reason):
        assert obct.solve(random_problem(0, depth=1), "flowoct").solver == "scip"
    with pytest.raises(LicenceError, match=reason):
        on_gurobi()


def test_a_broken_licence_in_the_home_folder_counts_too(tmp_path):
    (tmp_path / "gurobi.lic").write_text(EXPIRED)
    gurobi_licence._takes_a_large_model.cache_clear()
    with pytest.raises(LicenceError, match="expired"):
        solvers.resolve_solver("auto")


def test_the_end_of_the_bundled_licence_is_no_fault_of_the_users(monkeypatch):
    refuse_to_start(monkeypatch, 10009, "License expired 2028-11-29")
    assert solvers.resolve_solver("auto") == "scip"
    with pytest.raises(LicenceError, match="expired"):
        solvers.check_solver("gurobi")


def test_a_missing_package_matters_only_with_a_licence(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    gurobi_licence._takes_a_large_model.cache_clear()
    assert solvers.resolve_solver("auto") == "scip"
    monkeypatch.setenv("GRB_LICENSE_FILE", os.devnull)
    with pytest.raises(LicenceError, match="gurobipy cannot be imported"):
        solvers.resolve_solver("auto")


def test_a_busy_licence_never_turns_a_study_to_scip(monkeypatch):
    refuse_to_start(monkeypatch, 10009, "All tokens currently in use")
    with pytest.raises(LicenceBusyError):
        solvers.resolve_solver("auto")
    with pytest.warns(solvers.LicenceWarning, match="tokens currently in use"):
        assert solvers.solver_for_fit("auto") == "scip"


def test_a_fit_without_a_solver_never_looks_for_a_licence(monkeypatch):
    monkeypatch.setattr(gurobi_licence, "has_full_licence", lambda: pytest.fail("it looked"))
    assert obct.solve(PROBLEM).status == "optimal"


@pytest.mark.parametrize(
    ("busy", "code", "text"),
    [
        (True, 10009, "Request denied: use limit (2) exceeded"),
        (True, 10009, "Single-use license. Another Gurobi process with pid 401 running."),
        (True, 10009, "Failed to connect to token server 'mismatch' (port 1) - license file 'a'."),
        (True, 10009, "Too many sessions, 5 active sessions for a baseline of 2"),
        (True, 10009, "Couldn't connect to server 'lic'"),
        (True, 10030, "Overage for too long, 4 active sessions and over the baseline"),
        (True, 10022, "Could not resolve host: lic (code 6)"),
        (True, 10023, "Job rejected"),
        (False, 10009, "Unable to open Gurobi license file '/o'neil/use limit/gurobi.lic'"),
        (False, 10009, "No Gurobi license found (user overage, host timeout, hostid 1, cores 2)"),
        (False, 10009, "No TOKENSERVER specified for TOKEN license"),
        (False, 10009, "HostID mismatch (licensed to 1, hostid is 2)"),
        (False, 10009, "Version number is 14.0, license is for version 9.0"),
        (False, 10009, "Request denied: license not valid for Gurobi version 14"),
        (False, 10009, "Request denied: user 'timeout' not in authorized user list"),
        (False, 10009, "Server must be on the same subnet"),
        (False, 10030, "License has expired"),
        (False, 10022, "Unauthorized access (status 401)"),
        (False, 10032, "Wrong password"),
    ],
)
def test_busy_is_told_from_broken_by_cause(busy, code, text):
    error = gurobi_licence.translate(code, text)
    assert type(error) is (LicenceBusyError if busy else LicenceError)
    assert text.rstrip(".") in str(error)


def test_the_licence_wait(monkeypatch):
    for text, seconds in (("", 600), ("0", 0), ("1e3", 1000)):
        monkeypatch.setenv("OBCT_LICENCE_WAIT", text)
        assert solvers.licence_wait_seconds() == seconds
    for text in ("10m", "-1", "inf", "nan"):
        monkeypatch.setenv("OBCT_LICENCE_WAIT", text)
        with pytest.raises(InputError, match="OBCT_LICENCE_WAIT"):
            solvers.licence_wait_seconds()


def test_parameters_are_converted_without_a_licence(monkeypatch, capfd):
    refuse_to_start(monkeypatch, 10009, "No licence")
    given = {"IntFeasTol": "1e-6", "mip_focus": "1", "Presolve": 2.0, "TimeLimit": "inf"}
    checked = solvers.checked_params("gurobi", given)
    assert repr(checked) == "{'IntFeasTol': 1e-06, 'MIPFocus': 1, 'Presolve': 2, 'TimeLimit': inf}"
    given = {"limits/nodes": "1e3", "limits/gap": "1e-2", "lp/presolving": "False"}
    assert repr([*solvers.checked_params("scip", given).values()]) == "[1000, 0.01, False]"
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    ("solver", "name", "value"),
    [
        *[("gurobi", "MIPFocus", value) for value in (9, 1.5, "fast", None, [1], 10**30)],
        *[("gurobi", "IntFeasTol", value) for value in ("1e-12", "nan")],
        ("gurobi", "WLSSecret", "x"),
        ("gurobi", "LogFile", 3),
        *[("scip", "limits/nodes", value) for value in (-5, 1.5, "many", 10**30)],
        ("scip", "lp/presolving", 2),
        *[("scip", "lp/initalgorithm", value) for value in ("z", "", "dual")],
    ],
)
def test_a_bad_value_is_refused_by_name(solver, name, value):
    with pytest.raises(InputError, match=name):
        solvers.checked_params(solver, {name: value})


def test_text_parameters_reach_the_solver():
    assert on_gurobi(solver_params={"IntFeasTol": "1e-6", "MIPFocus": "1"}).status == "optimal"


@pytest.mark.parametrize("method", ["flowoct", "benders"])
def test_objective_limits_keep_the_incumbent_and_a_true_bound(method):
    best = optimum(PROBLEM)[0]
    stopped = on_gurobi(method, solver_params={"BestObjStop": best + 3})
    assert stopped.status == "time_limit"
    assert stopped.error_bound <= best <= stopped.train_errors <= best + 3

    start = obct.solve(PROBLEM, "search").tree
    for cutoff in (best - 1.5, -1):
        cut_off = on_gurobi(method, solver_params={"Cutoff": cutoff}, warm_start=start)
        assert (cut_off.status, cut_off.train_errors) == ("time_limit", best)
        assert cut_off.error_bound < best


def test_missing_node_callbacks_are_reported(monkeypatch):
    assert on_gurobi("cut1-frac2").message == ""
    handle = gurobi._Callback._handle

    def as_on_a_compute_server(self, model, where):
        if where != gurobipy.GRB.Callback.MIPNODE:
            handle(self, model, where)

    monkeypatch.setattr(gurobi._Callback, "_handle", as_on_a_compute_server)
    result = on_gurobi("cut1-frac2")
    assert (result.status, result.train_errors) == ("optimal", optimum(PROBLEM)[0])
    assert solvers.NO_NODE_CALLBACKS in result.message
    assert on_gurobi("flowoct").message == ""
