"""One spelling for each value and name, whether it came from a file or from Python."""

import datetime
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

import numpy as np


def tidy(text: str) -> str:
    """The text without what nobody can see: outer spaces and the way accents are stored."""
    if text.isascii():
        return text.strip().strip("\0").strip()
    return unicodedata.normalize("NFC", text.strip().strip("\0\ufeff\u200b").strip())


def as_text(value: object) -> str:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, float | np.floating):
        return str(value).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value)


def as_category(value: object) -> str:
    text = tidy(as_text(value))
    return text.lower() if text.lower() in ("true", "false") else text


def lookalikes(texts: Iterable[str]) -> list[str]:
    """The first group of the texts that differ only by case or by their spaces."""
    spellings = defaultdict(list)
    for text in texts:
        spellings[" ".join(text.casefold().split())].append(text)
    return next((each for each in spellings.values() if len(each) > 1), [])


def fold(name: object) -> str:
    """The name for a comparison that ignores letter case."""
    return tidy(as_text(name)).casefold()
