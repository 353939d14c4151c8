"""A pandas Series as a typed column."""

import datetime
from collections.abc import Callable, Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from obct.data import columns
from obct.data.columns import Categories, Column, Ordered
from obct.data.messages import quoted, warn
from obct.data.scales import Scale, clock_point, from_ticks
from obct.data.spelling import as_category, as_text
from obct.errors import InputError

_DIGITS_IN_A_FLOAT = 15
# The first that fits counts: a bool, and NumPy's timedelta, are also integers.
_KINDS: dict[str, Any] = {
    "booleans": bool,
    "durations": datetime.timedelta | np.timedelta64,
    "numbers": Real | Decimal,
    "dates": datetime.date | np.datetime64,
    "times": datetime.time,
    "periods": pd.Period,
    "intervals": pd.Interval,
}


def typed(series: pd.Series, name: str, kind: str | None = None) -> Column:
    """The column as its dtype or values suggest, or ready for a model that knows it as `kind`."""
    if kind == "numeric":
        return _floats(series, name)
    if kind in ("categorical", "ordered"):
        return _categories(series)
    try:
        return _inferred(series, name)
    except (TypeError, ValueError, ArithmeticError) as error:
        cause = str(error).rstrip(".")
        raise InputError(f"Column {quoted(name)} cannot be put in order: {cause}.") from None


def _floats(series: pd.Series, name: str) -> np.ndarray:
    try:
        if series.dtype.kind in "mMc":
            raise TypeError(f"it is {series.dtype}")
        if series.dtype.kind in "iuf":
            return series.to_numpy(np.float64, na_value=np.nan)
        return np.where(series.isna(), np.nan, series.to_numpy(object)).astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"Column {quoted(name)} must hold numbers ({error}).") from None


def _categories(series: pd.Series) -> Categories:
    # Objects may be unhashable, or both True and 1.
    if series.dtype == object and pd.api.types.infer_dtype(series) != "string":
        series = series.map(as_text, na_action="ignore")
    index, distinct = pd.factorize(series)
    texts = [None, *(as_category(value) or None for value in distinct)]
    return Categories(texts, (index + 1).astype(np.min_scalar_type(len(texts))))


def _inferred(series: pd.Series, name: str) -> Column:
    dtype = series.dtype
    if isinstance(dtype, pd.ArrowDtype) and (column := _of_arrow(series, name)) is not None:
        return column
    if isinstance(dtype, pd.SparseDtype):
        return _inferred(series.sparse.to_dense(), name)
    if isinstance(dtype, pd.CategoricalDtype):
        if dtype.ordered:
            return _levels(list(dtype.categories), series.cat.codes.to_numpy())
        return _categories(series)
    if isinstance(dtype, pd.PeriodDtype):
        missing, scale = series.isna().to_numpy(), Scale("period", frequency=series.array.freqstr)
        return Ordered(scale, np.where(missing, 0, series.array.asi8), missing)
    if isinstance(dtype, pd.IntervalDtype):
        return _intervals(series)
    return _of_plain_dtype(series, name)


def _of_plain_dtype(series: pd.Series, name: str) -> Column:
    dtype = series.dtype
    if dtype.kind == "c":
        raise TypeError(f"it is {dtype}; derive a real number from it")
    if dtype.kind == "M":
        if series.dt.tz is None:
            return columns.dates(series.to_numpy())
        offset = 0 if series.isna().all() else _offset(series.min())
        return columns.dates(series.dt.tz_convert(None).to_numpy(), offset)
    if dtype.kind == "m":
        return columns.durations(series.to_numpy())
    if dtype.kind in "iu":
        if isinstance(dtype, np.dtype):
            return columns.integers(series.to_numpy())
        return columns.integers(series.to_numpy(f"{dtype.kind}8", na_value=0), series.isna().values)
    if dtype.kind == "f":
        if isinstance(dtype, np.dtype) and dtype.itemsize > 8:
            return _numbers(series.astype(object), name)
        return _floats(series, name)
    return _of_objects(series, name) if dtype == np.dtype(object) else _categories(series)


def _of_arrow(series: pd.Series, name: str) -> Column | None:
    """The types that pandas treats otherwise, or not at all, when Arrow holds them."""
    import pyarrow as pa

    array, types = pa.chunked_array(pa.array(series)), pa.types
    kind = array.type
    if types.is_decimal(kind):
        if kind.precision > _DIGITS_IN_A_FLOAT or not 0 <= kind.scale <= kind.precision:
            return _numbers(array.to_pandas(), name)
        # Through text, since Arrow's own cast misses the nearest float.
        return np.asarray(array.cast(pa.string()).cast(pa.float64()))
    if types.is_time(kind):
        ticks = array.cast(pa.time64("ns")).cast(pa.int64())
        return columns.times(np.asarray(ticks.cast(pa.duration("ns"))))
    if types.is_date(kind):
        return columns.dates(np.asarray(array))
    is_ordered = types.is_dictionary(kind) and kind.ordered
    if is_ordered or types.is_temporal(kind) or isinstance(kind, pa.BaseExtensionType):
        return _inferred(array.to_pandas(), name)
    return None


