"""BendersOCT (Aghaei, Gómez and Vayanos): FlowOCT with the flows replaced by minimum cuts."""

from obct.milo import Formulation, Master
from obct.problem import Problem


def build(problem: Problem) -> Formulation:
    master = Master(problem)
    master.add_rows()
    return Formulation(master.structure.model(master.t), master.structure, master.point)
