"""`obct init`: a folder from which Snakemake runs a study."""

import argparse
import os
import shlex
from pathlib import Path
from typing import Any

from obct.data.reading.cells import warn
from obct.errors import InputError
from obct.runtime.atomic import atomic_path
from obct.runtime.locations import bundled

WORKFLOW = ("Snakefile", "workflow", "config", "slurm", "profiles", "envs", "resources")


def add_command(commands: Any) -> None:
    about = "write the study's Snakemake workflow into a folder"
    parser = commands.add_parser("init", help=about, description=about)
    parser.set_defaults(run=run)
    parser.add_argument("folder", metavar="DIR", type=Path, help="files already there are kept")


def run(args: argparse.Namespace) -> int:
    files = _workflow_files()
    for name in files:
        for parent in (args.folder / name).parents:
            if os.path.lexists(parent) and not parent.is_dir():
                raise InputError(f"{parent} is in the way of a folder; choose another DIR.")
    written = 0
    for name, source in files.items():
        target = args.folder / name
        if not os.path.lexists(target):
            with atomic_path(target) as scratch:
                scratch.write_bytes(source.read_bytes())
                if source.stat().st_mode & 0o100:
                    scratch.chmod(scratch.stat().st_mode | 0o111)
            written += 1
        elif not target.is_file() or target.read_bytes() != source.read_bytes():
            warn(f"Kept your {target}, which differs from obct's; delete it to get that one.")
    print(f"Wrote {written} of {len(files)} files. To run the quick study:")
    print(f"  cd {shlex.quote(str(args.folder))} && snakemake --cores all")
    return 0


def _workflow_files() -> dict[Path, Path]:
    root = bundled("")
    if missing := [name for name in WORKFLOW if not (root / name).exists()]:
        raise InputError(f"This copy of obct lacks the workflow's {missing[0]}; install it again.")
    paths = (path for name in WORKFLOW for path in [root / name, *sorted((root / name).rglob("*"))])
    return {
        path.relative_to(root): path
        for path in paths
        if path.is_file() and "__pycache__" not in path.parts
    }
