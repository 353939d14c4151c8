"""Carry a record over a change of code, at the user's word."""

import glob
from pathlib import Path

from obct.records.schema import read_record
from obct.runtime.atomic import write_bytes, write_json
from obct.study.job import Job


def keep_record(job: Job) -> bool:
    """Copy the newest record of the same data and settings to the job's path, if it has none."""
    if Path(job.record).exists():
        return False
    any_code = glob.escape(job.record.rpartition("-")[0]) + "-*.json"
    earlier = max(map(Path, glob.glob(any_code)), key=lambda p: p.stat().st_mtime, default=None)
    if earlier is None:
        return False
    record = read_record(earlier)
    fingerprint = record["fingerprint"]
    fingerprint.setdefault("solved_with_code", fingerprint["code"])
    fingerprint["code"] = job.fingerprint["code"]
    if (log := earlier.with_suffix(".log")).exists():
        write_bytes(job.log, log.read_bytes())
    write_json(job.record, record)
    return True
