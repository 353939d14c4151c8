"""The kernels of the search as one program of machine code."""

from pathlib import Path

from obct.native.program import Program

SEARCH = Program(
    entry="obct.search.kernels.requests:serve",
    folder=Path(__file__).resolve().parent,
    sources=("state.py", "kernels/*.py"),
)


def warm_up() -> None:
    """Load the search, after compiling it if no code for this CPU is at hand."""
    SEARCH.load()
