"""The executor on a real Slurm, with a workflow of shell commands.

Snakemake has no retries here unless a test says so, so a run that succeeds has used none.
"""

import os
import shutil
import signal

import pytest
from cluster.toy import AS_USER, stand_in
from workspace import wait_until


def test_forgotten_jobs_are_done_resubmitted_or_failed_as_their_files_show(site, toy):
    cluster = site(settings="MinJobAge=2", cpus=2)
    names = ["done", "cancelled", "failed"]
    toy.start(cluster, *names, hold=names)
    jobs = {name: toy.running(name) for name in names}
    toy.snakemake.send_signal(signal.SIGSTOP)
    (toy.folder / "fail-failed").touch()
    cluster.run("scancel", jobs["cancelled"])
    wait_until(lambda: jobs["cancelled"] not in cluster.jobs())
    toy.release(*names)
    wait_until(lambda: not cluster.jobs(states="all"))
    toy.snakemake.send_signal(signal.SIGCONT)

    output = toy.finish(succeeds=False)
    assert [len(toy.calls(name)) for name in names] == [1, 2, 1]
    assert sorted(os.listdir(toy.folder / "results")) == ["cancelled", "done"]
    assert f"Slurm job {jobs['failed']} ended as FAILED. Its log says:\nobct: as asked" in output


def test_a_job_in_a_hidden_partition_is_followed(site, toy, tmp_path):
    cluster = site(partition="Hidden=YES")
    # Nothing is hidden from root, so squeue runs as an ordinary user.
    squeue = stand_in(toy.environment, tmp_path, "squeue", f"echo >> {tmp_path}/polls; {AS_USER}")
    toy.environment["SQUEUE_NAMES"] = "a filter of the user's own"
    toy.start(cluster, "a", hold="a")
    job = toy.running("a")
    assert cluster.run(squeue, "--noheader") == ""
    polls = len((tmp_path / "polls").read_text())
    toy.until(lambda: len((tmp_path / "polls").read_text()) >= polls + 2)
    toy.release("a")
    toy.finish()
    assert cluster.jobs(states="all") == [job]


@pytest.mark.parametrize("mode", ["CANCEL", "REQUEUE"])
def test_a_preempted_job_runs_again(site, toy, mode):
    cluster = site(preemption=mode)
    toy.start(cluster, "a", hold="a")
    first = toy.running("a")
    cluster.preempt(first)
    if mode == "REQUEUE":  # which Slurm would delay by two minutes
        wait_until(lambda: f"{first} BeginTime" in cluster.jobs("%i %r", "pending"))
        cluster.run("scontrol", "update", f"JobId={first}", "StartTime=now")
    second = toy.running("a", call=2)
    toy.release("a")
    assert ("was preempted" in toy.finish()) == (mode == "CANCEL")
    assert (first == second) == (mode == "REQUEUE")
    assert len(toy.calls("a")) == 2


def test_accounting_tells_how_forgotten_jobs_ended(site, toy):
    cluster = site(accounting=True, settings="MinJobAge=2")
    toy.start(cluster, "a", "b", hold="ab", slurm_status_command="sacct")
    cancelled, killed = toy.running("a"), toy.running("b")
    toy.snakemake.send_signal(signal.SIGSTOP)
    cluster.run("scancel", cancelled)
    (toy.folder / "fail-b").touch()
    toy.release("b")
    wait_until(lambda: not cluster.jobs(states="all"))
    states = ["CANCELLED by 0", "FAILED"]
    query = ["sacct", "-nXP", "--format=State", f"--jobs={cancelled},{killed}"]
    wait_until(lambda: sorted(cluster.run(*query).splitlines()) == states)
    # Without their logs, only the database can tell the two apart.
    shutil.rmtree(toy.folder / ".snakemake/slurm_logs")
    toy.release("a")
    toy.snakemake.send_signal(signal.SIGCONT)

    assert f"Slurm job {killed} ended as FAILED" in toy.finish(succeeds=False)
    assert [len(toy.calls(name)) for name in "ab"] == [2, 1]
    assert os.listdir(toy.folder / "results") == ["a"]


