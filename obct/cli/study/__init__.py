"""The sub-commands that look after a study. Each has a module, imported only when it is run."""

import argparse
from importlib import import_module
from pathlib import Path
from typing import Any

from obct.export.outline import visible

_COMMANDS = {
    "plan": "check a study's data, solver and licence, and print what it may cost",
    "status": "show a study's progress, cost so far and failures, with the path of each log",
    "report": "build a report from the solves that have finished so far",
    "retry": "clear the out_of_memory and error records, so that the next run solves just those",
    "keep": "accept the records that only a change of their method has outdated",
}


def add_command(commands: Any) -> None:
    like_snakemake = {"nargs": "+", "action": "extend", "default": [], "help": "as for snakemake"}
    for name, about in _COMMANDS.items():
        parser = commands.add_parser(name, help=about, description=about)
        parser.add_argument("--configfile", type=Path, metavar="FILE", **like_snakemake)
        parser.add_argument("--config", metavar="KEY=VALUE", **like_snakemake)
        if name == "plan":
            about = "the Slurm profile to plan for, or none (default: slurm, where Slurm is)"
            parser.add_argument("--profile", type=Path, metavar="DIR", help=about)
        parser.set_defaults(run=run, command=name)


def run(args: argparse.Namespace) -> int:
    from obct.study.config import load_config
    from obct.study.grid import Study
    from obct.study.standing import Standing

    standing = Standing(Study(load_config(args.configfile, args.config)))
    options = {"profile": args.profile} if args.command == "plan" else {}
    for text in import_module(f"{__name__}.{args.command}").lines(standing, **options):
        print(*map(visible, text.splitlines()), sep="\n", flush=True)
    return 0
