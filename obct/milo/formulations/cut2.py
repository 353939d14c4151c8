"""CUT2: a row that is correct at v or anywhere below it selects every vertex on the path to v."""

from obct import Problem
from obct.milo import Base, Formulation
from obct.milo.separation import cut_formulation


def build(problem: Problem, variant: str = "upfront") -> Formulation:
    base = Base(problem, selection=True)
    in_subtree = base.structure.on_path.T[1:]
    return cut_formulation(base, base.builder.sums(base.s[:, None, :], 1, in_subtree), variant)
