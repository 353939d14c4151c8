"""Among which trees a proof or a bound holds."""

import re
from collections.abc import Iterator, Sequence

from obct.data.category_sets import past_every_subset
from obct.data.encoding import Encoding
from obct.data.messages import LONGEST_NAME, quoted
from obct.fitting.request import Request
from obct.fitting.sample import Sample
from obct.problem import Problem
from obct.runtime.plurals import counted

_MOST_NAMES = 8


def conditions(
    sample: Sample, request: Request, problem: Problem, encoding: Encoding
) -> Iterator[str]:
    """Whatever narrows the trees besides their depth, each to follow "trees that"."""
    if problem.max_splits is not None and problem.max_splits < 2**problem.depth - 1:
        yield f"have at most {counted(problem.max_splits, 'split')}"
    if problem.min_leaf_rows > 1:
        yield f"have at least {problem.min_leaf_rows:,} rows in each leaf"
    if request.min_leaf_share:
        yield f"have at least {100 * request.min_leaf_share:g}% of the weight in each leaf"
    if problem.constraints:
        yield f"meet the constraint{'s' * (len(problem.constraints) > 1)}"
    if request.encoding == "bucket":
        yield "use only the bucket thresholds, at which the label changes"
    if not request.category_sets and encoding.many_valued:
        yield f"test one category at a time in {column_list(encoding.many_valued)}"
    elif large := past_every_subset(encoding):
        yield (
            f"test in {column_list(large)} only single categories, and the sets that cut "
            f"{counted(len(encoding.orders), 'order')} of the categories by a class's share"
        )
    if sample.left_out:
        columns = [f"{_shown(name)} ({reason})" for name, reason in sample.left_out.items()]
        yield f"do not test {_listed(columns, 'or')}"


def column_list(names: Sequence[str]) -> str:
    return _listed(list(map(_shown, names)), "and")


def _shown(name: str) -> str:
    """In quotes, unless it is one short word."""
    return name if re.fullmatch(r"[\w./-]+", name) and len(name) <= LONGEST_NAME else quoted(name)


def _listed(names: Sequence[str], joint: str) -> str:
    *first, last = names
    if len(names) > _MOST_NAMES + 1:
        first, last = first[:_MOST_NAMES], f"{len(names) - _MOST_NAMES} more"
    return f"{', '.join(first)} {joint} {last}" if first else last
