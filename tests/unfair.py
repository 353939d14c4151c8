"""Seeded tables on which fairness constraints bind."""

import numpy as np

from obct.problem import Problem


def biased(seed, rows, columns, depth, *constraints, groups=2, levels=2, **options):
    """Labels and features both follow the group, so that fairness has a price."""
    random = np.random.default_rng(seed)
    group = random.integers(groups, size=rows)
    lean = group / (groups - 1)
    codes = ((random.random((rows, columns)) + 0.4 * lean[:, None]) * levels / 1.4).astype(int)
    score = codes[:, :4].mean(axis=1) / (levels - 1) + 0.3 * lean + random.normal(0, 0.2, rows)
    return Problem(codes, score > 0.65, depth, constraints=constraints, groups=group, **options)
