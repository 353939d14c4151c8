"""A model as text, a picture, or source code in Graphviz's language, SQL or Python."""

from pathlib import Path

from obct.errors import InputError

SUFFIXES = (".txt", ".dot", ".gv", ".svg", ".png", ".pdf", ".sql", ".py")


def check_suffix(path: Path) -> str:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"Cannot export to {path}; end its name with {', '.join(SUFFIXES)}.")
    return path.suffix.lower()
