"""The methods by name, and what each supports. Importing this loads none of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any

from obct.errors import InputError, unknown_name

CUT_VARIANTS = ("upfront", "lazy", "frac1", "frac2", "frac3")


@dataclass(frozen=True)
class Method:
    """A way to solve a Problem.

    `function` is "module:name" of a callable (problem, settings, **arguments) -> Outcome.
    `supports` holds names from `Problem.requirements`, and "warm_start".
    """

    function: str
    supports: frozenset[str] = frozenset()
    arguments: Mapping[str, Any] = field(default_factory=dict)
    family: str = "baseline"  # "milo" for a formulation, "ours", or "baseline"
    exact: bool = True
    uses_solver: bool = False
    depths: tuple[int, ...] | None = None  # None for any depth
    revision: int = 1  # raised when the same problem gets another answer, which outdates records
    quick: bool = False  # takes seconds on any instance of the paper, so its solves share a job
    warm_up: str | None = None  # "module:name" of the function that compiles its kernels
    relaxation: str | None = None  # "module:name" of the function that gives its LP bound
    frontier: str | None = None  # "module:name" of one that gives the best tree of every size
    sized_as: str | None = None  # the builder whose model tells how much memory it needs
    hybrid: bool = False  # a formulation that has `search` solve subproblems; reports mark it

    def load(self) -> Callable[..., Any]:
        return load_object(self.function)


def load_object(address: str) -> Any:
    """The object at "module:name"."""
    module, _, name = address.partition(":")
    try:
        return getattr(import_module(module), name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"Cannot load {address!r} (module:name): {error}.") from error


_SIZES = frozenset({"max_splits", "exact_splits", "fewest_splits", "split_penalty"})


def formulation_method(builder: str, **options: Any) -> Method:
    """The method that solves the formulation built by the function at "module:name"."""
    return Method(
        "obct.milo.method:solve",
        _SIZES | {"weights", "min_leaf_correct", "warm_start"},
        {"builder": builder, **options},
        family="milo",
        uses_solver=True,
        relaxation="obct.milo.relaxation:relaxation",
        sized_as=builder,
    )


def _published(name: str, **options: Any) -> Method:
    return formulation_method(f"obct.milo.formulations.{name}:build", **options)


_OURS = _SIZES | {"weights", "min_leaf_rows", "warm_start"}

METHODS: dict[str, Method] = {
    "flowoct": _published("flowoct"),
    # Its master starts without routing rows, and its cuts add up to FlowOCT's.
    "benders": replace(
        _published("benders"), relaxation=None, sized_as=_published("flowoct").sized_as
    ),
    "mcf1": _published("mcf1"),
    "mcf2": _published("mcf2"),
    **{
        f"{name}-{variant}": _published(name, variant=variant)
        for name in ("cut1", "cut2")
        for variant in CUT_VARIANTS
    },
    "dl85": Method("obct.baselines.dl85:solve", frozenset({"min_leaf_rows"})),
    "gosdt": Method("obct.baselines.gosdt:solve", exact=False),
    "quantbnb": Method(
        "obct.baselines.quantbnb:solve",
        depths=(2, 3),
        warm_up="obct.baselines.quantiles.stumps:compile_kernels",
    ),
    "streed": Method("obct.baselines.streed:solve", frozenset({"max_splits", "min_leaf_rows"})),
    "contree": Method("obct.baselines.contree:solve"),
    "cart": Method(
        "obct.baselines.cart:solve",
        frozenset({"weights", "max_splits", "min_leaf_rows"}),
        exact=False,
        quick=True,
    ),
    "reference": Method(
        "obct.reference.method:solve",
        _SIZES | {"weights", "cost_matrix", "min_leaf_rows", "warm_start"},
        family="ours",
        warm_up="obct.reference.method:warm_up",
    ),
    "search": Method(
        "obct.search.method:solve",
        _OURS,
        family="ours",
        quick=True,
        revision=3,
        warm_up="obct.search.compiling:warm_up",
        frontier="obct.search.method:frontier_outcomes",
    ),
    "hull": Method(
        "obct.hull.method:solve",
        _OURS | {"min_leaf_correct", "constraints", "cost_matrix"},
        family="ours",
        uses_solver=True,
        revision=3,
        warm_up="obct.hull.method:warm_up",
        relaxation="obct.hull.method:relaxation",
    ),
}
PAPER_METHODS = tuple(
    name for name, method in METHODS.items() if method.family == "milo" and not method.hybrid
)


def find_method(name: str) -> Method:
    """A built-in method by name, or a user's own `Method` object by "module:name"."""
    if name in METHODS:
        return METHODS[name]
    if not isinstance(name, str) or ":" not in name:
        raise unknown_name("method", name, [*METHODS, "auto"])
    method = load_object(name)
    if not isinstance(method, Method):
        raise InputError(f"{name!r} is not an obct.Method.")
    return method


def choose_method(requirements: frozenset[str]) -> str:
    """What `auto` stands for."""
    return "search" if requirements <= METHODS["search"].supports else "hull"
