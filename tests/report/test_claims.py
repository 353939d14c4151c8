import pytest

from obct.methods import PAPER_METHODS
from obct.milo.solvers import NO_NODE_CALLBACKS
from obct.report.claims import judge_claims
from obct.report.contests import open_instances
from obct.report.paper import published_grid
from obct.report.study import StudyRuns
from obct.report.summaries import summarise_grid
from obct.report.verdicts import FAILED, HELD, NOT_TESTED, UNDECIDED, judge_share, judge_speedup

SHALLOW = [instance for instance in published_grid() if instance[1] == 2]
GUROBI = {"solver": "gurobi", "solver_preset": "stock"}


@pytest.fixture
def record(record):
    """On the paper's solver, unless a test says otherwise."""
    return lambda *solve, **fields: record(*solve, **GUROBI | fields)


@pytest.fixture
def claims(results):
    def judge(records, **config):
        study = StudyRuns(results(records, **config))
        return {c.statement: c for c in judge_claims(study, summarise_grid(study), -2)}

    return judge


@pytest.fixture
def verdicts(claims):
    return lambda records: {statement: c.verdict for statement, c in claims(records).items()}


@pytest.fixture
def race(record):
    """The paper's 16 datasets at depth 2, where FlowOCT takes 10 s and the rest `seconds`."""

    def build(seconds, methods=PAPER_METHODS, **fields):
        return [
            record(method, seconds=10 if method == "flowoct" else seconds, dataset=name, **fields)
            for name, _ in SHALLOW
            for method in methods
        ]

    return build


@pytest.mark.parametrize(
    ("wins", "instances", "printed", "there", "verdict"),
    [
        (7, 7, 0.5, 0.5, UNDECIDED),
        (2, 10, 17 / 64, 17 / 64, UNDECIDED),  # near the printed share, but so is none at all
        (5, 10, 0.55, 0.55, UNDECIDED),
        (9, 10, 0.55, 0.55, HELD),
        (9, 10, 0.55, 1.0, UNDECIDED),  # the paper did better still on these
        (1, 10, 0.55, 0.55, FAILED),
        (1, 10, 0.55, 0.2, UNDECIDED),  # the paper did little better on these
        (17, 64, 17 / 64, 17 / 64, HELD),  # the whole grid leaves nothing to chance
        (12, 64, 17 / 64, 17 / 64, FAILED),
    ],
)
def test_shares(wins, instances, printed, there, verdict):
    assert judge_share(wins, instances, 64, printed, there)[0] == verdict


def test_one_large_ratio_does_not_make_a_speedup_hold():
    assert judge_speedup([1.1, 1.1, 1.1, 1.1, 20], 1, 3, 3)[0] == UNDECIDED
    assert judge_speedup([2.9, 3, 3, 3, 3.1], 1, 3, 3)[0] == HELD


@pytest.mark.parametrize(
    ("fields", "config"),
    [
        ({"solver": "scip", "solver_preset": "stock"}, {}),
        ({"solver_preset": "tree"}, {}),
        ({}, {"warm_start": "search"}),
        ({}, {"solver_params": {"gurobi": {"MIPFocus": 1}}}),
    ],
)
def test_only_the_papers_solver_tests_a_claim_about_speed(claims, race, fields, config):
    judged = claims(race(2, **fields), **config)
    assert {c.verdict for c in judged.values() if c.about_speed} == {NOT_TESTED}
    assert judged["CUT beats FlowOCT"].on_our_solver == HELD
    assert NOT_TESTED not in {c.verdict for c in judged.values() if not c.about_speed}


@pytest.mark.parametrize(("wins", "verdict"), [(7, UNDECIDED), (9, HELD)])
def test_the_best_formulation_must_be_the_best_most_often(record, claims, wins, verdict):
    instances = list(published_grid())[::2]
    winners = ["cut2-lazy"] * 2 * wins + ["benders"] * 32
    records = [
        record(method, seconds=1 if method == winner else 5, dataset=dataset, depth=depth)
        for (dataset, depth), winner in zip(instances, winners, strict=False)
        for method in PAPER_METHODS
    ]
    claim = claims(records)["CUT2 is the best formulation"]
    assert claim.verdict == verdict
    assert ("benders is the best on 18" in claim.reason) == (verdict == UNDECIDED)


