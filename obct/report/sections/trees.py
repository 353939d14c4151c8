"""The trees themselves, in the data's own words."""

import numpy as np

from obct.data.prepared import Prepared
from obct.export.outline import Node, outline
from obct.report.content import Drawing, Section, figure_text
from obct.report.runs import Run, grouped
from obct.report.study import StudyRuns
from obct.runtime.plurals import counted
from obct.tree import Tree, count_splits, leaf_rows, tree_from_json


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
        drawings[dataset].append(_drawing(study, run, splits[dataset, run.seed]()))
    return Section(
        "trees",
        "The trees",
        "The best tree found for the first seed, at each depth. Read from left to right: follow "
        "the condition that holds, up to the predicted class and its count of training rows.",
        drawings=drawings,
    )


def _drawing(study: StudyRuns, run: Run, split: Prepared) -> Drawing:
    tree = tree_from_json(run.tree)
    standing = "optimal" if run.problem in study.optima else "not proven optimal"
    train, test = (
        figure_text(100 * x, ".1f", "%") for x in (run.train_accuracy, run.test_accuracy)
    )
    return Drawing(
        f"Depth {run.depth}",
        f"{standing}, by {run.title} on seed {run.seed} · "
        f"{counted(count_splits(tree), 'split')} · training {train} · test {test}",
        _in_words(tree, split),
    )


def _in_words(tree: Tree, split: Prepared) -> Node:
    counts = [
        np.bincount(split.train_labels[rows], minlength=len(split.class_names))
        for _, rows in leaf_rows(tree, split.train_codes)
    ]
    return outline(tree, split.encoding, np.array(split.class_names, object), np.array(counts))
