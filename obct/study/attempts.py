"""The attempts at a solve that has no record yet."""

import json
import os
import secrets
from pathlib import Path
from typing import Any

from obct.runtime.atomic import write_json
from obct.runtime.digests import digest
from obct.site import slurm
from obct.study.grid import Solve

RUNS = ".runs"  # in a study's folder: all that is needed only until its tables are built


class Attempts:
    def __init__(self, study: Path, solve: Solve) -> None:
        key = digest(solve.data, solve.settings_key, solve.revision)
        self.folder = f"{study}/{RUNS}/attempts/{solve.slot}.{key}"

    @property
    def lock(self) -> Path:
        """Held during an attempt, since a killed Snakemake leaves its jobs running."""
        return Path(self.folder, "lock")

    def notes(self) -> list[Path]:
        """One for each attempt that failed or vanished, the latest last."""
        return sorted(Path(self.folder).glob("attempt-*")) if os.path.isdir(self.folder) else []

    def begin(self) -> Path:
        """Note an attempt as lost, which it is unless it lives to say otherwise."""
        note = Path(self.folder, f"attempt-{len(self.notes()):03}-{secrets.token_hex(4)}")
        lost = {"status": "error", "message": "The job vanished: it was killed or its node failed."}
        write_json(note, {**lost, "slurm_job": os.environ.get("SLURM_JOB_ID")})
        return note

    def failures(self) -> list[dict[str, Any]]:
        """The status and message of each attempt that counts against the solve."""
        failures = []
        for note in self.notes():
            failure = json.loads(note.read_bytes())
            ending = slurm.ending(failure.pop("slurm_job", None))
            if ending == "interrupted":
                note.unlink(missing_ok=True)
            elif ending == "out_of_memory":
                failures.append({"status": "out_of_memory", "message": "Killed by Slurm."})
            else:
                failures.append(failure)
        return failures
