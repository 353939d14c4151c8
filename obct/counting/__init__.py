"""Count the trees whose objective is within a limit, without listing them.

`table` prepares the problem, `recursion` walks its subproblems, and the kernels in `shallow` do
the last two levels of each on a `subsets.Subset`.
"""

from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache

import numpy as np

from obct.counting.recursion import Recursion
from obct.counting.table import in_whole_numbers, make_table
from obct.errors import TooLargeError, UnsupportedError
from obct.problem import Problem


def count_trees(problem: Problem, most: float, time_limit: float | None = None) -> int:
    """How many trees have an objective of at most `most`.

    No leaf is empty, and each predicts one best class. Two sibling leaves may agree, and tests
    count apart even where they part the rows alike.
    """
    refused = sorted(problem.requirements & {"constraints", "exact_splits", "min_leaf_correct"})
    if problem.metric == "f1":
        refused.append("objective f1")
    if refused:
        raise UnsupportedError(
            f"Trees cannot be counted under {' or '.join(refused)}, since the count adds up "
            "each subtree by itself."
        )
    warm_up()
    costs = in_whole_numbers(problem)
    recursion, limit = Recursion(*make_table(problem, costs)), costs.limit(most)
    # The count runs in a thread, so that this one is free to notice the clock and Ctrl-C.
    with ThreadPoolExecutor(1) as pool:
        try:
            task = pool.submit(recursion.count, problem.depth, problem.max_splits, limit)
            if wait([task], time_limit).done:
                return task.result()
        finally:
            recursion.stop()
    raise TooLargeError(
        f"The count is too large to finish in {time_limit:g} s, with {len(problem.features):,} "
        f"possible tests at depth {problem.depth}. Lower the depth or the slack, round numeric "
        "columns so that they have fewer thresholds, or raise the time limit."
    )


@cache
def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that no time limit pays for that."""
    problem = Problem(np.arange(4)[:, None], np.array([0, 1, 0, 1]), 3)
    costs = in_whole_numbers(problem)
    Recursion(*make_table(problem, costs)).count(problem.depth, None, costs.limit(4))
