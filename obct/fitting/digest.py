"""A digest that tells whether two samples hold the same rows, in whatever order."""

import hashlib

import numpy as np

from obct.data.columns import Categories, Column, Ordered, type_of
from obct.data.spelling import as_text
from obct.fitting.sample import Sample
from obct.runtime.threads import map_over_columns

_ODD = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio, which spreads bits well
_HALF = np.uint64(32)
_MISSING = np.uint64(0x7FF8A5A5A5A5A5A5)
_ROWS_IN_CACHE = 1 << 15


def rows_digest(sample: Sample, with_groups: bool, threads: int = 1) -> str:
    """Of each row's values, class and weight. It guards against mistakes, not against forgery.

    Saved models hold it, so a change to this function needs a new format version.
    """
    columns = [sample.columns[name] for name in sorted(sample.columns)]
    columns += [Categories(list(map(as_text, sample.classes.tolist())), sample.labels)]
    columns += [sample.weights]
    if with_groups and sample.sensitive:
        columns += [Categories(sample.sensitive.names, sample.sensitive.numbers)]
    # A row's hash is the sum of its cells' hashes, each times an odd number for its column.
    factors = _mixed(np.arange(1, len(columns) + 1, dtype=np.uint64)) | np.uint64(1)
    of_ones = factors * _mixed(_words(np.ones(1)))

    def hashed(column: Column, factor: np.uint64, of_one: np.uint64) -> np.ndarray:
        if isinstance(column, np.ndarray) and column.dtype == bool:
            return column * of_one  # the same in fewer steps, since the hash of 0 is 0
        words = _words(column)
        for start in range(0, len(words), _ROWS_IN_CACHE):
            part = _mixed(words[start : start + _ROWS_IN_CACHE])
            part *= factor
        return words

    rows = np.zeros(len(sample.labels), np.uint64)
    with map_over_columns(threads, len(rows)) as mapped:
        for cells in mapped(hashed, columns, factors, of_ones):
            rows += cells
    rows.sort()
    return hashlib.sha256(rows.astype("<u8", copy=False).data).hexdigest()


def _mixed(words: np.ndarray) -> np.ndarray:
    """The same array, with each word's bits spread in place."""
    words ^= words >> _HALF
    words *= _ODD
    words ^= words >> _HALF
    return words


def _words(column: Column) -> np.ndarray:
    """64 bits for each row, which depend on its value and not on how the column stores it."""
    if isinstance(column, Ordered):
        ticks, places = column.ticks, column.places
        while places and not (ticks % 10).any():
            ticks, places = ticks // 10, places - 1
        words = (ticks % 2**64 if ticks.dtype == object else ticks).astype(np.uint64)
        return np.where(column.missing, _MISSING, words * _ODD + np.uint64(places))
    if type_of(column) == "numeric":
        numbers = np.asarray(column, np.float64) + 0.0  # which makes -0.0 into 0.0
        words = numbers.view(np.uint64)
        words[np.isnan(numbers)] = _MISSING
        return words
    categories = Categories.of(column)
    return np.array(list(map(_word, categories.texts)), np.uint64)[categories.index]


def _word(text: str | None) -> int:
    if text is None:
        return int(_MISSING)
    return int.from_bytes(hashlib.sha256(text.encode(errors="surrogatepass")).digest()[:8])
