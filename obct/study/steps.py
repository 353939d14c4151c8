"""What the workflow's rules run: `python -m obct.study.steps STEP OUTPUT [ROOT]`.

A step works in the folder ROOT, which is the `prefix` of a study that is a Snakemake module.
A step beside Snakemake finds the plan at OBCT_PLAN, and one on a node in the study's folder.
"""

import os
import shutil
import sys
from pathlib import Path

from obct.data.sources import DOWNLOADS
from obct.errors import ObctError
from obct.methods import find_method, load_object
from obct.records.store import Store
from obct.runtime.atomic import write_bytes, write_json, write_text
from obct.study.attempts import RUNS
from obct.study.grid import Study, changed_meanwhile
from obct.study.plan import CLUSTER, Plan


def _plan() -> Plan:
    return Plan.read(Path(os.environ["OBCT_PLAN"]), job="")


def _shared(output: str) -> tuple[Path, str]:
    """The plan that goes with results/STUDY/.runs/KIND/NAME, and that NAME."""
    parts = output.split("/")
    return Path(*parts[:3], "plan.json"), "/".join(parts[4:])


def download(output: str) -> None:
    from obct.data.catalogue import catalogue
    from obct.data.download import fetch

    files = {DOWNLOADS / file.path: file for entry in catalogue().values() for file in entry.files}
    mirror = _plan().config["mirror"] or os.environ.get("OBCT_MIRROR")
    fetch(files[Path(output)], DOWNLOADS, mirror)


def table(output: str) -> None:
    study = Study(_plan().config)
    source = study.sources[Path(output).parent.name]
    read = source.read(study.config["mirror"])
    if study.table_path(source.name) != output:
        raise changed_meanwhile(f"dataset {source.name}")
    write_json(Path(output).with_suffix(".json"), {"format_version": 1, **source.summary(read)})
    read.save(Path(output))


def split(output: str) -> None:
    from obct.data.prepared import prepare
    from obct.data.table import Table

    path, arguments = _plan().splits[output]
    prepare(Table.load(Path(path)), **arguments).save(Path(output))


def plan(output: str) -> None:
    """Put the plan where the nodes can read it, and note the choices that it made."""
    planned = _plan()
    (planned.folder / RUNS / "collected").unlink(missing_ok=True)
    write_json(planned.folder / "solver.json", planned.choices)
    Store(planned.folder).save_migrated(planned.migrated)
    write_text(planned.folder / CLUSTER, planned.site.target.cluster if planned.site else "")
    write_bytes(_shared(output)[0], Path(os.environ["OBCT_PLAN"]).read_bytes())
    write_text(output, "")


def check_node(output: str) -> None:
    """Reading the plan and leaving the output prove that the package and the folder work here."""
    from obct.study.supervisor import with_licence

    planned = Plan.read(_shared(output)[0])
    print(with_licence(planned.check_solver, print))
    write_text(output, "")


def compile_kernels(output: str) -> None:
    load_object(str(find_method(_shared(output)[1].replace("+", ":")).warm_up))()
    write_text(output, "")


def solve(output: str) -> None:
    libraries = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR", "RAYON")
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in libraries})
    from obct.study.supervisor import run_job

    path, job = _shared(output)
    run_job(Plan.read(path, job), job)
    write_text(output, "")


def collect(output: str) -> None:
    from obct.study.collect import collect
    from obct.study.standing import Standing

    planned = _plan()
    collect(Standing(Study(planned.config)), planned.folder)
    shutil.rmtree(planned.folder / RUNS / "attempts", ignore_errors=True)
    # Not before now, as a job that an earlier run left in the queue waits for its own.
    for earlier in (planned.folder / RUNS).glob("planned.*"):
        if earlier.suffix != f".{planned.name}":
            earlier.unlink()
    write_text(planned.folder / RUNS / "collected", f"{planned.name} {planned.contents}")


def build_report(output: str) -> None:
    from obct.records.results import load_results
    from obct.report.build import build_report

    folder = Path(output).parent
    violations = build_report(load_results(folder), folder)
    write_text(folder / RUNS / "contradictions", "\n".join(violations))


def check(output: str) -> None:
    """A step of its own, because Snakemake deletes the report of a step that fails."""
    runs = Path(output).parent
    if found := (runs / "contradictions").read_text():
        raise ObctError(
            f"The results contradict each other; see {runs.parent}/report.html.\n{found}"
        )
    write_text(output, "")


def _main(step: str, output: str, root: str = ".") -> None:
    output = os.path.relpath(output, root)
    os.chdir(root)
    sys.path.append(os.getcwd())  # for the user's own methods
    globals()[step](output)


if __name__ == "__main__":
    try:
        _main(*sys.argv[1:])
    except (ObctError, OSError) as error:
        sys.exit(f"obct: {error}")
    except KeyboardInterrupt:
        sys.exit("obct: cancelled, so nothing was recorded.")