def test_a_submit_quota_is_waited_out_and_named_once(site, toy):
    cluster = site(accounting=True)
    cluster.manage("modify qos normal set MaxSubmitJobsPerUser=1")
    toy.start(cluster, *"abc")
    output = toy.finish()
    assert output.count("QOSMaxSubmitJobPerUserLimit") == 1
    assert [len(toy.calls(name)) for name in "abc"] == [1, 1, 1]


def test_an_outage_of_the_controller_is_waited_out_and_named_once(site, toy):
    cluster = site()
    toy.start(cluster, *"ab", hold="ab", jobs=1)
    toy.until(lambda: toy.calls("a") or toy.calls("b"))
    cluster.stop_controller()
    toy.until(lambda: "Slurm does not answer" in toy.output)
    cluster.start_controller()
    toy.release(*"ab")
    assert toy.finish().count("Slurm does not answer") == 1
    assert len(toy.calls("a")) == len(toy.calls("b")) == 1


def test_a_submission_whose_answer_is_lost_is_not_repeated(site, toy, tmp_path):
    cluster = site()
    lost = "echo 'sbatch: error: Socket timed out on send/recv operation' >&2; exit 1"
    stand_in(toy.environment, tmp_path, "sbatch", f'"$REAL" "$@"; {lost}')
    toy.start(cluster, "a", hold="a")
    toy.until(lambda: "is already queued" in toy.output)
    toy.release("a")
    toy.finish()
    assert len(cluster.jobs(states="all")) == 1


def test_a_restarted_run_takes_over_its_orphans_and_ctrl_c_cancels_them(site, toy):
    cluster = site()
    toy.start(cluster, *"abc", hold="abc")
    toy.until(lambda: len(cluster.jobs()) == 3)
    toy.snakemake.kill()
    toy.start(cluster, *"abc")
    toy.until(lambda: toy.output.count("is already queued") == 3)
    toy.snakemake.send_signal(signal.SIGINT)
    toy.finish(succeeds=False)
    wait_until(lambda: not cluster.jobs())
    assert cluster.jobs("%T", "all") == ["CANCELLED"] * 3


def test_site_settings_and_slurm_conf_reach_the_job_even_from_inside_a_job(site, toy):
    cluster = site(settings="Licenses=gurobi:1\nPartitionName=other Nodes=ALL")
    toy.environment["SLURM_JOB_ID"] = "999"
    resources = {"slurm_partition": "other", "slurm_account": "trees"}
    resources |= {"slurm_extra": "'--licenses=gurobi:1'"}
    settings = {"slurm_jobname_prefix": "mine", "slurm_exclude_failed_nodes": "first"}
    settings |= {"slurm_pass_command_as_script": True, "slurm_logdir": "logs"}
    toy.start(
        cluster, "a", default_resources=resources, slurm_keep_successful_logs=True, **settings
    )
    toy.finish()
    assert cluster.jobs("%P %a %W %N %.4j", "all") == ["other trees gurobi:1 second mine"]
    assert "other" in (toy.folder / "results/a").read_text()  # the job's own squeue
    assert [path.name for path in (toy.folder / "logs").rglob("*.log")] == ["1.log"]


def test_a_refusal_that_waiting_cannot_mend_uses_no_retries(site, toy):
    toy.start(site(), "a", retries=5, default_resources={"slurm_partition": "absent"})
    output = toy.finish(succeeds=False)
    assert "Invalid partition name" in output
    assert "Trying to restart" not in output


def test_a_job_that_is_always_cancelled_ends_as_a_failure(site, toy):
    cluster = site(partition="State=DOWN")
    toy.start(cluster, "a")
    toy.until(lambda: "waits for PartitionDown" in toy.output)
    wait_until(lambda: cluster.run("scancel", "--me") or toy.snakemake.poll() is not None)
    assert "ended as CANCELLED" in toy.finish(succeeds=False)
    assert len(cluster.jobs(states="all")) == 10
