"""The method `benders-plus`: BendersOCT's master, and the three parts that can be added to it."""

import numpy as np

from obct import InputError, Leaf, Problem, Split
from obct.benders_plus.groups import group_cuts, merged_rows
from obct.benders_plus.polishing import Polishing
from obct.benders_plus.subproblems import Subproblems
from obct.benders_plus.subtree_cuts import SubtreeCuts
from obct.milo import Formulation, Master


def build(
    problem: Problem, groups: bool = True, subtrees: bool = True, polish: bool = True
) -> Formulation:
    for name, switch in {"groups": groups, "subtrees": subtrees, "polish": polish}.items():
        if not isinstance(switch, bool | np.bool_):
            raise InputError(f"The option {name} of benders-plus is true or false, not {switch!r}.")
    if groups and not problem.min_leaf_correct:  # which counts rows, whatever they weigh
        problem = merged_rows(problem)
    master, subproblems = Master(problem), Subproblems(problem)
    cuts = SubtreeCuts(master, subproblems) if subtrees else None
    master.add_rows()
    if groups:
        master.builder.at_most(*group_cuts(master), lazy=True)
    if cuts:
        cuts.add_rows()

    def point(tree: Leaf | Split) -> np.ndarray:
        values = master.point(tree)
        if cuts:
            cuts.fill_in(values, tree)
        return values

    heuristic = Polishing(master, subproblems) if polish else None
    return Formulation(master.structure.model(master.t), master.structure, point, heuristic)
