"""What the preset `tree` tells a solver about a formulation. It changes no row or column."""

import numpy as np

from obct.milo.model import Guide
from obct.milo.rounding import Rounding
from obct.milo.structure import Formulation


def tree_guide(formulation: Formulation, unit: float) -> Guide:
    problem = formulation.structure.problem
    costs = np.append(problem.row_weights, problem.split_penalty) / unit
    rounding = Rounding(formulation) if _has_points(formulation) else None
    # Neighbouring thresholds route most rows alike. Halving a list of categories gains nothing.
    ordered = tuple(formulation.structure.b) if (problem.thresholds_per_column > 1).any() else ()
    return Guide(_priorities(formulation), rounding, not (costs % 1).any(), ordered)


def _has_points(formulation: Formulation) -> bool:
    """A user who needs no warm starts may have left `point` a stub."""
    try:
        point = formulation.point(formulation.structure.problem.majority_leaf())
    except Exception:
        return False
    return np.shape(point) == formulation.model.cost.shape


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
