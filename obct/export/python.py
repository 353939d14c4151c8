"""A model as Python source that needs only the standard library."""

import inspect
import re
from collections.abc import Iterator

from obct.data.scales import Scale, interval_ends
from obct.export import row_values
from obct.export.decisions import Among, AtMost, Decision, IsMissing, Label, Test

_DOCSTRING = '"""A decision tree from obct. `predict` takes a dict from column names to values."""'
_IMPORTS = {
    "datetime.": "import datetime",
    "re.fullmatch": "import re",
    "unicodedata.": "import unicodedata",
    "Decimal": "from decimal import Decimal",
    "Fraction": "from fractions import Fraction",
    "Real": "from numbers import Real",
}


def python_source(root: Decision | Label) -> str:
    """Users' names and values appear only through `repr`, so they stay text."""
    predict = "\n".join(["def predict(row):", *_statements(root, "    ")]) + "\n"
    helpers = _helpers_for(predict)
    imports = [line for use, line in _IMPORTS.items() if any(use in each for each in helpers)]
    top = "\n\n".join(filter(None, [_DOCSTRING, "\n".join(imports)])) + "\n"
    return "\n\n".join([top, predict, *helpers])


def _statements(node: Decision | Label, indent: str) -> Iterator[str]:
    if not isinstance(node, Decision):
        yield f"{indent}return {node!r}"
        return
    yield f"{indent}if {_condition(node.test)}:"
    yield from _statements(node.passed, indent + "    ")
    yield from _statements(node.failed, indent)


def _condition(test: Test) -> str:
    value = f"row[{str(test.column)!r}]"
    if isinstance(test, IsMissing) or (isinstance(test, Among) and not test.texts):
        return f"_missing({value})"
    passes = _among(test, value) if isinstance(test, Among) else _at_most(test, value)
    return (
        f"_missing({value}) or {passes}"
        if test.or_missing
        else f"not _missing({value}) and {passes}"
    )


def _among(test: Among, value: str) -> str:
    ends = list(filter(None, map(interval_ends, test.known))) if test.is_ordered else []
    are_intervals = len(ends) == len(test.known) and ends == sorted(ends)
    text = f"_interval({value}, {test.known!r})" if are_intervals else f"_text({value})"
    return f"{text} in {{{', '.join(map(repr, test.texts))}}}"


def _at_most(test: AtMost, value: str) -> str:
    if isinstance(test.limit, float):
        return f"float({value}) <= {test.limit!r}"
    assert test.scale is not None
    call = _call_for(test.scale)
    return f"{call.format(value)} <= {call.format(repr(test.scale.text(test.limit)))}"


def _call_for(scale: Scale) -> str:
    if scale.kind in ("date", "time"):
        return f"_moment({{}}, zoned={scale.utc_offset is not None})"
    # Periods of one frequency sort as their texts do.
    return {"exact": "_exact({})", "duration": "_duration({})", "period": "_text({})"}[scale.kind]


def _helpers_for(source: str) -> list[str]:
    """The source of the functions in `row_values` that this calls, and of those that they call."""
    functions = dict(inspect.getmembers(row_values, inspect.isfunction))
    needed, unread = dict[str, str](), [source]
    while unread:
        for name in re.findall(r"\b_[a-z]+(?=\()", unread.pop()):
            if name in functions and name not in needed:
                needed[name] = inspect.getsource(functions[name])
                unread.append(needed[name])
    return list(needed.values())
