"""The trees themselves, in the data's own words."""

from dataclasses import replace

from obct.data.encoding import EncodedColumn
from obct.records.results import SplitSummary
from obct.report.content import Branch, Drawing, Section, figure_text
from obct.report.runs import Run, StudyRuns, grouped
from obct.runtime.plurals import counted
from obct.tree import Leaf, Tree, count_splits, tree_from_json


def section(study: StudyRuns) -> Section:
    splits = study.results.splits
    runs = [
        run
        for run in [*study.optima.values(), *study.experiment("optimum"), *study.main]
        if run.tree and run.has_tree and (run.dataset, run.seed) in splits
    ]
    by_instance = grouped(runs, lambda run: (run.dataset, run.depth))
    drawings: dict[str, list[Drawing]] = {dataset: [] for dataset in study.datasets_of(runs)}
    for (dataset, _), candidates in sorted(by_instance.items()):
        run = min(candidates, key=lambda r: (study.seed_rank(r), r.objective, not r.proven))
        drawings[dataset].append(_drawing(study, run, splits[dataset, run.seed]))
    return Section(
        "trees",
        "The trees",
        "The best tree found for the first seed, at each depth. Read from left to right: follow "
        "the condition that holds, up to the predicted class.",
        drawings=drawings,
    )


def _drawing(study: StudyRuns, run: Run, split: SplitSummary) -> Drawing:
    tree = tree_from_json(run.tree)
    standing = "optimal" if run.problem in study.optima else "not proven optimal"
    train, test = (
        figure_text(100 * x, ".1f", "%") for x in (run.train_accuracy, run.test_accuracy)
    )
    return Drawing(
        f"Depth {run.depth}",
        f"{standing}, by {run.method} on seed {run.seed} · "
        f"{counted(count_splits(tree), 'split')} · training {train} · test {test}",
        _branch(tree, "", split),
    )


def _tidied(column: EncodedColumn) -> EncodedColumn:
    """Without the last digit of a midpoint such as 4.949999999999999."""
    thresholds = (float(f"{t:.15g}") if isinstance(t, float) else t for t in column.thresholds)
    return replace(column, thresholds=tuple(thresholds))


def _branch(tree: Tree, condition: str, split: SplitSummary) -> Branch:
    if isinstance(tree, Leaf):
        return Branch(condition, prediction=str(split.class_names[tree.label]), label=tree.label)
    left, right = _tidied(split.encoding.columns[tree.column]).describe(tree.threshold)
    return Branch(condition, (_branch(tree.left, left, split), _branch(tree.right, right, split)))
