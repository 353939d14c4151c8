"""CUT1: a row that is correct at v selects every vertex on the path to v."""

from obct import Problem
from obct.milo import Base, Formulation
from obct.milo.separation import cut_formulation


def build(problem: Problem, variant: str = "upfront") -> Formulation:
    base = Base(problem, selection=True)
    return cut_formulation(base, base.builder.sums(base.s[:, 1:]), variant)
