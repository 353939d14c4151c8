"""When a published figure held. Both verdicts ask the same of the evidence."""

import math
from collections.abc import Sequence

from obct.report.evidence import mean_interval, share_interval, unseen_share
from obct.report.runs import known
from obct.runtime.plurals import counted

HELD, FAILED, UNDECIDED, NOT_TESTED = "held", "did not hold", "undecided", "not tested"
EXPLAINED = "explained"  # a count of wins in accuracy, by ties and stopped solves
FEWEST_INSTANCES = 8
FEWEST_SPEEDUPS = 5
FEWEST_CASES = 3
NEAR_ENOUGH = 0.75  # of a published share or speed-up
ACCURACY_SLACK = 5.0  # points
THREEFOLD = 2.5  # what still counts as "about 3×"

Verdict = tuple[str, str]  # with its reason


def too_few(amount: int, noun: str = "instance", needed: int = FEWEST_INSTANCES) -> Verdict:
    return UNDECIDED, f"{counted(amount, noun)} to compare, {needed} needed"


def _judge(low: float, high: float, printed: float, there: float, spec: str) -> Verdict:
    """`there` is the paper's figure on our instances, which need not be typical of its own."""
    bars = [NEAR_ENOUGH * figure for figure in known([printed, there])]
    interval = f"95% interval {max(low, 0):{spec}} to {high:{spec}}"
    if low >= max(bars):
        return HELD, interval
    if high < min(bars):
        return FAILED, interval
    if high < NEAR_ENOUGH * printed:
        return UNDECIDED, f"{interval}; the paper too falls short on these instances"
    return UNDECIDED, interval


def judge_share(wins: int, instances: int, total: int, printed: float, there: float) -> Verdict:
    """Our wins on some of the paper's `total` instances, against its shares."""
    if instances < FEWEST_INSTANCES:
        return too_few(instances)
    low, high = share_interval(wins / instances, instances, unseen_share(instances, total))
    return _judge(low, high, printed, there, ".0%")


def judge_speedup(ratios: Sequence[float], unseen: float, printed: float, there: float) -> Verdict:
    if len(ratios) < FEWEST_SPEEDUPS:
        return too_few(len(ratios), "win", FEWEST_SPEEDUPS)
    return _judge(*mean_interval(ratios, unseen), printed, there, ".2f")


def judge_agreement(differences: Sequence[float], total: int) -> Verdict:
    """Our accuracies less the paper's, in points."""
    if len(differences) < FEWEST_INSTANCES:
        return too_few(len(differences))
    low, high = mean_interval(differences, unseen_share(len(differences), total))
    interval = f"95% interval of the difference {low:+.1f} to {high:+.1f}".replace("-", "−")
    if max(map(math.fabs, (low, high))) <= ACCURACY_SLACK:
        return HELD, interval
    return FAILED if low > ACCURACY_SLACK or high < -ACCURACY_SLACK else UNDECIDED, interval
