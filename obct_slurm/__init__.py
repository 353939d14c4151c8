"""What the workflow asks of Snakemake beyond its documented syntax.

Most of it is the Slurm executor, extended for sites with quotas, pre-emption and outages. The
package lies outside `obct` because it imports Snakemake.
"""

import inspect
from argparse import Namespace
from contextlib import suppress
from functools import cache

from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

from obct.site.limits import Site, read_site, wait_for_site
from obct.site.slurm import NoSlurmError, SlurmDownError
from obct.site.target import Target, target_of
from obct_slurm.executor import Executor


def install() -> None:
    """Serve `executor: slurm` under that name, so that profiles and `--slurm-*` settings apply."""
    ExecutorPluginRegistry().get_plugin("slurm").executor = Executor


def site(rule: str = "solve") -> Site:
    """What a job may ask for, where the profile and the command line send those of `rule`."""
    options = _options()
    if options is None or options.executor != "slurm":
        return Site()
    resources = {**(options.default_resources or {}), **options.set_resources.get(rule, {})}
    written = {name: resource.raw for name, resource in resources.items()}
    settings = ExecutorPluginRegistry().get_plugin("slurm").get_settings(options)
    return _site_of(target_of(written, vars(settings)), waits=not options.dryrun)


@cache
def _site_of(target: Target, waits: bool) -> Site:
    with suppress(NoSlurmError, SlurmDownError):
        return wait_for_site(target) if waits else read_site(target)
    return Site(target)


def _options() -> Namespace | None:
    """Snakemake tells a workflow of its executor only after reading it, so ask the caller."""
    callers = (caller for caller in inspect.stack(0) if caller.function == "args_to_api")
    return next((caller.frame.f_locals["args"] for caller in callers), None)
