"""What a study learns from Slurm itself: its limits, why jobs wait, and how they ended."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from workspace import wait_until

from obct.errors import InputError
from obct.site import slurm
from obct.site.limits import Limits, Target, profile_target, site_limits

PARTITIONS = """
NodeName=large NodeHostname=localhost Port=17103 CPUs=4 RealMemory=64000
PartitionName=short Nodes=first MaxTime=30 Hidden=YES
PartitionName=long Nodes=first,large MaxTime=2-01:30:00 MaxMemPerNode=3000
PartitionName=thin Nodes=large MaxMemPerCPU=500
"""


def evaluate(cluster, expression, cwd=None):
    imports = "from obct.site.limits import *; from obct.site.slurm import *; import json"
    script = f"{imports}; print(json.dumps({expression}))"
    return json.loads(cluster.run(sys.executable, "-c", script, cwd=cwd))


def test_limits_are_those_of_the_chosen_partition(site):
    cluster = site(partition="Nodes=first,second MaxTime=5", settings=PARTITIONS)
    expected = {
        "": [5, 4000, "partition test", "partition test"],
        "short": [30, 4000, "partition short", "partition short"],
        "long": [2970, 3000, "partition long", "partition long"],
        "thin": [None, 2000, "", "partition thin"],
        "short,long": [2970, 4000, "partition long", "partition short"],
    }
    assert evaluate(cluster, f"{{p: site_limits(Target(p)) for p in {list(expected)}}}") == expected
    with pytest.raises(
        AssertionError, match="Unknown slurm_partition 'shrot'; did you mean 'short'"
    ):
        evaluate(cluster, "site_limits(Target('shrot'))")


def test_limits_in_the_accounting_database_agree_with_what_slurm_accepts(site):
    cluster = site(partition="MaxTime=60", accounting=True)
    cluster.manage("modify qos normal set Flags=DenyOnLimit")  # refuse, rather than queue for ever
    cluster.manage("add qos brief MaxWall=10 MaxTRESPerJob=mem=2G Flags=DenyOnLimit")
    cluster.manage("add qos exempt MaxWall=90 Flags=DenyOnLimit,PartitionTimeLimit")
    cluster.manage("modify user root set qos+=brief,exempt MaxWall=20")
    found = evaluate(cluster, "[site_limits(Target(qos=q)) for q in ('', 'brief', 'exempt')]")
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
    script = "from obct.site.limits import *; print(site_limits(Target(), wait=True).minutes)"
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
    lines = evaluate(cluster, "queue_summary(Path('results/one'))", tmp_path)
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
    assert site_limits(Target("short"), wait=True) == Limits()
    assert slurm.queue_summary(Path("results/one")) == []


PROFILES = {
    "executor: slurm": Target(),
    "default-resources: {slurm_partition: a, slurm_account: 12}": Target("a", "12"),
    "default-resources: ['slurm_partition=\"a,b\"', qos=low]": Target("a,b", qos="low"),
    "default-resources: {slurm_partition: a}\nset-resources: {solve: {slurm_partition: b}}": Target(
        "b"
    ),
    "set-resources: ['solve:slurm_partition=b']\nslurm-qos: low": Target("b", qos="low"),
    "default-resources: {slurm_partition: \"'a' if attempt > 1 else 'b'\"}": Target("*"),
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
        "import obct_slurm\nprint(obct_slurm.limits())\nrule solve:\n  shell: ':'"
    )
    (tmp_path / "config.yaml").write_text(
        "executor: slurm\njobs: 1\ndefault-resources: {slurm_partition: long}"
    )
    options = ["--dry-run", "--profile", ".", "--set-resources", "solve:slurm_partition=short"]
    assert "minutes=30," in cluster.run(sys.executable, "-m", "snakemake", *options, cwd=tmp_path)
