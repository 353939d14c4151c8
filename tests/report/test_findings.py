"""The sentences that open the page, on records whose answers can be worked out on paper."""

import pytest
from scipy import stats

from obct.milo.solvers import NO_NODE_CALLBACKS
from obct.report.build import build_headlines, build_sections
from obct.report.content import factor_text
from obct.report.evidence import estimate, share_interval
from obct.report.study import StudyRuns


@pytest.fixture
def headlines(results):
    return lambda records: {h.chart.name: h for h in build_headlines(StudyRuns(results(records)))}


@pytest.fixture
def timed(record):
    """One problem for each of a method's times. A negative time is a limit that stopped it."""
    return lambda times, **fields: [
        record(method, seconds=time, seed=seed, **fields)
        if time > 0
        else record(method, "time_limit", -time, time_limit=-time, seed=seed, **fields)
        for method, own in times.items()
        for seed, time in enumerate(own)
    ]


def test_intervals_agree_with_scipy():
    wilson = stats.binomtest(3, 14).proportion_ci(method="wilson")
    assert share_interval(3 / 14, 14) == pytest.approx(wilson, abs=1e-4)
    values = [1.0, 4.0, 2.0, 8.0, 5.0]
    found = estimate([(str(value), value) for value in values])
    student = stats.ttest_1samp(values, 0).confidence_interval()
    assert (found.low, found.high) == pytest.approx(student)


def test_more_seeds_of_a_dataset_neither_weigh_more_nor_give_an_interval():
    found = estimate([("a", 1.0)] * 50 + [("b", 2.0), ("b", 4.0)])
    assert (found.centre, found.low, found.high, found.has_interval) == (2, 1, 4, False)


def test_factors_have_two_digits():
    factors = (0.5, 1, 3.14, 9.97, 1234)
    assert list(map(factor_text, factors)) == ["0.50×", "1.0×", "3.1×", "10×", "1,200×"]


def test_speedups_name_the_best_with_its_sample(headlines, timed):
    times = {"flowoct": [8, 8, 8], "mcf1": [8, 4, 2], "mcf2": [9, 9, 9], "search": [0.08] * 3}
    found = headlines(timed(times))["speedups"]
    assert found.sentence == (
        "mcf1, the best of 2 other formulations, is 2.0× as fast as flowoct (range 1.0× to 4.0×); "
        "search is 100× as fast as flowoct (range 100× to 100×)."
    )
    assert "3 problems from 1 dataset, on SCIP 10.0.0, preset tree. That is too few" in found.basis


def test_a_reference_that_nothing_beats_is_named_first(headlines, timed):
    times = {"search": [1, 1, 1], "dl85": [4, 4, 4], "streed": [2, 2, 2]}
    sentence = headlines(timed(times))["speedups"].sentence
    assert sentence.startswith("search is ahead of streed, the best of 2 other exact methods, ")
    assert "0.50× as fast" in sentence


def test_another_metric_is_named_and_gets_no_gap_in_rows(record, results):
    records = [
        record("search", errors=0.2, metric="f1", trace=[[1, 0.5, 0]]),
        record("hull", "time_limit", errors=0.3, metric="f1"),
    ]
    sections = {section.name: section for section in build_sections(StudyRuns(results(records)))}
    assert not {"progress", "distance"} & set(sections)
    assert "gaps in terms of f1" in sections["speed"].blocks[0].footnote
    assert all("optimise f1" in block.warnings[0] for block in sections["accuracy"].blocks)


def test_the_best_of_many_needs_a_wider_interval(record, headlines):
    def sentence(rivals):
        records = [
            record(method, seconds=seconds, dataset=f"d{index}")
            for index, own in enumerate((5, 6, 7, 8, 9))
            for method, seconds in {"flowoct": 10, "mcf1": own, **dict.fromkeys(rivals, 20)}.items()
        ]
        return headlines(records)["speedups"].sentence

    assert "1.5× as fast as flowoct (95% interval 1.1× to 1.9×)" in sentence([])
    assert "(95% interval 0.93× to 2.3×)" in sentence(["mcf2", "benders", "cut1-lazy"])


def test_a_short_limit_is_no_speedup_and_no_proof_at_all_is_no_problem(headlines, timed):
    times = {"flowoct": [50, 50, -80, -80], "dl85": [-1, 50, 10, -1]}
    found = headlines(timed(times))["speedups"]
    assert "dl85 is 2.0× as fast as flowoct (range 1.0× to 8.0×)" in found.sentence
    assert "3 problems" in found.basis
    assert "In 2 comparisons" in found.basis


def test_two_problems_give_no_finding(headlines, timed):
    found = headlines(timed({"cut2-upfront": [8, 8], "cut2-lazy": [1, 1]}))
    assert list(found) == ["speedups", "accuracy", "cut_ratios"]
    assert all(headline.sentence.startswith("Too little data") for headline in found.values())


def test_cut_ratios_leave_out_variants_that_added_no_root_cuts(headlines, timed, tables):
    records = timed({"cut2-upfront": [8, 8, 8], "cut2-lazy": [2, 4, 8]})
    records += timed({"cut2-frac1": [1, 1, 1]}, message=f"{NO_NODE_CALLBACKS}, so.")
    sentence = headlines(records)["cut_ratios"].sentence
    assert sentence.endswith("0.50× as long with cut2-lazy (range 0.25× to 1.0×).")
    table = tables(records)["cut2_ratios"]
    assert (table.rows[0][-1].text, table.rows[0][-1].note) == ("–", "no root cuts")
    assert "frac1, frac2 and frac3 one method" in table.warnings[0]


@pytest.mark.parametrize(
    ("greedy", "words"),
    [
        ([0.7, 0.71, 0.72, 0.73, 0.74], "8.0 points more than cart's (95% interval +6.0 to +10.0)"),
        ([0.6, 0.9, 0.9, 0.6, 0.9], "no clear difference from cart's (+2.0 points, 95% interval"),
    ],
)
def test_accuracy_is_called_better_only_beyond_its_interval(record, headlines, greedy, words):
    records = [record("search", dataset="tiny", test_accuracy=1.0, test_rows=8)]
    records.append(record("cart", "heuristic", dataset="tiny", test_accuracy=0.0, test_rows=8))
    for index, accuracy in enumerate(greedy):
        records.append(record("search", dataset=f"d{index}", test_accuracy=0.8))
        records.append(record("cart", "heuristic", dataset=f"d{index}", test_accuracy=accuracy))
    found = headlines(records)["accuracy"]
    assert found.sentence.startswith("An optimal tree gets 80.0% of the test rows right")
    assert words in found.sentence
    assert found.basis == "Means over 5 problems from 5 datasets, with 250 test rows."
    assert "tiny is mostly noise: with 8 test rows a seed" in found.chart.warnings[0]


@pytest.mark.parametrize(("test_rows", "findings"), [(8, 0), (40, 0), (100, 1)])
def test_the_price_of_fairness_needs_test_rows(record, results, test_rows, findings):
    fields = {"experiment": "fairness", "test_rows": test_rows}
    records = [
        record("hull", point=point, seed=seed, constraints=[["parity", 0.0, True]], **fields)
        for point in (None, 0.05)
        for seed in (0, 1)
    ]
    sections = {section.name: section for section in build_sections(StudyRuns(results(records)))}
    assert len(sections["fairness"].findings) == findings
    assert all("2 seeds with 200 test rows" in f.detail for f in sections["fairness"].findings)
