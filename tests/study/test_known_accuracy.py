"""Test accuracy at depth 2 must be one that some optimal tree has."""

import pytest
from oracle import expected

from obct import solve
from obct.data.catalogue import load_dataset
from obct.data.prepared import prepare
from obct.tree import predict


@pytest.mark.parametrize("method", ["search", "hull", "quantbnb", "dl85", "streed", "contree"])
def test_the_mean_over_the_papers_seeds_is_within_the_range_of_optimal_trees(method):
    for row in expected("depth2_test_accuracy.csv"):
        table = load_dataset(row["dataset"])
        splits = [prepare(table, seed) for seed in (138, 15, 89, 42, 0)]
        trees = [solve(data.problem(2), method).tree for data in splits]
        right = [
            (predict(tree, data.test_codes) == data.test_labels).mean()
            for tree, data in zip(trees, splits, strict=True)
        ]
        percent = round(20 * sum(right), 2)
        assert float(row["lowest_percent"]) <= percent <= float(row["highest_percent"]), row
