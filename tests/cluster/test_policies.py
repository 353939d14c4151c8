"""Sites that refuse jobs, or keep them waiting, for reasons that obct has no list of."""

import re
from types import SimpleNamespace

import pytest
from cluster.toy import stand_in
from workspace import wait_until

from obct.site import refusals, waiting
from obct.site.slurm import QueuedJob


def test_a_default_account_that_may_submit_nothing_stops_the_run(site, toy, study):
    cluster = site(accounting=True)
    cluster.manage("modify user root set MaxSubmitJobs=0")
    cluster.manage("add account trees")
    cluster.manage("add user root account=trees")
    wait_until(lambda: cluster.ask("sbatch", "--test-only", "--wrap=:") is None)
    wait_until(lambda: cluster.ask("sbatch", "--test-only", "-Atrees", "--wrap=:") is not None)
    # The job that Snakemake itself runs in will not end to make room.
    own_job = cluster.run("sbatch", "--parsable", "-Atrees", "--hold", "--wrap=:", cwd=toy.folder)
    toy.environment["SLURM_JOB_ID"] = own_job
    toy.start(cluster, *"abc", retries=5)
    run = toy.finish(succeeds=False)
    cluster.run("scancel", own_job)

    space = study(cluster)
    for output in (run, space.obct("plan", succeeds=False)):
        assert "AssocMaxSubmitJobLimit" in output
        assert "slurm_account is not set" in output
        assert "Your accounts are: root, trees." in output
    space.edit("slurm/config.yaml", "  mem_mb: 2000", "  mem_mb: 2000\n  slurm_account: trees")
    assert "Slurm accepts a job" in space.obct("plan")
    assert cluster.jobs(states="all") == [own_job]


@pytest.mark.parametrize("polling_seconds", [0, 10, 600])
def test_the_pauses_before_giving_up_add_up_to_under_two_minutes(polling_seconds, monkeypatch):
    monkeypatch.setattr(refusals, "time", SimpleNamespace(monotonic=lambda: 0))
    patience, pauses = refusals.Patience(polling_seconds), []
    while not patience.is_last_try:
        patience.pause(counts=True)
        pauses.append(patience.seconds_to_next_try)
    assert len(pauses) == refusals.TRIES - 1
    assert min(pauses) > 0
    assert sum(pauses) < 120


def test_a_refusal_that_passes_costs_no_retry(site, toy, tmp_path):
    sbatch = f"""
        [ -e {tmp_path}/refused ] && exec "$REAL" "$@"
        touch {tmp_path}/refused
        echo 'sbatch: error: Unexpected message received' >&2; exit 1
    """
    stand_in(toy.environment, tmp_path, "sbatch", sbatch)
    cluster = site()
    toy.start(cluster, "a", retries=0)
    assert "Unexpected message received" in toy.finish()
    assert cluster.jobs(states="all") == toy.calls("a")
    assert len(toy.calls("a")) == 1


def test_any_refusal_is_tried_again_and_no_job_is_submitted_twice(site, toy, tmp_path):
    cluster = site(settings="MinJobAge=2")
    # The third try makes a job, and fails only once Slurm has run and forgotten it.
    sbatch = f"""
        echo >> {tmp_path}/tries
        if [ $(wc -l < {tmp_path}/tries) = 3 ]; then
            "$REAL" "$@"
            while [ -n "$(squeue -h -t all)" ]; do sleep 0.2; done
        fi
        echo 'sbatch: error: Words that nobody has seen before' >&2; exit 1
    """
    stand_in(toy.environment, tmp_path, "sbatch", sbatch)
    toy.start(cluster, "a")
    assert "Words that nobody has seen before" in toy.finish()
    assert len(toy.calls("a")) == 1
    assert (tmp_path / "tries").read_text() == "\n" * 3


def test_a_job_that_is_always_refused_holds_up_no_other(site, toy, tmp_path):
    refuse = """case "$*" in *"--mem 3000"*) echo 'Not so much' >&2; exit 1; esac"""
    stand_in(toy.environment, tmp_path, "sbatch", f'{refuse}; exec "$REAL" "$@"')
    toy.start(site(), "large", "a", "b")
    assert "with none of your jobs in the queue: Not so much" in toy.finish(succeeds=False)
    assert [len(toy.calls(name)) for name in ("large", "a", "b")] == [0, 1, 1]


def test_each_job_names_only_the_partitions_that_hold_it(site, toy, tmp_path):
    settings = """
        EnforcePartLimits=ALL
        PartitionName=small Nodes=ALL MaxMemPerNode=1000
        PartitionName=brief Nodes=ALL MaxTime=1
        PartitionName=theirs Nodes=ALL AllowAccounts=others
    """
    stand_in(toy.environment, tmp_path, "sbatch", f'echo "$*" >> {tmp_path}/calls; "$REAL" "$@"')
    resources = {"slurm_partition": "small,brief,theirs,test"}
    toy.start(site(settings=settings), "a", "large", default_resources=resources)
    toy.finish()
    # Time and memory are read beforehand. Any other limit shows when sbatch refuses.
    named = re.findall(r"--comment results/(\w+) -p (\S+)", (tmp_path / "calls").read_text())
    assert [names for job, names in named if job == "a"] == ["small,theirs,test", "small,test"]
    assert [names for job, names in named if job == "large"] == ["theirs,test", "test"]


def test_a_policy_that_lets_no_job_start_is_named_and_the_wait_never_falls_silent(site, toy):
    cluster = site(accounting=True)
    cluster.manage("modify qos normal set MinTRESPerJob=cpu=2")
    wait_until(lambda: "MinTRESPJ=cpu=2" in cluster.run("scontrol", "show", "assoc_mgr"))
    with (toy.folder / "Snakefile").open("a") as file:
        file.write("import obct.site.waiting\nobct.site.waiting.LONGEST_SILENCE_SECONDS = 1\n")
    toy.start(cluster, "a")
    toy.until(lambda: "waits for QOSMinCpuNotSatisfied. None of your jobs runs" in toy.output)
    toy.until(lambda: toy.output.count("1 waiting\n  QOSMinCpuNotSatisfied: 1") >= 2)


def test_a_closed_partition_is_waited_for(site, toy):
    cluster = site()
    cluster.run("scontrol", "update", "PartitionName=test", "State=DRAIN")
    toy.start(cluster, "a")
    toy.until(lambda: "the rest wait, as the partition takes no jobs at present" in toy.output)
    cluster.run("scontrol", "update", "PartitionName=test", "State=UP")
    toy.finish()


def test_a_policy_is_no_obstacle_while_one_of_the_users_jobs_runs():
    ours = [QueuedJob("1", "PENDING", "QOSGrpCPURunMinutesLimit", "")]
    ours += [QueuedJob("2", "PENDING", "Priority", "")]
    assert list(waiting.obstacles(ours, ours)) == ["QOSGrpCPURunMinutesLimit"]
    assert waiting.obstacles(ours, [*ours, QueuedJob("3", "RUNNING", "None", "")]) == {}


def test_the_silence_is_broken_every_three_minutes_without_progress():
    said, now = [], 0
    voice = waiting.Voice(lambda text: said.append((now, text)), lambda: now)
    for now in range(0, 700, 10):
        if now == 400:
            voice.note_progress()
        voice.break_silence(["why"])
    assert said == [
        (at, f"No job has been submitted or has ended for {minutes} minutes.\nwhy")
        for at, minutes in [(180, 3), (360, 6), (580, 3)]
    ]
