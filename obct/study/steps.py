"""What the workflow's rules run: `python -m obct.study.steps STEP ARGUMENTS`.

The arguments are a JSON object, or just the path of the output.
"""

import json
import os
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from obct.errors import ObctError
from obct.runtime.atomic import write_json, write_text

if TYPE_CHECKING:
    from obct.study.plan import Study


def download(path: str, mirror: str | None) -> None:
    from obct.data.catalogue import catalogue
    from obct.data.download import fetch
    from obct.study.sources import DOWNLOADS

    files = {file.path: file for dataset in catalogue().values() for file in dataset.files}
    fetch(files[path], DOWNLOADS, mirror)


def table(entry: dict[str, Any], mirror: str | None, digest: str, output: str) -> None:
    from obct.study.sources import Source

    source = Source(entry)
    read = source.read(mirror)
    if source.data_digest != digest:
        raise ObctError(f"Dataset {source.name} changed while the study ran; start it again.")
    write_json(Path(output).with_suffix(".json"), {"format_version": 1, **source.summary(read)})
    read.save(Path(output))


def split(table: str, output: str, **arguments: Any) -> None:
    from obct.data.prepared import prepare
    from obct.data.table import Table

    prepare(Table.load(Path(table)), **arguments).save(Path(output))


def compile_kernels(module: str, output: str) -> None:
    import_module(module).warm_up()
    write_text(output, "")


def _study() -> tuple["Study", dict[str, bool]]:
    from obct.study.plan import Study

    handed = json.loads(os.environ["OBCT_STUDY"])
    return Study(handed.pop("config")), handed


def solve(output: str) -> None:
    from obct.study.dispatch import Dispatcher

    study, place = _study()
    dispatcher = Dispatcher(study)
    dispatcher.run([dispatcher.job(output)], place["on_cluster"])


def solve_batch(output: str) -> None:
    from obct.study.batches import Batches
    from obct.study.dispatch import Dispatcher

    study, place = _study()
    Dispatcher(study).run(Batches(study, place["for_cluster"]).members(output), place["on_cluster"])
    write_text(output, "")


def collect(stamp: str) -> None:
    from obct.study.collect import collect

    study, _ = _study()
    collect(study, study.folder)
    _replace_stamp(Path(stamp), "")


def build_report(folder: str, stamp: str) -> None:
    from obct.report.build import build_report as build
    from obct.study.collect import load_results

    violations = build(load_results(Path(folder)), Path(folder))
    _replace_stamp(Path(stamp), "".join(f"{violation}\n" for violation in violations))


def check(violations: str, report: str, stamp: str) -> None:
    """A step of its own, because Snakemake deletes the report of a step that fails."""
    if found := Path(violations).read_text():
        raise ObctError(f"The results contradict each other; see {report}.\n{found.rstrip()}")
    _replace_stamp(Path(stamp), "")


def _replace_stamp(stamp: Path, content: str) -> None:
    """A stamp's name says what an output with a fixed path was made from, so only one may stay."""
    for earlier in stamp.parent.glob(f"{stamp.name.partition('-')[0]}-*"):
        earlier.unlink()
    write_text(stamp, content)


STEPS: dict[str, Callable[..., None]] = {
    step.__name__: step
    for step in (
        download,
        table,
        split,
        compile_kernels,
        solve,
        solve_batch,
        collect,
        build_report,
        check,
    )
}


def main() -> None:
    name, argument = sys.argv[1:]
    try:
        STEPS[name](**(json.loads(argument) if argument[0] == "{" else {"output": argument}))
    except (ObctError, OSError) as error:
        sys.exit(f"obct: {error}")
    except KeyboardInterrupt:
        sys.exit("obct: cancelled, so nothing was recorded.")


if __name__ == "__main__":
    main()
