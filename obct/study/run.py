"""One run of Snakemake on one study: its plan, and the commands that start its steps."""

import os
import shlex
from collections.abc import Callable, Mapping
from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

from obct.errors import InputError
from obct.runtime.digests import digest
from obct.runtime.locations import PACKAGE
from obct.site.limits import Site
from obct.study.config import checked
from obct.study.grid import Study
from obct.study.plan import Plan, make_plan
from obct.study.standing import Standing

STEPS = "obct.study.steps"
_runs: dict[str, "Run"] = {}


class Run:
    """The study's paths are relative to `root`, which is not the working directory in a module."""

    def __init__(self, config: Mapping[str, Any], root: Path, site: Site | None) -> None:
        self.root, self.site = root, site
        root.mkdir(parents=True, exist_ok=True)
        with chdir(root):
            self.study = Study(checked(config))
            self._standing = Standing(self.study)
            self._resumed = make_plan(self._standing, site)
            self.warnings = [*(site.warnings if site else ()), *self._standing.outdated_lines()]
        self._plan: Plan | None = None
        # Outside the study's folder, which a dry run leaves as it is.
        self._draft = NamedTemporaryFile("w", prefix="obct-plan-")  # noqa: SIM115
        os.environ[_plan_variable(root, str(self.study.folder))] = self._draft.name
        # A conda environment finds obct there; see envs/environment.post-deploy.sh.
        os.environ["OBCT_LOCATION"] = str(PACKAGE.parent)

    def plan(self, forced: bool) -> Plan:
        """Settled by the first call, which comes before any job starts."""
        if self._plan is None:
            with chdir(self.root):
                plan = make_plan(self._standing, self.site, True) if forced else self._resumed
            print(plan.text(), file=self._draft, flush=True)
            self._plan = replace(plan, root=self.root)
        return self._plan


def run_of(
    config: Mapping[str, Any],
    root: Path,
    site: Site | None,
    warn: Callable[[str], None],
) -> Run:
    """Made once, although Snakemake reads a module again for every `use rule`."""
    key = repr((config, root))
    if key not in _runs:
        try:
            _runs[key] = Run(config, root, site)
        except InputError as error:
            if root == Path():
                raise
            raise InputError(f"{error} (The study's relative paths start at {root}.)") from None
        for line in _runs[key].warnings:
            warn(line)
    return _runs[key]


def step_command(python: str, name: str, output: str, root: Path, folder: str) -> str:
    """For a rule's `shell`. It is the same in every run, or Snakemake would see changed code."""
    plan = f'OBCT_PLAN="${{{_plan_variable(root, folder)}:-}}"'
    start = f"{plan} {shlex.join([python, '-m', STEPS, name])}"
    arguments = f"{{{output}:q}} {_escaped(shlex.quote(str(root)))}"
    return f"{_escaped(start)} {arguments} 2>&1 | tee {{log:q}} >&2"


def _plan_variable(root: Path, folder: str) -> str:
    """One for each study, since a workflow may have several as modules."""
    return f"OBCT_PLAN_{digest(root, folder)}"


def _escaped(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")
