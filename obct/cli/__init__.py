"""The `obct` command."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from obct import __version__
from obct.cli import alternatives, columns, export, fit, init, predict, score, study, verify
from obct.errors import ObctError
from obct.export.outline import visible


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {visible(message)} (see {self.prog} --help).\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="obct", description="Optimal binary classification trees.")
    parser.add_argument("--version", action="version", version=f"obct {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (fit, columns, predict, score, verify, alternatives, export, init, study):
        module.add_command(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Whatever the user can mend ends in one sentence and a non-zero status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    args = build_parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = args.run(args)
            sys.stdout.flush()
            return status
    except BrokenPipeError:  # as under `| head`; Python would try to flush again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        _say("interrupted.")
        return 130
    except ObctError as error:
        _say(f"error: {error}")
    except OSError as error:
        where = f"{error.filename2 or error.filename}: " if error.filename else ""
        _say(f"error: {where}{error.strerror or error}.")
    except MemoryError:
        deep = getattr(args, "depth", 0) > 1
        _say(f"error: Out of memory; {'lower the depth, or ' * deep}use fewer rows or columns.")
    return 1


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    _say(f"warning: {message}")


def _say(text: str) -> None:
    print("obct:", visible(" ".join(text.splitlines())), file=sys.stderr)
