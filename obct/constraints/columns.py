"""Limits on the original columns that a tree splits on."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from obct.constraints import arguments
from obct.constraints.arguments import SLACK
from obct.constraints.linear import Budget, SideConstraint, SplitLimit
from obct.errors import InputError
from obct.problem import Achieved, Problem
from obct.tree import Tree, splits_of


def _uses(problem: Problem, tree: Tree) -> Counter[Any]:
    sources = arguments.column_sources(problem)
    return Counter(sources[split.column] for split in splits_of(tree))


@dataclass(frozen=True)
class MaxColumns(SideConstraint):
    """The tree splits on at most `limit` distinct original columns."""

    limit: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "limit", arguments.whole_number("limit", self.limit))

    def __str__(self) -> str:
        return f"columns used at most {self.limit}"

    def check(self, problem: Problem, tree: Tree) -> Achieved:
        used = len(_uses(problem, tree))
        return Achieved(str(self), float(used), used <= self.limit)

    def forms(self, problem: Problem) -> Iterator[Budget]:
        yield Budget(dict.fromkeys(arguments.column_sources(problem), 1.0), self.limit)


@dataclass(frozen=True)
class MaxColumnCost(SideConstraint):
    """The columns that the tree splits on cost at most `limit`, each paid for once.

    `costs` maps column names to costs, and is kept as sorted pairs.
    """

    limit: float
    costs: Mapping[Any, float] | tuple[tuple[Any, float], ...]
    _: KW_ONLY
    default_cost: float = 0.0  # of a column that `costs` does not name

    def __post_init__(self) -> None:
        try:
            given = dict(self.costs)
        except (TypeError, ValueError):
            raise InputError(f"costs must map columns to costs, not {self.costs!r}.") from None
        costs = [
            (arguments.single_name("column", name), arguments.number(f"Cost of {name!r}", cost, 0))
            for name, cost in given.items()
        ]
        object.__setattr__(self, "costs", tuple(sorted(costs, key=lambda pair: str(pair[0]))))
        for name in ("limit", "default_cost"):
            object.__setattr__(self, name, arguments.number(name, getattr(self, name), 0))

    def __str__(self) -> str:
        return f"column cost at most {self.limit:g}"

    @property
    def allowance(self) -> float:
        return self.limit * (1 + SLACK)

    def cost_by_source(self, problem: Problem) -> dict[Any, float]:
        costs = dict.fromkeys(arguments.column_sources(problem), self.default_cost)
        for name, cost in dict(self.costs).items():
            costs[arguments.source_named(problem, name)] = cost
        return costs

    def check(self, problem: Problem, tree: Tree) -> Achieved:
        costs = self.cost_by_source(problem)
        total = float(sum(costs[source] for source in _uses(problem, tree)))
        return Achieved(str(self), total, total <= self.allowance)

    def forms(self, problem: Problem) -> Iterator[Budget]:
        yield Budget(self.cost_by_source(problem), self.allowance)


@dataclass(frozen=True)
class MaxColumnReuse(SideConstraint):
    """At most `limit` splits of the whole tree test any one original column, or `column`."""

    limit: int
    _: KW_ONLY
    column: Any = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "limit", arguments.whole_number("limit", self.limit))
        object.__setattr__(self, "column", arguments.single_name("column", self.column))

    def __str__(self) -> str:
        which = "any one column" if self.column is None else f"column {self.column}"
        return f"splits on {which} at most {self.limit}"

    def limited_sources(self, problem: Problem) -> list[Any]:
        if self.column is None:
            return list(dict.fromkeys(arguments.column_sources(problem)))
        return [arguments.source_named(problem, self.column)]

    def check(self, problem: Problem, tree: Tree) -> Achieved:
        uses = _uses(problem, tree)
        most = max((uses[source] for source in self.limited_sources(problem)), default=0)
        return Achieved(str(self), float(most), most <= self.limit)

    def forms(self, problem: Problem) -> Iterator[SplitLimit]:
        for source in self.limited_sources(problem):
            yield SplitLimit([source], self.limit)
