"""A model as text, Graphviz source or a picture."""

from pathlib import Path

from obct.errors import InputError
from obct.fitting.model import TreeModel
from obct.runtime.atomic import write_text

SUFFIXES = (".txt", ".dot", ".gv", ".svg", ".png", ".pdf")


def check_suffix(path: Path) -> str:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"Cannot export to {path}; end its name with {', '.join(SUFFIXES)}.")
    return path.suffix.lower()


def export(model: TreeModel, path: Path) -> None:
    suffix = check_suffix(path)
    if suffix == ".txt":
        write_text(path, model.to_rules() + "\n")
    elif suffix in (".dot", ".gv"):
        write_text(path, model.to_graphviz())
    else:
        from obct.export.picture import save_picture

        save_picture(model, path)
