"""A model as text, Graphviz source or a picture."""

from pathlib import Path

from obct.errors import InputError
from obct.export.graphviz import graphviz_source
from obct.export.outline import Node
from obct.export.text import rules_text
from obct.runtime.atomic import write_text

SUFFIXES = (".txt", ".dot", ".gv", ".svg", ".png", ".pdf")


def check_suffix(path: Path) -> str:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"Cannot export to {path}; end its name with {', '.join(SUFFIXES)}.")
    return path.suffix.lower()


def export(root: Node, target: str, path: Path) -> None:
    suffix = check_suffix(path)
    if suffix == ".txt":
        write_text(path, rules_text(root, target) + "\n")
    elif suffix in (".dot", ".gv"):
        write_text(path, graphviz_source(root))
    else:
        from obct.export.picture import save_picture

        save_picture(root, path)
