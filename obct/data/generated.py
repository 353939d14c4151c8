"""Datasets that need no download, each as rows of text."""

from collections.abc import Iterator
from itertools import product
from typing import Any

Cells = list[list[str]]
_LINES = ((0, 1, 2), (3, 4, 5), (6, 7, 8), (0, 3, 6), (1, 4, 7), (2, 5, 8), (0, 4, 8), (2, 4, 6))


def balance_scale() -> Cells:
    rows = []
    for values in product(range(1, 6), repeat=4):
        left, right = values[0] * values[1], values[2] * values[3]
        rows.append(["L" if left > right else "R" if left < right else "B", *map(str, values)])
    return rows


def tic_tac_toe() -> Cells:
    """Every final board: x's wins, then o's, then the draws, as the UCI file orders them."""
    order = "xob".index
    boards = sorted(
        set(_final_boards("b" * 9, "x", set())),
        key=lambda board: (order(_winner(board)), [order(cell) for cell in board]),
    )
    return [[*board, "positive" if _winner(board) == "x" else "negative"] for board in boards]


def _winner(board: str) -> str:
    lines = {board[a] + board[b] + board[c] for a, b, c in _LINES}
    return "x" if "xxx" in lines else "o" if "ooo" in lines else "b"


def _final_boards(board: str, player: str, seen: set[str]) -> Iterator[str]:
    if board in seen:
        return
    seen.add(board)
    if _winner(board) != "b" or "b" not in board:
        yield board
        return
    for cell in range(9):
        if board[cell] == "b":
            after = board[:cell] + player + board[cell + 1 :]
            yield from _final_boards(after, "o" if player == "x" else "x", seen)


def iris() -> Cells:
    """The UCI file: scikit-learn's table, with the two misprinted rows that it corrects."""
    _, *rows = iris_sklearn()
    rows[34][:4] = rows[37][:4] = "4.9", "3.1", "1.5", "0.1"
    return [[*values, f"Iris-{species}"] for *values, species in rows]


def iris_sklearn() -> Cells:
    from sklearn.datasets import load_iris

    return _with_header(load_iris(), "species")


def wine() -> Cells:
    from sklearn.datasets import load_wine

    return _with_header(load_wine(), "cultivar")


def wdbc() -> Cells:
    from sklearn.datasets import load_breast_cancer

    return _with_header(load_breast_cancer(), "diagnosis")


def _with_header(bunch: Any, target: str) -> Cells:
    rows = zip(bunch.data.tolist(), bunch.target_names[bunch.target].tolist(), strict=True)
    header = [*map(str, bunch.feature_names), target]
    return [header, *([*map(repr, values), label] for values, label in rows)]
