"""`obct alternatives`: what trees that are nearly as good say about a saved model."""

import argparse
import json
import math
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from obct.alternatives import Alternatives
from obct.alternatives.baseline import Baseline, Rival
from obct.alternatives.flipping import flipping_rivals
from obct.alternatives.wording import Flip, Wording
from obct.cli.files import (
    REPEATED,
    add_file_options,
    add_model_command,
    check_outputs,
    file_options,
)
from obct.cli.output import noted_warnings, stdout_to_stderr
from obct.cli.verify import add_named_columns, with_named_columns
from obct.constraints.arguments import whole_number
from obct.data.columns import type_of
from obct.data.messages import DataWarning
from obct.data.reading import ModelRows, Training, read_rows
from obct.data.spelling import as_text
from obct.errors import InputError, TooLargeError, UnsupportedError
from obct.fitting.cores import threads_for
from obct.fitting.model import TreeModel
from obct.fitting.posing import pose_again
from obct.fitting.storage import load_model
from obct.problem import Settings
from obct.tree import predict

COUNT_SECONDS = 10.0  # without --time-limit, since nobody asked for this answer in particular
PICTURES = (".svg", ".png", ".pdf")


def add_command(commands: Any) -> None:
    about = "tell which columns and decisions of a saved model hold up among nearly as good trees"
    parser = add_model_command(commands, "alternatives", about, run)
    add = parser.add_argument
    add("data", metavar="DATA", type=Path, help="the table that the model was fitted on")
    add(
        "--slack", metavar="S", type=float, default=0, help="how much worse is still nearly as good"
    )
    add("--trees", metavar="K", type=int, default=3, help="list K that differ (default: 3)")
    add("--rows", metavar="FILE", type=Path, help="tell how firm the decision for each row is")
    add("--export", metavar="FILE", type=Path, **REPEATED, help=f"{' '.join(PICTURES)}; repeatable")
    add("--time-limit", metavar="T", type=float, help="seconds for each solve, and for the count")
    add("--jobs", metavar="N", type=int, default=-1, help="threads (default: every core)")
    add("--json", action="store_true", help="print one JSON object and nothing else")
    add("--quiet", action="store_true", help="show no progress")
    add_named_columns(parser)
    add_file_options(parser)


def run(args: argparse.Namespace) -> int:
    settings = Settings(time_limit=args.time_limit, threads=threads_for(args.jobs))
    whole_number("--trees", args.trees)
    check_outputs(args.export, filter(None, [args.model, args.data, args.rows]))
    for path in args.export:
        if path.suffix.lower() not in PICTURES:
            raise InputError(f"Cannot draw to {path}; end its name with {', '.join(PICTURES)}.")
    with noted_warnings() as noted:
        model = with_named_columns(load_model(args.model), args)
        posed = pose_again(model, args.data, **file_options(args))
        record = _answer(args, Baseline(model, posed, settings, verbose=not args.quiet))
    if args.json:
        print(json.dumps(record | {"warnings": noted}))
    return 0


def _answer(args: argparse.Namespace, baseline: Baseline) -> dict[str, Any]:
    """Print each answer as soon as it is known, and return them all for `--json`."""
    model, answers = baseline.model, Alternatives(baseline, args.slack)
    rows, words = args.rows and _read_rows(args, baseline), Wording(baseline.problem)

    def say(*lines: str) -> None:
        if not args.json:
            print(*lines, sep="\n", flush=True)

    with stdout_to_stderr():
        best = baseline.best
    say(*words.opening(best, model.training["objective"]))
    with stdout_to_stderr():
        columns = {name: answers.best_without(name) for name in model.column_names}
    say("", *words.columns(columns, model))
    with stdout_to_stderr():
        trees = answers.best_distinct(args.trees)
    if args.trees:
        say("", *words.trees(trees, args.trees, model))
    with stdout_to_stderr():
        flips = list(_flips(baseline, rows)) if rows else []
    if flips:
        say("", *words.flips(flips))
    for path in args.export:
        from obct.alternatives.picture import save_picture

        save_picture(path, words.unit, columns, trees, flips)
    try:
        count, refusal = answers.count(args.time_limit or COUNT_SECONDS), None
        say("", *words.count(count, answers.slack))
    except (TooLargeError, UnsupportedError) as error:
        count, refusal = None, str(error)
        say("", refusal)
    return {
        "objective": best.objective,
        "objective_bound": best.bound,
        "slack": answers.slack,
        "without_column": [{"column": name} | _record(each) for name, each in columns.items()],
        "trees": list(map(_record, trees)),
        "cost_of_flipping": [
            {"line": line, "predicted": predicted, "otherwise": otherwise} | _record(rival)
            for line, predicted, otherwise, rival in flips
        ],
        "count": count,
        "why_no_count": refusal,
    }


def _read_rows(args: argparse.Namespace, baseline: Baseline) -> ModelRows:
    """With every column that the fit could test, since another tree may test any of them."""
    model = baseline.model
    types = {name: type_of(column) for name, column in baseline.sample.columns.items()}
    classes = model.classes.tolist()
    training = Training(types, model.column_names, model.target, classes, model.reading)
    options = file_options(args)
    options["missing"] = [*model.missing_marks, *args.missing]
    return read_rows(args.rows, training, **options)


def _flips(baseline: Baseline, rows: ModelRows) -> Iterable[Flip]:
    def label(model: TreeModel, row: int) -> str:
        one_row = {name: rows.columns[name][row : row + 1] for name in model.types}
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # given once already
            return as_text(model.classes[predict(model.tree, model.encode(one_row, 1))[0]])

    for row, rival in enumerate(flipping_rivals(baseline, rows.columns, rows.n_rows)):
        otherwise = label(rival.model, row) if rival.model else None
        yield Flip(int(rows.sheet.lines[row]), label(baseline.model, row), otherwise, rival)


def _record(rival: Rival) -> dict[str, Any]:
    """JSON has no infinity, so null stands for it."""
    least, most = (value if value < math.inf else None for value in (rival.least, rival.most))
    return {
        "proven": rival.is_proven,
        "least": least,
        "most": most,
        "columns": rival.model and list(rival.model.types),
        "tree": rival.model and rival.model.to_text(),
    }
