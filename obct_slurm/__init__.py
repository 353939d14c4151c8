"""Snakemake's Slurm executor, extended for sites with quotas, pre-emption and outages.

It lies outside `obct` because it imports Snakemake. The workflow calls both functions here.
"""

import inspect
from argparse import Namespace

from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

from obct.site.limits import Limits, site_limits, target_of
from obct_slurm.executor import Executor


def install() -> None:
    """Serve `executor: slurm` under that name, so that profiles and `--slurm-*` settings apply."""
    ExecutorPluginRegistry().get_plugin("slurm").executor = Executor


def limits() -> Limits:
    """The most that a job may ask for, where the profile and the command line send `solve`."""
    options = _options()
    if options is None or options.executor != "slurm":
        return Limits()
    own = options.set_resources.get("solve", {})
    resources = {**(options.default_resources or {}), **own}
    written = {name: resource.raw for name, resource in resources.items()}
    settings = ExecutorPluginRegistry().get_plugin("slurm").get_settings(options)
    target = target_of(written, settings.qos, settings.partition_config)
    return site_limits(target, wait=not options.dryrun)


def _options() -> Namespace | None:
    """Snakemake tells a workflow of its executor only after reading it, so ask the caller."""
    callers = (caller for caller in inspect.stack(0) if caller.function == "args_to_api")
    return next((caller.frame.f_locals["args"] for caller in callers), None)
