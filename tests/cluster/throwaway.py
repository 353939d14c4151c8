"""A real two-node Slurm in a network namespace of its own, for tests and the soak benchmark."""

import os
import shutil
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

from workspace import wait_until

PACKAGES = "slurm-wlm, slurmdbd, mariadb-server-core, munge and iproute2"
TOOLS = ("slurmctld", "slurmd", "slurmdbd", "mariadbd", "munged", "ip", "unshare", "nsenter")
SETTINGS = """\
ClusterName={name}
SlurmctldHost=localhost
SlurmctldPort={port}0
SlurmUser=root
AuthInfo=socket={munge}
StateSaveLocation={folder}
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/%n.pid
SlurmdSpoolDir={folder}/%n
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=sched_interval=1,batch_sched_delay=0
MessageTimeout=5
KillWait=5
MailProg=/bin/true
NodeName=DEFAULT CPUs={cpus} RealMemory=4000
NodeName=first NodeHostname=localhost Port={port}1 {node}
NodeName=second NodeHostname=localhost Port={port}2 {node}
PartitionName=test Default=YES Nodes=ALL {partition}
"""
ACCOUNTING = """\
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost=localhost
AccountingStoragePass={munge}
AccountingStorageEnforce=associations,limits,qos
"""
DATABASE = """\
AuthInfo=socket={folder}/munge.socket
DbdHost=localhost
SlurmUser=root
PidFile={folder}/slurmdbd.pid
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
StorageUser=root
"""
# A job in this partition takes a node from a job in the default one.
PREEMPTION = """\
PreemptType=preempt/partition_prio
PreemptMode={preemption}
PartitionName=urgent Nodes=ALL PriorityTier=2
"""


def is_possible():
    return all(map(shutil.which, TOOLS)) and not subprocess.call(["unshare", "--net", "true"])


class Cluster(ExitStack):
    """`partition` and `node` add options to the default partition and to each node, and `settings`
    adds lines to slurm.conf.

    The nodes have an empty disk of their own at the folder `unshared`.
    """

    def __init__(self, **rules):
        super().__init__()
        try:
            self._start(**rules)
        except BaseException:
            self.close()
            raise

    def _start(
        self,
        partition="",
        node="",
        settings="",
        preemption="",
        accounting=False,
        cpus=1,
        unshared=None,
    ):
        # Not pytest's own temporary folder: munged wants its socket's path open to all.
        self.folder = folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)
        template = SETTINGS + ACCOUNTING * accounting + PREEMPTION * bool(preemption)
        self._values = {"munge": folder / "munge.socket", "cpus": cpus, "node": node}
        own = {"name": "test", "port": 1710, "folder": folder, "partition": partition}
        text = template.format(**self._values, **own, preemption=preemption)
        (folder / "slurm.conf").write_text(f"{text}{settings}\n")

        # The daemons listen on every address, and resolve names only with a second one up.
        setup = "ip link set lo up && ip address add 127.0.0.2/8 dev lo && echo ready && exec cat"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        holder = self.enter_context(subprocess.Popen(["unshare", "-n", "sh", "-c", setup], **pipes))
        assert holder.stdout.readline() == b"ready\n"
        # A command with this prefix sees the cluster, and no other network. Only SLURM_CONF leads
        # to the cluster, so everything that runs here shows that the variable is kept.
        self.prefix = ["nsenter", f"--target={holder.pid}", "--net"]
        self.prefix += ["env", f"SLURM_CONF={folder}/slurm.conf"]

        self.run("mungekey", "--create", f"--keyfile={folder}/munge.key")
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        self._launch("munged", "--foreground", f"--socket={folder}/munge.socket", *files)
        wait_until((folder / "munge.socket").exists)
        if accounting:
            self._start_accounting()
        self.start_controller()
        own_disk = ["unshare", "-m", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', unshared]
        for node in ("first", "second"):
            self._launch(*(own_disk if unshared else []), "slurmd", "-D", "-N", node)
        wait_until(lambda: self.ask("sinfo", "-h", "-p", "test", "-t", "idle", "-o", "%D") == "2")
        self.callback(self._drain)

    def _start_accounting(self):
        data, socket = self.folder / "database", self.folder / "database.socket"
        options = ["--no-defaults", "--user=root", "--skip-name-resolve", f"--datadir={data}"]
        options += ["--innodb-flush-method=nosync", "--innodb-log-file-size=8M", "--skip-sync-frm"]
        self.run("mariadb-install-db", *options, "--skip-test-db")
        self._launch("mariadbd", *options, "--skip-grant-tables", f"--socket={socket}")
        wait_until(socket.exists)
        settings = self.folder / "slurmdbd.conf"
        settings.write_text(DATABASE.format(folder=self.folder))
        settings.chmod(0o600)
        self._launch("slurmdbd", "-D")
        wait_until(lambda: self.ask("sacctmgr", "--noheader", "show", "qos"))
        self.manage("add cluster test")

    def add_cluster(self, name, partition=""):
        """A second one that shares the accounting database, for `--clusters`."""
        folder = self.folder / name
        folder.mkdir()
        own = {"name": name, "port": 1720, "folder": folder, "partition": partition}
        (folder / "slurm.conf").write_text((SETTINGS + ACCOUNTING).format(**self._values, **own))
        self.manage(f"add cluster {name}")
        there = ["env", f"SLURM_CONF={folder}/slurm.conf"]
        self._launch(*there, "slurmctld", "-D")
        wait_until(lambda: "is UP" in (self.ask("scontrol", "-M", name, "ping") or ""))
        self._launch(*there, "slurmd", "-D", "-N", "first")
        wait_until(lambda: self.ask(*there, "sinfo", "-h", "-t", "idle", "-o", "%D") == "1")
        self.callback(
            wait_until,
            lambda: self.ask(*there, "scancel", "--me") == self.ask(*there, "squeue", "-h") == "",
        )

    def _launch(self, *command):
        with (self.folder / f"{command[0]}.log").open("a") as log:
            mortal = ["setpriv", "--pdeathsig=KILL"]  # even if the tests are killed
            daemon = subprocess.Popen([*self.prefix, *mortal, *command], stdout=log, stderr=log)
        self.callback(daemon.wait)
        self.callback(daemon.kill)
        return daemon

    def _drain(self):
        if self.controller.poll() is not None:
            self.start_controller()
        wait_until(lambda: self.ask("scancel", "--me") == "" and not self.jobs())

    def start_controller(self):
        self.controller = self._launch("slurmctld", "-D")
        wait_until(lambda: "is UP" in (self.ask("scontrol", "ping") or ""))

    def stop_controller(self):
        self.controller.terminate()
        self.controller.wait()

    def ask(self, *command):
        """The command's output, or None if it fails."""
        done = subprocess.run([*self.prefix, *command], capture_output=True, text=True)
        return None if done.returncode else done.stdout.strip()

    def run(self, *command, **options):
        done = subprocess.run([*self.prefix, *command], capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    def manage(self, change):
        self.run("sacctmgr", "--immediate", *change.split())

    def jobs(self, fields="%i", states="pending,running,completing"):
        return self.run("squeue", "--noheader", "--all", "-t", states, "-o", fields).splitlines()

    def preempt(self, job):
        node = self.run("squeue", "--noheader", f"--jobs={job}", "--states=all", "--format=%N")
        options = ["--partition=urgent", "--mem=10", f"--output={os.devnull}", "--exclusive"]
        self.run("sbatch", *options, f"--nodelist={node}", "--wrap=true")
