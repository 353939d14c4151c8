"""No secret of a licence may reach what a study stores or prints."""

import gurobipy
import pyscipopt
import pytest
from workspace import SMALL, Workspace

from obct.errors import InputError
from obct.milo.solvers import checked_params
from obct.milo.solvers.parameters import is_secret
from obct.study.config import checked

SECRET = "s3cr3t-value"
# Gurobi's parameters that take text, and name only a file, a host, a group or a job.
HARMLESS = {"LogFile", "NodefileDir", "ResultFile", "SolFiles", "JobID", "UserName", "WorkerPool"}
HARMLESS |= {"CSAppName", "CSGroup", "CSManager", "CSRouter", "CloudHost", "CloudPool"}
HARMLESS |= {"ComputeServer", "TokenServer"}


def text_parameters():
    """From Gurobi's own list, so that a new version's have to be judged too."""
    with gurobipy.Env(empty=True) as env:
        names = (name for name in dir(gurobipy.GRB.Param) if not name.startswith("_"))
        return {name for name in names if isinstance(env.getParam(name), str)}


def test_each_of_gurobis_text_parameters_is_harmless_or_refused_whichever_solver_runs():
    secrets = text_parameters() - HARMLESS
    assert {"WorkerPassword", "WLSSecret"} <= secrets
    for name in [*secrets, "LicenseID", "worker_password", "PASSWORD", "CLOUDKEY"]:
        with pytest.raises(InputError, match=f"{name} is a secret") as in_study:
            checked(SMALL | {"solver_params": {"gurobi": {name: SECRET}}})
        with pytest.raises(InputError, match=name) as in_fit:
            checked_params("gurobi", {name: SECRET})
        assert SECRET not in f"{in_study.value} {in_fit.value}"


def test_no_other_parameter_is_taken_for_a_secret():
    others = {*dir(gurobipy.GRB.Param), *pyscipopt.Model().getParams()} - text_parameters()
    assert set(filter(is_secret, others | HARMLESS)) == {"LicenseID"}


def test_a_secret_reaches_no_record_log_or_config(tmp_path):
    space = Workspace(tmp_path, solver="gurobi", methods=["flowoct"])
    given = f"solver_params={{gurobi: {{WorkerPassword: {SECRET}}}}}"
    printed = space.snakemake("--config", "solver=scip", given, succeeds=False)
    assert "WorkerPassword is a secret" in printed

    # Where the refusal says to put it.
    names = ("WorkerPassword", "ServerPassword", "CSAPISecret", "CSAuthToken")
    (tmp_path / "gurobi.env").write_text("".join(f"{name} {SECRET}\n" for name in names))
    printed += space.collect()
    assert space.runs().status.tolist() == ["optimal"]
    assert SECRET not in printed
    written = [*space.results.rglob("*"), *tmp_path.glob(".snakemake/**/*")]
    assert [
        path for path in written if path.is_file() and SECRET.encode() in path.read_bytes()
    ] == []
