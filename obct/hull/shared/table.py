"""The training rows, and the tallies that stand for sets of them."""

from typing import NamedTuple

import numpy as np


class Table(NamedTuple):
    """A cell is a true class, or a (group, class) pair if a constraint tells groups apart.

    The tally of some rows is their count in each cell and then, if there are weights, their weight
    in each cell. It is all that the cost and the inequalities need to know about a leaf.
    """

    codes: np.ndarray  # [row, column], as in the problem
    cell: np.ndarray  # [row] = group × classes + class
    copies: np.ndarray  # [row]: 1, or more once equal rows are merged
    weight: np.ndarray  # [row]: that of all the rows that it stands for
    n_cells: int
    weighted: bool

    @property
    def n_entries(self) -> int:
        """Of a tally."""
        return self.n_cells * (1 + self.weighted)

    def tally(self, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        amounts, cell = (self.copies, self.weight)[: 1 + self.weighted], self.cell[rows]
        sums = [np.bincount(cell, amount[rows], self.n_cells) for amount in amounts]
        return np.concatenate(sums, dtype=np.float64)

    def tallies(self, leaf: np.ndarray | np.integer, n_leaves: int) -> np.ndarray:
        """[leaf, entry], given the leaf that each row reaches."""
        amounts = (self.copies, self.weight)[: 1 + self.weighted]
        place = leaf * np.int64(self.n_cells) + self.cell
        sums = [np.bincount(place, amount, n_leaves * self.n_cells) for amount in amounts]
        return np.hstack([part.reshape(n_leaves, -1) for part in sums])

    def merged(self) -> "Table":
        """With one row for all those that agree in their codes and their cell."""
        narrow = np.min_scalar_type(max(self.cell.max(), self.codes.max(initial=0)))
        keys = np.empty((len(self.cell), self.codes.shape[1] + 1), dtype=narrow)
        keys[:, :-1], keys[:, -1] = self.codes, self.cell
        as_bytes = keys.view(f"V{keys[0].nbytes}").ravel()
        _, first, merged_row = np.unique(as_bytes, return_index=True, return_inverse=True)
        return self._replace(
            codes=self.codes[first],
            cell=self.cell[first],
            copies=np.bincount(merged_row, self.copies),
            weight=np.bincount(merged_row, self.weight),
        )
