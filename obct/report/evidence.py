"""How much data a finding needs, and the intervals that it carries."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from scipy.special import stdtrit

from obct.report.runs import Run, distinct, grouped
from obct.report.summaries import deviation, mean
from obct.runtime.plurals import counted

FEWEST_PROBLEMS = 3
FEWEST_DATASETS = 5  # for an interval
FEWEST_TEST_ROWS = 30  # of one problem; with fewer, a single row moves its accuracy by 3 points
FEWEST_TEST_ROWS_IN_ALL = 200
INTERVAL_RULE = (
    "Each dataset counts once, with the mean of its problems, since its seeds and depths share "
    f"rows. From {FEWEST_DATASETS} datasets on, the interval is Student's at 95% over datasets; "
    "with fewer, only the range of the problems is given."
)


@dataclass(frozen=True)
class Estimate:
    """A mean over datasets. With too few for an interval, `low` and `high` are the extremes."""

    centre: float
    low: float
    high: float
    problems: int
    datasets: int

    @property
    def has_interval(self) -> bool:
        return self.datasets >= FEWEST_DATASETS

    def bounds_text(self, text: Callable[[float], str]) -> str:
        kind = "95% interval" if self.has_interval else "range"
        return f"{kind} {text(self.low)} to {text(self.high)}"

    @property
    def sample_text(self) -> str:
        return f"{counted(self.problems, 'problem')} from {counted(self.datasets, 'dataset')}"

    @property
    def reach_text(self) -> str:
        return "" if self.has_interval else " That is too few datasets to speak for any other."


def estimate(observations: Sequence[tuple[str, float]], among: int = 1) -> Estimate:
    """From pairs of a dataset and one problem's value, for one `among` several methods."""
    groups = grouped(observations, lambda pair: pair[0]).values()
    means = [mean(value for _, value in group) for group in groups]
    if len(means) >= FEWEST_DATASETS:
        low, high = mean_interval(means, among=among)
    else:
        low, high = (extreme(value for _, value in observations) for extreme in (min, max))
    return Estimate(mean(means), low, high, len(observations), len(means))


def geometric_estimate(observations: Sequence[tuple[str, float]], among: int) -> Estimate:
    logs = estimate([(dataset, math.log(ratio)) for dataset, ratio in observations], among)
    centre, low, high = map(math.exp, (logs.centre, logs.low, logs.high))
    return Estimate(centre, low, high, logs.problems, logs.datasets)


def unseen_share(sample: int, population: int) -> float:
    """The part of a variance that is left once `sample` of a fixed population has been seen."""
    return max(population - sample, 0) / (population - 1)


def mean_interval(
    values: Sequence[float], unseen: float = 1.0, among: int = 1
) -> tuple[float, float]:
    """Student's 95% interval, widened (Bonferroni) to hold for `among` means at once."""
    size = len(values)
    radius = (
        float(stdtrit(size - 1, 1 - 0.025 / among)) * deviation(values) * math.sqrt(unseen / size)
    )
    return mean(values) - radius, mean(values) + radius


def share_interval(share: float, trials: float, unseen: float = 1.0) -> tuple[float, float]:
    """Wilson's 95% interval."""
    weight = 1.96**2 * unseen / trials
    radius = math.sqrt(weight * share * (1 - share) + weight**2 / 4)
    centre = share + weight / 2
    return (centre - radius) / (1 + weight), (centre + radius) / (1 + weight)


def well_tested(run: Run) -> bool:
    return run.test_rows >= FEWEST_TEST_ROWS and not math.isnan(run.test_accuracy)


def count_test_rows(runs: Iterable[Run]) -> int:
    """Each split counts once, however many trees were tested on it."""
    return int(sum({(run.dataset, run.seed): run.test_rows for run in runs}.values()))


def accuracy_cautions(runs: Sequence[Run]) -> list[str]:
    """For a table or figure of these runs' test accuracies."""
    rows = {run.dataset: run.test_rows for run in runs if 0 < run.test_rows < FEWEST_TEST_ROWS}
    noisy = [
        f"Test accuracy on {dataset} is mostly noise: with {counted(int(size), 'test row')} a "
        f"seed, one row is {100 / size:.1f} points."
        for dataset, size in rows.items()
    ]
    return noisy + [
        f"These trees optimise {metric}, so the best of them need not be the most accurate."
        for metric in distinct(run.other_metric for run in runs if run.other_metric)
    ]