def _of_objects(series: pd.Series, name: str) -> Column:
    if pd.api.types.infer_dtype(series) == "string":
        return _categories(series)
    kinds = {
        next((kind for kind, types in _KINDS.items() if issubclass(found, types)), "text")
        for found in set(map(type, series.dropna()))
    }
    ordered = sorted(kinds - {"text", "booleans"})
    if ordered and len(kinds) > 1:
        mixture = f"Column {quoted(name)} mixes {ordered[0]} with other values"
        warn(f"{mixture}, so it is read as categories.")
    if not ordered or len(kinds) > 1:
        return _categories(series)
    if kinds == {"numbers"}:
        return _numbers(series, name)
    if kinds == {"intervals"}:
        return _intervals(series)
    if kinds == {"periods"}:
        return _inferred(pd.Series(pd.PeriodIndex(series.where(series.notna(), pd.NaT))), name)
    if kinds == {"durations"}:
        return _by_value(series, lambda values: _on(Scale("duration"), values, _seconds))
    return _by_value(series, _moments)


def _numbers(series: pd.Series, name: str) -> Column:
    if all(
        issubclass(found, int | float | np.float32) for found in set(map(type, series.dropna()))
    ):
        floats = _floats(series, name)
        if np.isinf(floats).any() or not (abs(floats) >= columns.LARGEST_WHOLE_FLOAT).any():
            return floats
    return _by_value(series, lambda values: columns.decimals(list(map(_decimal, values))))


def _decimal(number: Any) -> Decimal | None:
    if number is None or isinstance(number, Decimal):
        return number
    if isinstance(number, Integral):
        return Decimal(int(number))
    if isinstance(number, np.longdouble) and number != float(number):
        return Decimal(str(number))
    return columns.decimal_of(float(number))


def _by_value(series: pd.Series, column_of: Callable[[list[Any]], Column]) -> Column:
    """Convert each distinct object once. The last that `column_of` gets is None, for missing."""
    index, distinct = pd.factorize(series.to_numpy(object))
    return column_of([*distinct, None])[index]


def _on(scale: Scale, values: list[Any], point_of: Callable[[Any], Decimal]) -> Ordered:
    return columns.of_points(scale, [None if each is None else point_of(each) for each in values])


def _moments(values: list[Any]) -> Ordered:
    """Dates, or times of day."""
    offsets = [_offset(value) for value in values[:-1]]
    if len({offset is None for offset in offsets}) > 1:
        raise ValueError("only some of its values have a time zone")
    kind = "time" if isinstance(values[0], datetime.time) else "date"
    return _on(Scale(kind, utc_offset=offsets[0] and min(offsets)), values, _seconds)


def _offset(moment: Any) -> Any:
    offset = moment.utcoffset() if hasattr(moment, "utcoffset") else None
    return None if offset is None else int(offset.total_seconds())


def _seconds(value: Any) -> Decimal:
    """Of a duration, since midnight, or since 1970."""
    if isinstance(value, datetime.time):
        return clock_point(value.isoformat())[0]
    if isinstance(value, datetime.timedelta) and not isinstance(value, pd.Timedelta):
        return from_ticks(value // datetime.timedelta.resolution, 6)
    if not isinstance(value, np.generic):
        is_duration = isinstance(value, pd.Timedelta)
        value = (value if is_duration else pd.Timestamp(value)).to_numpy()
    one = (columns.dates if value.dtype.kind == "M" else columns.durations)(np.array([value]))
    return from_ticks(one.ticks.item(), one.places)


def _intervals(series: pd.Series) -> Ordered:
    """In the order of their lower ends, and then of their upper ones."""
    index, found = pd.factorize(series)
    distinct = list(found)
    ends = [(each.left, each.open_left, each.right, each.closed_right) for each in distinct]
    order = sorted(range(len(ends)), key=ends.__getitem__)
    return _levels([distinct[each] for each in order], np.append(np.argsort(order), -1)[index])


def _levels(values: Sequence[Any], positions: np.ndarray) -> Ordered:
    """As among other categories, values that are spelt alike are one, and empty text is missing."""
    texts = list(map(as_category, values))
    position = {text: number for number, text in enumerate(dict.fromkeys(filter(None, texts)))}
    merged = np.array([position.get(text, -1) for text in [*texts, ""]])
    return columns.levels(list(position), merged[positions])
