"""An entry of a config's `methods`: a method, perhaps with options and a name of its own."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class MethodEntry(NamedTuple):
    name: str  # in the records and the report
    method: str
    options: dict[str, Any]

    @classmethod
    def of(cls, entry: str | Mapping[str, Any]) -> "MethodEntry":
        if isinstance(entry, str):
            return cls(entry, entry, {})
        # Snakemake's --config leaves these as text, and the text "false" would count as true.
        options = {
            name: value == "true" if value in ("true", "false") else value
            for name, value in entry.get("options", {}).items()
        }
        return cls(entry["name"], entry["method"], options)
