"""Call the function that builds a formulation, and name the slips in how it was declared."""

import inspect
from collections.abc import Mapping
from typing import Any

from obct.errors import InputError
from obct.methods import Function, address_of, check_options, load_function
from obct.milo.size import refuse_oversized
from obct.milo.structure import Formulation
from obct.problem import Problem, Settings


def build_formulation(
    problem: Problem, settings: Settings, builder: Function, options: Mapping[str, Any]
) -> Formulation:
    build, name = load_function(builder), address_of(builder)
    check_options(builder, options, after=("problem",))
    try:
        inspect.signature(build).bind(problem, **options)
    except TypeError as error:
        raise InputError(f"{name} cannot take a problem and its options: {error}.") from None
    refuse_oversized(problem, name, settings.memory_limit_mb)
    formulation = build(problem, **options)
    if not isinstance(formulation, Formulation):
        raise InputError(f"{name} must return a Formulation, not a {type(formulation).__name__}.")
    return formulation
