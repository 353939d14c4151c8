"""Whole studies on a real Slurm, by the command that the manual gives."""

import os
import re
import time

from cluster.toy import stand_in
from workspace import Workspace, wait_until

PROFILE = ("--profile", "slurm")
# As version 0.1.0 wrote it, with a site's settings filled in.
RELEASED_PROFILE = {
    "executor": "slurm",
    "jobs": 200,
    "resources": {"gurobi_tokens": 1},
    "default-resources": {
        "slurm_partition": "other",
        "slurm_account": "trees",
        "slurm_extra": "'--licenses=gurobi:1'",
        "mem_mb": 2000,
        "disk_mb": 1000,
    },
    "retries": 5,
    "local-cores": 2,
    "slurm-status-command": "squeue",
    "latency-wait": 60,
}


def calls(space, does, depth=1):
    """The Slurm job and memory limit of each call of a method in trouble.py."""
    path = space.folder / f"calls-{does}-{depth}"
    return [line.split()[:2] for line in path.read_text().splitlines()] if path.exists() else []


def steps(cluster, fields):
    """Of each job so far, oldest first: its kind of output, and squeue's `fields`."""
    rows = map(
        str.split,
        sorted(cluster.jobs(f"%i %k {fields}", "all"), key=lambda row: int(row.split()[0])),
    )
    return [" ".join([output.split("/")[3], *others]) for _, output, *others in rows]


def test_the_literal_command_gives_the_local_results(site, tmp_path):
    cluster = site()
    config = {"depths": [2], "methods": ["flowoct", "cut2-frac1", "cart", "search"]}
    space = Workspace(tmp_path / "cluster", prefix=cluster.prefix, time_limit=600, **config)
    space.snakemake(*PROFILE)
    local = Workspace(tmp_path / "local", time_limit=600, **config)
    local.collect()

    compared = ["method", "status", "tree", "train_errors", "test_accuracy"]
    assert space.runs()[compared].equals(local.runs()[compared])
    assert (space.results / "report.html").exists()
    # One job for each MILO solve, and one that cart and search share.
    first, *others = steps(cluster, "%C %T")
    assert first == "node 1 COMPLETED"
    assert sorted(others) == ["compiled 1 COMPLETED"] + ["solved 1 COMPLETED"] * 3
    assert "Nothing to be done" in space.snakemake(*PROFILE)


def test_batches_and_chains_are_cut_to_the_partitions_time(site, study):
    cluster = site(partition="MaxTime=3")
    pareto = {"datasets": ["balance"], "methods": ["flowoct"], "depth": 2}
    methods = ["flowoct", "mcf1", "mcf2"]
    space = study(cluster, methods=methods, time_limit=60, pareto=pareto)
    plan = space.obct("plan")
    assert "Longest job that partition test allows: 3 minutes" in plan
    assert "Longest time request: 3 minutes" in plan
    assert "Slurm accepts a job of 3 minutes" in plan
    assert "Slurm" not in space.obct("plan", "--profile", "none")
    space.collect(*PROFILE)
    # Two limits of a minute fit a job, so the batch of three and the chain of three take two each.
    assert steps(cluster, "%l %T") == ["node 3:00 COMPLETED"] + ["solved 3:00 COMPLETED"] * 4
    assert [record["status"] for record in space.records()] == ["optimal"] * 6


def test_a_solve_that_cannot_fit_is_refused_before_any_job(site, study):
    cluster = site(partition="MaxTime=5", settings="PartitionName=tiny Nodes=ALL MaxMemPerNode=500")
    space = study(cluster, time_limit=600)
    too_long = "but partition test allows 5 minutes. Lower time_limit"
    assert too_long in space.obct("plan", succeeds=False)
    assert too_long in space.snakemake(*PROFILE, succeeds=False)
    tiny = ("--default-resources", "slurm_partition=tiny")
    output = space.snakemake(*PROFILE, *tiny, succeeds=False)
    assert "but partition tiny allows 500 MB. Set max_memory_mb" in output
    assert cluster.jobs(states="all") == []