@pytest.mark.parametrize(("instances", "verdict"), [(1, UNDECIDED), (3, HELD)])
def test_one_instance_does_not_settle_cuts_on_the_fly(record, verdicts, instances, verdict):
    records = [
        record(method, seconds=seconds, dataset=name)
        for name, _ in SHALLOW[:instances]
        for method, seconds in (("cut2-upfront", 4), ("cut2-lazy", 1))
    ]
    claim = "Adding cuts on the fly is faster than adding them up front"
    assert verdicts(records)[claim] == verdict


def test_variants_without_their_root_cuts_refute_nothing(verdicts, race):
    records = [r | {"message": NO_NODE_CALLBACKS * ("frac" in r["method"])} for r in race(20)]
    assert verdicts(records)["CUT beats FlowOCT"] == UNDECIDED


@pytest.mark.parametrize(("solver", "ours"), [("gurobi", "0 of 16"), ("scip", "–")])
def test_trees_stopped_on_another_solver_say_nothing_of_accuracy(claims, race, solver, ours):
    records = race(3600, status="time_limit", time_limit=3600, solver=solver)
    assert claims(records)["MCF or CUT tests better than FlowOCT"].ours == ours


@pytest.mark.parametrize(
    ("seconds", "count", "speedup"), [(2, HELD, HELD), (9, HELD, FAILED), (20, FAILED, UNDECIDED)]
)
def test_verdicts_follow_the_records(verdicts, race, seconds, count, speedup):
    judged = verdicts(race(seconds))
    assert judged["CUT beats FlowOCT"] == count
    assert judged["Mean speed-up where CUT beats FlowOCT"] == speedup


def test_another_split_decides_nothing(verdicts, race):
    assert verdicts(race(2, split="holdout"))["CUT beats FlowOCT"] == UNDECIDED


def test_sets_of_categories_decide_nothing(claims, race):
    assert claims(race(2), category_sets=True)["CUT beats FlowOCT"].verdict == UNDECIDED


def test_one_variant_cannot_refute_the_best_of_five(verdicts, race):
    methods = ("flowoct", "cut1-lazy", "cut2-lazy")
    assert verdicts(race(20, methods))["CUT beats FlowOCT"] == UNDECIDED
    assert verdicts(race(2, methods))["CUT beats FlowOCT"] == HELD


@pytest.mark.parametrize(
    ("status", "limit", "verdict"),
    [("time_limit", 60, UNDECIDED), ("time_limit", 3600, HELD), ("optimal", 60, FAILED)],
)
def test_open_instances_need_the_full_hour(record, verdicts, status, limit, verdict):
    records = [
        record(method, status, dataset=dataset, depth=depth, time_limit=limit)
        for dataset, depth in open_instances(published_grid())
        for method in PAPER_METHODS
    ]
    assert verdicts(records)["MCF and CUT leave instances open after an hour"] == verdict


@pytest.mark.parametrize(("gain", "verdict"), [(1, HELD), (15, FAILED)])
def test_gosdt(record, verdicts, gain, verdict):
    records = [
        record(
            "gosdt",
            "heuristic",
            dataset=name,
            test_accuracy=(published_grid()[name, 2]["gosdt"].accuracy + gain) / 100,
        )
        for name, _ in SHALLOW
    ]
    assert verdicts(records)["GOSDT's mean test accuracy is as low as printed"] == verdict


@pytest.mark.parametrize(
    ("bounds", "problems", "expected"),
    [
        ((5, 1, 5), 8, [FAILED, FAILED]),
        ((5, 5, 6), 8, [HELD, HELD]),
        ((5, 1, 5), 1, [FAILED, UNDECIDED]),
        ((5, 5, 6), 1, [UNDECIDED, HELD]),
        ((0, 0, 0), 8, [UNDECIDED] * 2),
    ],
)
def test_lp_claims(record, verdicts, bounds, problems, expected):
    records = [
        record(name, experiment="relaxation", lp_bound=bound, seed=seed)
        for name, bound in zip(("flowoct", "cut1", "cut2"), bounds, strict=True)
        for seed in range(problems)
    ]
    assert [verdict for claim, verdict in verdicts(records).items() if "LP" in claim] == expected


def test_without_records_only_the_counterexample_decides(verdicts):
    decided = [claim for claim, verdict in verdicts([]).items() if verdict in (HELD, FAILED)]
    assert decided == ["BASE+q is totally unimodular"]
