"""`obct init`: a folder from which Snakemake runs a study."""

import argparse
import hashlib
import json
import os
import shlex
from pathlib import Path
from typing import Any

from obct.data.messages import warn
from obct.errors import InputError
from obct.runtime.atomic import atomic_path, write_json
from obct.runtime.locations import bundled

WORKFLOW = ("Snakefile", "workflow", "config", "slurm", "profiles", "envs", "resources")
MANIFEST = ".obct-init.json"  # a hash of each file as it was written, to tell if it was edited
# In version 2, the Snakefile finds its config as a module and under --directory too.
FOLDER_VERSION = 2
_RULES = """# The rules come with obct, so this folder needs no change when obct is upgraded.
import obct


include: obct.bundled("{name}")
"""


def add_command(commands: Any) -> None:
    about = "write the study's Snakemake workflow into a folder, or bring one up to date"
    parser = commands.add_parser("init", help=about, description=about)
    parser.set_defaults(run=run)
    parser.add_argument("folder", metavar="DIR", type=Path, help="files that you edited are kept")


def run(args: argparse.Namespace) -> int:
    files = _workflow_files()
    for name in files:
        for parent in (args.folder / name).parents:
            if os.path.lexists(parent) and not parent.is_dir():
                raise InputError(f"{parent} is in the way of a folder; choose another DIR.")
    hashes, written = _written_hashes(args.folder), 0
    for name, source in files.items():
        target, original = args.folder / name, source.read_bytes()
        content = _RULES.format(name=name).encode() if source.suffix == ".smk" else original
        present = target.read_bytes() if target.is_file() else None
        if present is not None and present in (content, original):
            hashes[name] = _hash(present)
        elif not os.path.lexists(target) or (
            present is not None and not target.is_symlink() and _hash(present) == hashes.get(name)
        ):
            with atomic_path(target) as scratch:
                scratch.write_bytes(content)
                if source.stat().st_mode & 0o100:
                    scratch.chmod(scratch.stat().st_mode | 0o111)
            hashes[name], written = _hash(content), written + 1
        elif source.suffix == ".smk":
            warn(
                f"Kept your {target}, but rules copied from another release will not run. Move "
                "your changes to a file that the Snakefile includes, delete it and run this again."
            )
        else:
            warn(f"Kept your {target}, which differs from obct's; delete it to get that one.")
    write_json(args.folder / MANIFEST, {"format_version": FOLDER_VERSION, "files": hashes})
    print(f"Wrote {written} of {len(files)} files. To run the quick study:")
    print(f"  cd {shlex.quote(str(args.folder))} && snakemake --cores all")
    return 0


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _written_hashes(folder: Path) -> dict[str, str]:
    """The first release left no manifest, so the package has one of what it wrote."""
    path = folder / MANIFEST
    path = path if path.exists() else Path(__file__).with_name("first_init.json")
    try:
        manifest = json.loads(path.read_bytes())
        hashes, is_newer = dict(manifest["files"]), manifest["format_version"] > FOLDER_VERSION
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged; delete it and run this again.") from error
    if is_newer:
        raise InputError(f"A later release of obct wrote {folder}; upgrade obct to work in it.")
    return hashes


def _workflow_files() -> dict[str, Path]:
    root = bundled("")
    if missing := [name for name in WORKFLOW if not (root / name).exists()]:
        raise InputError(f"This copy of obct lacks the workflow's {missing[0]}; install it again.")
    paths = (path for name in WORKFLOW for path in [root / name, *sorted((root / name).rglob("*"))])
    return {
        path.relative_to(root).as_posix(): path
        for path in paths
        if path.is_file() and "__pycache__" not in path.parts
    }
