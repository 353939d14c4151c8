"""Where the workflow stands: on its own, under `--directory`, or as a module of another."""

import os
from pathlib import Path
from typing import Any

from snakemake_interface_common.exceptions import WorkflowError

from obct.runtime.locations import bundled

_CONFIG = "config/config.yaml"


def own_file(workflow: Any, relative: str) -> str:
    """A file beside the study's Snakefile, or else the one that comes with obct."""
    sources = (source.get_path_or_uri(secret_free=True) for source in workflow.included_stack)
    beside = [os.path.join(os.path.dirname(source), relative) for source in sources]
    # The innermost counts, as a workflow that has the study as a module may have such a file too.
    return os.path.abspath(next(filter(os.path.exists, reversed(beside)), bundled(relative)))


def default_config(workflow: Any) -> str:
    """The working directory's goes first, unless it belongs to a workflow around the study."""
    is_here = workflow.modifier.is_main_snakefile() and os.path.exists(_CONFIG)
    return _CONFIG if is_here else own_file(workflow, _CONFIG)


def root(workflow: Any) -> Path:
    """The folder that the study's relative paths start from: a module's `prefix`, if it has one."""
    prefixed = workflow.modifier.path_modifier.replace_prefix
    prefix = prefixed("")
    if any(prefixed(path) != prefix + path for path in ("results/", "downloads/")):
        raise WorkflowError("The study does not support `replace_prefix`; use `prefix` instead.")
    return Path(prefix)
