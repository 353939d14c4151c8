"""What a model remembers of its training file. It is saved as the model's `reading`."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from obct.data.reading.options import DATE_ORDERS

# The keys of `reading`. Those that end in a colon are followed by a column's name.
WIDTH = "columns_without_header"
DATE_ORDER, DECIMAL, ODD_ROWS = "date_order:", "decimal:", "odd_rows:"


@dataclass(frozen=True)
class Training:
    types: Mapping[str, str] = field(default_factory=dict)  # of the columns that the model tests
    names: Collection[str] = ()
    target: str = ""
    classes: Sequence[object] = ()
    reading: Mapping[str, Any] = field(default_factory=dict)

    def date_order(self, name: str) -> str | None:
        order = self.reading.get(DATE_ORDER + name)
        return order if order in DATE_ORDERS else None

    def decimal(self, name: str) -> str | None:
        mark = self.reading.get(DECIMAL + name)
        return mark if mark in (".", ",") else None

    def had_odd_cells(self, name: str) -> bool:
        return ODD_ROWS + name in self.reading