def test_gurobi_with_the_released_profile(site, study):
    cluster = site(settings="Licenses=gurobi:2\nPartitionName=other Nodes=ALL")
    space = study(cluster, RELEASED_PROFILE, solver="gurobi", time_limit=100)
    space.environment["OBCT_LICENCE_WAIT"] = "3600"
    space.collect(*PROFILE)
    assert space.runs()[["solver", "status"]].values.tolist() == [["gurobi", "optimal"]] * 2
    assert steps(cluster, "%P %a %W") == [
        f"{step} other trees gurobi:1" for step in ("node", "solved", "solved")
    ]
    assert all(re.fullmatch(r"1:\d\d:00", limit) for limit in cluster.jobs("%l", "all"))
    # With one token, a job goes out only when the one before has ended.
    _, (_, _, first_ended), (_, second_submitted, _) = map(str.split, steps(cluster, "%V %e"))
    assert first_ended <= second_submitted


def test_a_licence_that_fails_on_the_nodes_stops_the_grid(site, study, tmp_path):
    prolog = tmp_path / "prolog"
    prolog.write_text("#!/bin/sh\necho export GRB_LICENSE_FILE=/only/on/the/login/node.lic\n")
    prolog.chmod(0o755)
    cluster = site(settings=f"TaskProlog={prolog}")
    space = study(cluster, solver="gurobi", methods=["flowoct", "search"])
    output = space.snakemake(*PROFILE, succeeds=False)
    assert re.search(r"obct: Gurobi's licence does not work .*/login/node\.lic", output)
    assert steps(cluster, "%T") == ["node FAILED"]


def test_a_folder_that_the_nodes_cannot_see_stops_the_grid(site, study, tmp_path):
    cluster = site(unshared=tmp_path)
    output = study(cluster).snakemake(*PROFILE, succeeds=False)
    assert f"can the compute nodes write to {tmp_path}/cluster?" in output
    assert steps(cluster, "%T") == ["node FAILED"]


def test_a_study_outlives_cancellation_preemption_and_a_killed_snakemake(site, study):
    cluster = site(preemption="CANCEL")
    # Two interruptions would use up both attempts, and the first would end Snakemake.
    methods = ["trouble:BEHAVE", "trouble:WAIT"]
    space = study(cluster, methods=methods, depths=[6], time_limit=600, attempts=2)
    with (space.folder / "output").open("w") as output:
        snakemake = space.start("-m", "snakemake", *PROFILE, "--retries=0", output=output)

    def job_of_call(number):
        wait_until(lambda: len(calls(space, "wait", 6)) >= number or snakemake.poll())
        return calls(space, "wait", 6)[number - 1][0]

    try:
        wait_until(space.record_paths)
        cluster.run("scancel", job_of_call(1))
        cluster.preempt(job_of_call(2))
        orphan = job_of_call(3)
    finally:
        snakemake.kill()
        snakemake.wait()
    status = space.obct("status")
    assert "1 of 2 solves finished" in status
    assert "Slurm jobs: 1 running, 0 waiting" in status
    assert "running: balance, seed 1, depth 6, trouble:WAIT" in status

    space.snakemake(*PROFILE, "--unlock")
    with space.start("-m", "snakemake", *PROFILE, "--until", "collect") as resumed:
        try:
            assert any(f"already queued with SLURM jobid {orphan} " in x for x in resumed.stdout)
        finally:
            (space.folder / "go").touch()
            output = resumed.stdout.read()
    assert resumed.returncode == 0, output
    assert space.runs().status.tolist() == ["heuristic", "heuristic"]
    assert [len(calls(space, does, 6)) for does in ("behave", "wait")] == [1, 3]


def test_status_gives_slurms_reason_for_a_job_that_cannot_start(site, study):
    cluster = site(partition="State=DOWN")
    space = study(cluster)
    with space.start("-m", "snakemake", *PROFILE) as snakemake:
        try:
            assert any("waits for PartitionDown" in line for line in snakemake.stdout)
            assert "PartitionDown: 1, such as job 1. The partition" in space.obct("status")
        finally:
            snakemake.kill()


