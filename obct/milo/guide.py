"""What the preset `tree` tells a solver about a formulation. It changes no row or column."""

import math

import numpy as np

from obct.milo.model import Guide
from obct.milo.points import Points
from obct.milo.rounding import Rounding
from obct.milo.structure import Formulation

_STARTS_BESIDE_A_HEURISTIC = 5


def tree_guide(formulation: Formulation, points: Points) -> Guide:
    problem = formulation.structure.problem
    costs = np.append(problem.row_weights, problem.split_penalty) / points.unit
    # Beside a formulation's own heuristic, the rounding only has to give it a start.
    starts = _STARTS_BESIDE_A_HEURISTIC if formulation.heuristic else math.inf
    rounding = points.offering(Rounding(formulation.structure, starts))
    # Neighbouring thresholds route most rows alike. Halving a list of categories gains nothing.
    ordered = tuple(formulation.structure.b) if (problem.thresholds_per_column > 1).any() else ()
    return Guide(_priorities(formulation), rounding, not (costs % 1).any(), ordered)


def _priorities(formulation: Formulation) -> np.ndarray:
    """The splits from the top down, but the bottom leaves' labels before the last level's splits.

    With those labels fixed, the LP chooses the best last split by itself.
    """
    structure = formulation.structure
    height = structure.problem.depth + 1 - structure.on_path.sum(axis=1)
    priorities = np.zeros(len(formulation.model.cost), dtype=int)
    priorities[structure.w] = np.where(height == 0, 3, 1)[:, None]
    priorities[structure.b] = 2 * height[: structure.n_branching, None]
    return priorities
