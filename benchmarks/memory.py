"""The memory and time that Slurm jobs would ask for, beside what a finished study's solves took.

Usage, from the workflow folder: python benchmarks/memory.py CONFIG
"""

import sys
from pathlib import Path

import pandas as pd
from measuring import hardware

from obct.data.sources import measured_shape
from obct.study import resources
from obct.study.config import load_config
from obct.study.grid import Study
from obct.study.standing import Standing, seconds_of

if __name__ == "__main__":
    study = Study(load_config([Path(sys.argv[1])], sys.argv[2:]))
    rows = []
    for solve, record in Standing(study).records():
        shape = measured_shape(study.table_path(solve.dataset), study.config["encoding"])
        if shape and record["peak_memory_mb"]:
            seconds = seconds_of(record)
            allowed_mb = resources.usable_mb(resources.memory_mb(solve, shape))
            rows.append(
                {
                    "method": solve.method.partition("-")[0],
                    "peak MB": record["peak_memory_mb"],
                    "share of memory": record["peak_memory_mb"] / allowed_mb,
                    "share of time": seconds / resources.deadline_seconds(solve, shape),
                }
            )
    solves = pd.DataFrame(rows)
    print(hardware())
    print(solves.groupby("method").max().round(2).to_string())
    print(f"{(solves['share of memory'] > 1).sum()} of {len(solves)} solves would need a retry")