def test_failures_get_more_memory_then_a_record_then_a_retry(site, study):
    methods = ["trouble:HOG", "trouble:VANISH", "trouble:BEHAVE"]
    space = study(site(), methods=methods, attempts=2)
    space.snakemake(*PROFILE)

    assert space.runs().status.tolist() == ["out_of_memory", "error", "heuristic"]
    assert (space.results / "report.html").exists()
    first, second = (float(limit) for _, limit in calls(space, "hog"))
    assert second > 2 * first
    # It shared each failed job, and was not solved again with them.
    assert len(calls(space, "behave")) == 1
    assert "out_of_memory: balance, seed 1, depth 1, trouble:HOG" in space.obct("status")

    assert "Cleared 2 failed solves" in space.obct("retry")
    assert {"balance 1 1 trouble+HOG", "balance 1 1 trouble+VANISH"} == {
        name for name in space.stale() if " " in name
    }


def test_a_site_that_forbids_mem_gets_the_estimate_per_cpu(site, study, tmp_path):
    cluster = site(partition="MaxMemPerCPU=1500", cpus=2)
    space = study(cluster, methods=["trouble:HOG"], attempts=2)
    forbid = 'case " $* " in *" --mem"[=\\ ]*) echo "Memory goes by CPU here" >&2; exit 1; esac'
    stand_in(space.environment, tmp_path, "sbatch", f'{forbid}; exec "$REAL" "$@"')
    refusal = space.obct("plan", succeeds=False)
    assert "Memory goes by CPU here" in refusal
    assert "set mem_mb_per_cpu" in refusal

    space.edit("slurm/config.yaml", "  mem_mb: 2000", "  mem_mb: 2000\n  mem_mb_per_cpu: 700")
    assert "Slurm accepts" in space.obct("plan")
    space.collect(*PROFILE)
    # Slurm spreads the doubled request over two CPUs. 300 MB of each job are Snakemake's.
    assert steps(cluster, "%C %m")[1:] == ["solved 1 1100M", "solved 2 1100M"]
    assert [float(limit) for _, limit in calls(space, "hog")] == [800, 1900]


def test_a_module_with_a_prefix_runs_on_the_cluster_that_the_profile_names(site, study, tmp_path):
    cluster = site(partition="MaxTime=2", accounting=True)
    cluster.add_cluster("far", partition="MaxTime=4")
    space = study(cluster, methods=["trouble:WAIT"], time_limit=120)
    assert "partition test allows 2 minutes" in space.obct("plan", succeeds=False)
    space.environment["SBATCH_CLUSTERS"] = "far"
    assert "partition test allows: 4 minutes" in space.obct("plan")
    del space.environment["SBATCH_CLUSTERS"]

    (tmp_path / "Snakefile").write_text(
        'module trees:\n snakefile: "cluster/Snakefile"\n config: config\n prefix: "cluster"\n'
        "use rule * from trees as trees_*"
    )
    outer = Workspace(tmp_path, prefix=cluster.prefix, parts=(), **space.config)
    options = ["--profile=cluster/slurm", "--until=trees_collect"]
    options += ["--set-resources", "trees_solve:clusters=far", "trees_solve:mem_mb=900"]
    with (tmp_path / "output").open("w") as output:
        snakemake = outer.start("-m", "snakemake", *options, output=output)
    try:
        wait_until(lambda: calls(space, "wait") or snakemake.poll())
        status = space.obct("status")
        (space.folder / "go").touch()
        assert snakemake.wait(180) == 0, (tmp_path / "output").read_text()
    finally:
        snakemake.kill()
    assert "Slurm jobs: 1 running, 0 waiting" in status
    assert cluster.run("squeue", "-Mfar", "-htall", "-o%l %T").endswith("4:00 COMPLETED")
    # The job holds less than our estimate, and the solve keeps to that.
    assert [float(limit) for _, limit in calls(space, "wait")] == [600]
    assert space.runs().status.tolist() == ["heuristic"]


def test_a_study_finishes_although_its_files_are_dated_ahead(site, study):
    space = study(site(), methods=["flowoct"])
    space.snakemake(*PROFILE, "--until", "split")
    ahead = time.time() + 7200
    for path in space.results.rglob("*"):
        os.utime(path, (ahead, ahead))
    space.snakemake(*PROFILE)
    assert space.runs().status.tolist() == ["optimal"]
    assert (space.results / "report.html").exists()
    assert "Nothing to be done" in space.snakemake(*PROFILE)
