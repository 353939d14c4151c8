"""Why test accuracies on the numeric datasets differ from the paper's.

Enumerates every optimal tree of depth 2, with thresholds from the training rows (as a study takes
them) and from all rows (as the paper does), and prints the lowest and highest mean test accuracy
that such trees can have. It covers the two on which all of the paper's formulations finished.

Usage: python benchmarks/numeric_accuracy.py    (needs OBCT_MIRROR or a network)
"""

import numpy as np

from obct.data.catalogue import load_dataset
from obct.data.encoding import fit_encoding
from obct.data.splitting import split_rows
from obct.report.contests import BENCHMARKS, PROPOSED
from obct.report.paper import SEEDS, published_grid

Standing = tuple[np.ndarray, np.ndarray, np.ndarray]  # right on training; fewest, most on test rows


def best(train: np.ndarray, low: np.ndarray, high: np.ndarray) -> Standing:
    """Over the last axis: the most training rows right, and the test range among the ties."""
    most = train.max(axis=-1)
    tied = train == most[..., None]
    return most, np.where(tied, low, np.inf).min(-1), np.where(tied, high, -np.inf).max(-1)


def accuracy_range(features: np.ndarray, labels: np.ndarray, train: np.ndarray) -> np.ndarray:
    """`features` holds 0 or 1, and `train` is a mask of the rows."""
    features = np.column_stack([features, np.zeros(len(labels))])  # a split that does nothing
    classes = np.eye(labels.max() + 1)[labels]
    sides = (features, 1 - features)

    def leaf(first: np.ndarray, second: np.ndarray) -> Standing:
        on_train, on_test = (
            np.einsum("if,ig,ik->fgk", first[rows], second[rows], classes[rows], optimize=True)
            for rows in (train, ~train)
        )
        return best(on_train, on_test, on_test)

    children = [best(*np.sum([leaf(root, side) for side in sides], axis=0)) for root in sides]
    _, low, high = best(*np.sum(children, axis=0))
    return 100 * np.array([low, high]) / (~train).sum()


def mean_range(name: str, from_all_rows: bool, skipped: int = 0) -> str:
    table = load_dataset(name)
    columns = {key: values[skipped:] for key, values in table.columns.items()}
    labels = np.unique(table.labels[skipped:], return_inverse=True)[1]
    rows, ranges = np.arange(len(labels)), []
    for seed in SEEDS:
        train, _ = split_rows(len(labels), seed, "two_step")
        encoding = fit_encoding(columns, labels, "bucket", rows if from_all_rows else train)
        features = [
            ranks > rank
            for ranks, column in zip(
                encoding.encode(columns, len(rows)).T, encoding.columns, strict=True
            )
            for rank in range(len(column.thresholds))
        ]
        ranges.append(accuracy_range(np.transpose(features), labels, np.isin(rows, train)))
    low, high = np.mean(ranges, axis=0)
    return f"{low:.2f}–{high:.2f}"


def main() -> None:
    print("| Dataset | Thresholds from training rows | From all rows | The paper |")
    # The paper counts 747 rows of blood, where the file has 748.
    for name, skipped in (("iris", 0), ("blood", 0), ("blood", 1)):
        printed = [published_grid()[name, 2][method].accuracy for method in BENCHMARKS + PROPOSED]
        ours = " | ".join(mean_range(name, from_all, skipped) for from_all in (False, True))
        title = name + " without its first row" * skipped
        print(f"| {title} | {ours} | {min(printed):.2f}–{max(printed):.2f} |")


if __name__ == "__main__":
    main()
