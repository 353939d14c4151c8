"""The methods by name, and what each supports. Importing this loads none of them."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any, TypeAlias

from obct.errors import InputError, unknown_name

CUT_VARIANTS = ("upfront", "lazy", "frac1", "frac2", "frac3")

# A function, or its address: "module:name". An address is imported only when it is needed.
Function: TypeAlias = str | Callable[..., Any]


@dataclass(frozen=True)
class Method:
    """A way to solve a Problem.

    `function` takes (problem, settings, **arguments) and returns an Outcome.
    `supports` holds names from `Problem.requirements`, and "warm_start".
    """

    function: Function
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

    def __post_init__(self) -> None:
        _check_function(self.function, "Method")
        if not isinstance(self.arguments, Mapping):
            raise InputError(
                f"A Method's third field is `arguments`, a mapping, not {self.arguments!r}. "
                "Give the fields after `supports` by name."
            )
        for name in ("warm_up", "relaxation", "frontier", "sized_as"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f'A Method\'s {name} is an address, "module:name".')
        supports = [self.supports] if isinstance(self.supports, str) else self.supports
        object.__setattr__(self, "supports", frozenset(supports))

    def load(self) -> Callable[..., Any]:
        return load_function(self.function)

    def with_options(self, **options: Any) -> "Method":
        """The variant whose function, or whose formulation's builder, gets these options."""
        builder = self.arguments.get("builder")
        if builder:
            check_options(builder, options, after=("problem",))
        else:
            check_options(self.function, options, after=("problem", "settings"))
        return replace(self, arguments={**self.arguments, **options})


def check_options(function: Function, options: Mapping[str, Any], after: tuple[str, ...]) -> None:
    """Refuse options that the function does not take after the given leading arguments."""
    parameters = list(inspect.signature(load_function(function)).parameters.values())
    if any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters):
        return
    known = [parameter.name for parameter in parameters[len(after) :]]
    for name in options:
        if not known:
            raise InputError(f"{address_of(function)} takes no options, so not {name!r}.")
        if name not in known:
            raise unknown_name("option", name, known)


def _check_function(function: Any, taker: str) -> None:
    if not (isinstance(function, str) or callable(function)):
        kind = type(function).__name__
        raise InputError(f'{taker} takes a function or its address, "module:name", not a {kind}.')


def load_function(function: Function) -> Callable[..., Any]:
    loaded: object = load_object(function) if isinstance(function, str) else function
    if not callable(loaded):
        raise InputError(f"{function!r} is a {type(loaded).__name__}, where a function is needed.")
    return loaded


def address_of(function: Function) -> str:
    """Where a function was defined. A lambda or an inner function cannot be loaded from there."""
    if isinstance(function, str):
        return function
    function = getattr(function, "func", function)  # of a partial
    return f"{function.__module__}:{getattr(function, '__name__', type(function).__name__)}"


def load_object(address: str) -> Any:
    """The object at "module:name"."""
    module, _, name = address.partition(":")
    try:
        return getattr(import_module(module), name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"Cannot load {address!r} (module:name): {error}.") from error


_SIZES = frozenset({"max_splits", "exact_splits", "fewest_splits", "split_penalty"})


def formulation_method(builder: Function, *, hybrid: bool = False, **options: Any) -> Method:
    """The method that solves the Formulation that `builder(problem, **options)` returns."""
    _check_function(builder, "formulation_method")
    return Method(
        "obct.milo.method:solve",
        _SIZES | {"weights", "min_leaf_correct", "warm_start"},
        {"builder": builder, **options},
        family="milo",
        uses_solver=True,
        relaxation="obct.milo.relaxation:relaxation",
        sized_as=address_of(builder),
        hybrid=hybrid,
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
    "benders-plus": replace(
        formulation_method("obct.benders_plus.formulation:build", hybrid=True),
        relaxation=None,
        warm_up="obct.search.compiling:warm_up",
    ),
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


_HOW_TO_DECLARE = "NAME is what obct.Method(function) or obct.formulation_method(function) returns."


def find_method(name: str) -> Method:
    """A built-in method by name, or a user's own `Method` object by "module:name"."""
    if isinstance(name, Method) or callable(name):
        raise InputError(
            f'Here a method is given by its name or as "module:NAME", not as a '
            f"{type(name).__name__}. {_HOW_TO_DECLARE}"
        )
    if not isinstance(name, str) or not (name in METHODS or ":" in name):
        raise unknown_name("method", name, [*METHODS, "auto"])
    method = METHODS.get(name) or load_object(name)
    if not isinstance(method, Method):
        raise InputError(f"{name!r} is not an obct.Method. {_HOW_TO_DECLARE}")
    return method


def resolve_method(method: str | Method) -> tuple[str, Method]:
    """With the name that results give it. A Method itself goes by its function's address."""
    if isinstance(method, Method):
        return address_of(method.arguments.get("builder", method.function)), method
    return method, find_method(method)


def choose_method(requirements: frozenset[str]) -> str:
    """What `auto` stands for."""
    return "search" if requirements <= METHODS["search"].supports else "hull"
