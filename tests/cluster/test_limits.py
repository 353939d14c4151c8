"""What a study learns from Slurm itself: its limits, why jobs wait, and how they ended."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from cluster.toy import AS_USER, stand_in
from workspace import SMALL, wait_until

from obct.errors import InputError
from obct.site import slurm
from obct.site.limits import Limits, Site, read_site
from obct.site.target import Target, profile_target
from obct.site.waiting import queue_summary
from obct.study.config import checked
from obct.study.grid import Study
from obct.study.plan import make_plan
from obct.study.standing import Standing

PARTITIONS = """
NodeName=large NodeHostname=localhost Port=17103 CPUs=4 RealMemory=64000
PartitionName=short Nodes=first MaxTime=30 Hidden=YES
PartitionName=long Nodes=first,large MaxTime=2-01:30:00 MaxMemPerNode=3000
PartitionName=thin Nodes=large MaxMemPerCPU=500
"""


def evaluate(cluster, expression, **options):
    imports = "from obct.site.limits import *; from obct.site.waiting import *; import json"
    script = f"{imports}; print(json.dumps({expression}))"
    return json.loads(cluster.run(sys.executable, "-c", script, **options))


def test_limits_are_those_of_the_chosen_partition(site):
    cluster = site(partition="Nodes=first,second MaxTime=5", settings=PARTITIONS)
    test = ["test", 5, 4000, "partition test", "partition test"]
    short = ["short", 30, 4000, "partition short", "partition short"]
    long = ["long", 2970, 3000, "partition long", "partition long"]
    thin = ["thin", None, 2000, "", "partition thin"]
    expected = {"": [test], "short": [short], "thin": [thin], "short,long": [short, long]}
    each = f"{{p: read_site(Target(p)).partitions for p in {list(expected)}}}"
    assert evaluate(cluster, each) == expected
    with pytest.raises(
        AssertionError, match="Unknown slurm_partition 'shrot'; did you mean 'short'"
    ):
        evaluate(cluster, "read_site(Target('shrot'))")


def test_the_memory_that_a_node_keeps_for_the_system_is_left_out(site):
    cluster = site(node="MemSpecLimit=1000")
    assert evaluate(cluster, "read_site(Target()).partitions[0].memory_mb") == 3000
    accepted = [
        cluster.ask("sbatch", "--test-only", f"--mem={mb}", "--wrap=:") for mb in (3000, 3001)
    ]
    assert accepted == ["", None]


def test_what_can_be_read_applies_where_the_nodes_are_private(site, tmp_path):
    cluster = site(partition="MaxTime=5 MaxMemPerNode=3500", settings="PrivateData=nodes")
    stand_in(environment := dict(os.environ), tmp_path, "scontrol", AS_USER)
    _, [limits], [warning] = evaluate(cluster, "read_site(Target())", env=environment)
    assert limits[:3] == ["test", 5, 3500]
    assert warning.startswith("Slurm does not show the memory of its nodes")


def test_each_job_fits_one_partition_in_both_time_and_memory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    large, long = (
        Limits("large", 3, 8000, "large", "large"),
        Limits("long", 60, 1000, "long", "long"),
    )

    def plan(**config):
        standing = Standing(Study(checked(SMALL | config)))
        return make_plan(standing, Site(partitions=[large, long]))

    # Only `large` has the memory for cart, so a batch with it is cut to that partition's time.
    planned = plan(methods=["flowoct", "mcf1", "mcf2", "cart"], time_limit=60)
    requests = [(len(solves), *planned.request(solves)) for solves in planned.jobs.values()]
    assert requests == [(3, 11, 800), (1, 3, 1100)]
    with pytest.raises(InputError, match="may need 1,100 MB, but long allows 1,000 MB"):
        plan(methods=["cart"], time_limit=600)


def test_limits_in_the_accounting_database_agree_with_what_slurm_accepts(site):
    cluster = site(partition="MaxTime=60", accounting=True)
    cluster.manage("modify qos normal set Flags=DenyOnLimit")  # refuse, rather than queue for ever
    cluster.manage("add qos brief MaxWall=10 MaxTRESPerJob=mem=2G Flags=DenyOnLimit")
    cluster.manage("add qos exempt MaxWall=90 Flags=DenyOnLimit,PartitionTimeLimit")
    cluster.manage("modify user root set qos+=brief,exempt MaxWall=20")
    each = "[read_site(Target(qos=q)).partitions[0][1:] for q in ('', 'brief', 'exempt')]"
    found = evaluate(cluster, each)
    assert found == [
        [20, 4000, "account root in partition test", "partition test"],
        [10, 2048, "QOS brief in partition test", "QOS brief in partition test"],
        [90, 4000, "QOS exempt in partition test", "partition test"],
    ]

    def accepts(qos, minutes, memory_mb):
        options = [f"--qos={qos}", f"--time={minutes}", f"--mem={memory_mb}"]
        return cluster.ask("sbatch", "--test-only", *options, "--wrap=true") is not None

    wait_until(lambda: not accepts("normal", 21, 1), 30)
    for qos, (minutes, memory_mb, *_) in zip(["normal", "brief", "exempt"], found, strict=True):
        assert accepts(qos, minutes, memory_mb)
        assert not accepts(qos, minutes + 1, memory_mb)
        assert not accepts(qos, minutes, memory_mb + 1)


def test_a_run_waits_for_the_controller_to_learn_the_limits(site):
    cluster = site(partition="MaxTime=5")
    cluster.stop_controller()
    script = "from obct.site.limits import *; print(wait_for_site(Target())[1][0].minutes)"
    command = [*cluster.prefix, sys.executable, "-c", script]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as asking:
        first_line = asking.stderr.readline()
        cluster.start_controller()
        assert b"Slurm does not answer" in first_line
        assert asking.stdout.read() == b"5\n"


def test_the_queue_is_summed_up_with_slurms_reasons(site, tmp_path):
    cluster = site(partition="MaxTime=5")

    def submit(output, *options, cwd=tmp_path):
        options = ["--parsable", "--mem=10", f"--comment={output}", *options]
        return cluster.run("sbatch", *options, "--wrap=sleep 600", cwd=cwd)

    submit("results/one/a")
    too_long, held = submit("results/one/b", "--time=6"), submit("results/one/c", "--hold")
    submit("results/one-more/a", "--hold")
    submit("results/one/d", "--hold", cwd=tmp_path.parent)
    wait_until(lambda: "PartitionTimeLimit" in cluster.jobs("%r") and cluster.jobs(states="R"))
    lines = evaluate(cluster, "queue_summary(Path('results/one'))", cwd=tmp_path)
    assert lines[0] == "Slurm jobs: 1 running, 2 waiting"
    assert lines[1].startswith("  JobHeld")
    assert f"job {held}. It is held" in lines[1]
    assert lines[2].startswith(f"  PartitionTimeLimit: 1, such as job {too_long}. It asks for more")
    assert len(lines) == 3


@pytest.mark.parametrize(
    ("last_words", "expected"),
    [
        ("error: *** JOB 7 ON n1 CANCELLED AT 2025-01-01T10:00:00 ***", "interrupted"),
        ("*** JOB 7 ON n1 CANCELLED AT 2025-01-01T10:00:00 DUE TO PREEMPTION ***", "interrupted"),
        ("*** JOB 7 ON n1 CANCELLED AT 2025-01-01T10:00:00 DUE TO TIME LIMIT ***", "interrupted"),
        ("*** JOB 7 ON n1 CANCELLED AT 2025-01-01T10:00:00 DUE TO NODE FAILURE, SEE", "failed"),
        ("Exceeded job memory limit\n*** JOB 7 ON n1 CANCELLED AT 2025-01-01", "out_of_memory"),
        ("error: Detected 1 oom_kill event in StepId=7.batch.", "out_of_memory"),
        ("Segmentation fault", "failed"),
    ],
)
def test_a_forgotten_jobs_log_tells_how_it_ended(last_words, expected, tmp_path, monkeypatch):
    (tmp_path / "7.log").write_text("solving\n" * 5000 + last_words)
    monkeypatch.setenv(slurm.LOGS_VARIABLE, str(tmp_path))
    assert slurm.ending("7") == expected


def test_without_slurm_there_are_no_limits_and_no_jobs():
    with pytest.raises(slurm.NoSlurmError):
        read_site(Target("short"))
    assert queue_summary(Path("results/one")) == []


PROFILES = {
    "executor: slurm": Target(),
    "default-resources: {slurm_partition: a, slurm_account: 12}": Target("a", "12"),
    "default-resources: ['slurm_partition=\"a,b\"', qos=low]": Target("a,b", qos="low"),
    "default-resources: {slurm_partition: a}\nset-resources: {solve: {slurm_partition: b}}": Target(
        "b"
    ),
    "set-resources: ['solve:slurm_partition=b']\nslurm-qos: low": Target("b", qos="low"),
    "default-resources: {slurm_partition: \"'a' if attempt > 1 else 'b'\"}": Target("*"),
    "default-resources: {clusters: far, mem_mb_per_cpu: 1, cpus_per_task: 2}": Target(
        cluster="far", cpus=2, memory_is_per_cpu=True
    ),
    "default-resources: {slurm_extra: \"'-M far'\", constraint: avx}\nslurm-reservation: r": Target(
        cluster="far", options="--constraint=avx --reservation=r -M far"
    ),
}


@pytest.mark.parametrize("profile", PROFILES)
def test_a_profile_selects_a_target(profile, tmp_path):
    (tmp_path / "config.yaml").write_text(profile)
    assert profile_target(tmp_path) == PROFILES[profile]


def test_an_unreadable_profile_is_named(tmp_path):
    with pytest.raises(InputError, match="Cannot read the profile"):
        profile_target(tmp_path)


def test_the_command_line_goes_before_the_profile(site, tmp_path):
    cluster = site(settings=PARTITIONS)
    (tmp_path / "Snakefile").write_text(
        "import obct_slurm\nprint(obct_slurm.site())\nrule solve:\n  shell: ':'"
    )
    (tmp_path / "config.yaml").write_text(
        "executor: slurm\njobs: 1\ndefault-resources: {slurm_partition: long}"
    )
    options = ["--dry-run", "--profile", ".", "--set-resources", "solve:slurm_partition=short"]
    assert "minutes=30," in cluster.run(sys.executable, "-m", "snakemake", *options, cwd=tmp_path)
