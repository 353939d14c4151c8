"""A workflow of shell commands under our executor, and stand-ins for Slurm's commands."""

import os
import shutil
import subprocess
import sys

import yaml
from workspace import ROOT, wait_until

AS_USER = 'exec setpriv --reuid=65534 --regid=65534 --clear-groups "$REAL" "$@"'
# The job `NAME` notes its Slurm id, waits while `hold-NAME` exists, and fails if `fail-NAME` does.
SNAKEFILE = """
import obct_slurm

obct_slurm.install()

rule solve:
    output: "results/{name}"
    resources: runtime=5, mem_mb=lambda wildcards: 3000 if wildcards.name == "large" else 100
    shell:
        "echo $SLURM_JOB_ID >> calls-{wildcards.name}; "
        "while [ -e hold-{wildcards.name} ]; do sleep 0.1; done; "
        "if [ -e fail-{wildcards.name} ]; then echo 'obct: as asked' >&2; exit 1; fi; "
        "squeue > {output}"
"""


class Toy:
    def __init__(self, folder):
        self.folder, self.processes, self.environment = folder, [], dict(os.environ)
        (folder / "Snakefile").write_text(SNAKEFILE)

    def start(self, cluster, *names, hold=(), **settings):
        profile = yaml.safe_load((ROOT / "slurm/config.yaml").read_text())
        profile |= {"retries": 0, "slurm-init-seconds-before-status-checks": 1}
        profile |= {"keep-going": True, "rerun-incomplete": True, "nolock": True}
        profile |= {key.replace("_", "-"): value for key, value in settings.items()}
        (self.folder / "profile.yaml").write_text(yaml.safe_dump(profile))
        for name in hold:
            (self.folder / f"hold-{name}").touch()
        command = [sys.executable, "-m", "snakemake", *(f"results/{name}" for name in names)]
        with (self.folder / "output").open("w") as output:
            self.snakemake = subprocess.Popen(
                [*cluster.prefix, *command, "--profile", "profile.yaml"],
                cwd=self.folder,
                env=self.environment,
                stdout=output,
                stderr=output,
            )
        self.processes.append(self.snakemake)

    @property
    def output(self):
        return (self.folder / "output").read_text()

    def until(self, condition):
        wait_until(lambda: condition() or self.snakemake.poll() is not None)
        assert condition(), self.output

    def calls(self, name):
        path = self.folder / f"calls-{name}"
        return path.read_text().split() if path.exists() else []

    def running(self, name, call=1):
        """The id of the Slurm job that makes this call, once it has."""
        self.until(lambda: len(self.calls(name)) >= call)
        return self.calls(name)[call - 1]

    def release(self, *names):
        for name in names:
            (self.folder / f"hold-{name}").unlink()

    def finish(self, succeeds=True):
        assert (self.snakemake.wait(180) == 0) == succeeds, self.output
        return self.output


def stand_in(environment, folder, command, script):
    """Put a shell script before a command on the PATH. It finds the command itself at $REAL."""
    path = folder / command
    path.write_text(f"#!/bin/sh\nREAL={shutil.which(command)}\n{script}\n")
    path.chmod(0o755)
    environment["PATH"] = f"{folder}:{environment['PATH']}"
    return path
