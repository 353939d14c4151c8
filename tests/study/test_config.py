import json

import pytest
from workspace import ROOT, Workspace

from obct.errors import InputError
from obct.methods import PAPER_METHODS
from obct.runtime.atomic import write_json
from obct.study import grid
from obct.study.config import checked, load_config, read_yaml, schema
from obct.study.grid import Study
from obct.study.plan import make_plan
from obct.study.standing import Standing

LAZY = {"name": "held-back", "method": "cut2-upfront", "options": {"variant": "lazy"}}


def test_the_defaults_the_schema_and_the_manual_name_the_same_keys():
    defaults = read_yaml(ROOT / "config/config.yaml")
    assert list(defaults) == list(schema()["properties"])
    manual = (ROOT / "config/README.md").read_text()
    assert [key for key in defaults if f"`{key}`" not in manual] == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time_limt": 5}, "'time_limt'; did you mean 'time_limit'"),
        ({"pareto": {"dept": 2}}, "in pareto 'dept'; did you mean 'depth'"),
        ({"methods": ["cut2-lasy"]}, "'cut2-lasy'; did you mean 'cut2-lazy'"),
        ({"methods": ["nowhere:METHOD"]}, "Cannot load 'nowhere:METHOD'"),
        ({"methods": [{"name": "mcf1", "method": "mcf2"}]}, "'mcf1' is a built-in name"),
        ({"methods": [{"method": "mcf2"}]}, "'name' is a required"),
        ({"methods": [{"name": "a", "method": m} for m in ("mcf1", "mcf2")]}, "Two methods"),
        ({"methods": [LAZY | {"options": {"varient": "lazy"}}]}, "did you mean 'variant'"),
        ({"methods": [LAZY | {"method": "mcf1"}]}, "takes no options"),
        ({"methods": ["mcf1"], "speedup_reference": "mcf2"}, "not among the study's methods"),
        ({"speedup_reference": "cart"}, "must prove its trees"),
        ({"solver": "scip", "solver_params": {"gurobi": {"WLSSecret": [1]}}}, "is a secret"),
        ({"datasets": ["monk4"]}, "Unknown dataset 'monk4'"),
        ({"pareto": {"datasets": ["irs"]}}, "Unknown dataset 'irs'"),
        ({"datasets": ["iris", "iris"]}, "Two datasets are called 'iris'"),
        ({"datasets": [{"path": "absent.csv", "target": "y"}]}, "no file 'absent.csv'"),
        ({"datasets": [{"path": "a.csv"}]}, "needs either `path` and `target`"),
        ({"datasets": [{"path": "a.csv", "targt": "y"}]}, "did you mean 'target'"),
        ({"study": "../up"}, "study may hold only letters"),
        ({"solver": "cplex"}, "solver: 'cplex' is not one of"),
        ({"time_limit": 0}, "time_limit"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"depths": [2, 2]}, "depths"),
        ({"max_splits": 1, "exact_splits": 1}, "not both"),
        ({"constraints": [{"type": "parity"}]}, "parity"),
        ({"solver": "scip", "solver_params": {"scip": {"limits/tim": 1}}}, "'limits/tim'"),
    ],
)
def test_a_wrong_config_is_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        make_plan(Standing(Study(checked(change))))


def test_snakemake_refuses_before_any_job(tmp_path):
    space = Workspace(tmp_path, methods=["flowct"])
    output = space.snakemake(succeeds=False)
    assert "Unknown method 'flowct'; did you mean 'flowoct'?" in output
    assert "Traceback" not in output
    assert not space.results.exists()


def test_values_from_the_command_line_equal_those_from_a_file():
    from_text = checked({"seeds": ["1"], "time_limit": 60.0, "mirror": "null"})
    assert json.dumps(from_text) == json.dumps(checked({"seeds": [1], "time_limit": 60}))
    assert checked({"tie_ranges": "false"})["tie_ranges"] is False


def test_the_paper_config_holds_the_whole_grid():
    study = Study(load_config([ROOT / "config/paper.yaml"], ["solver=scip"]))
    main = [solve for solve in study.solves if solve.experiment == "main"]
    assert sum(solve.method in PAPER_METHODS for solve in main) == 4480
    assert {solve.settings["time_limit"] for solve in main if solve.method == "dl85"} == {600}
    assert len({solve.slot for solve in study.solves}) == len(study.solves)


def test_auto_is_decided_once_per_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(grid, "resolve_solver", lambda name: "gurobi")
    write_json("results/quick/solver.json", Study(checked({})).choices())
    monkeypatch.setattr(grid, "resolve_solver", lambda name: "scip")
    assert Study(checked({})).solver == "gurobi"
    assert Study(checked({"study": "another"})).solver == "scip"


@pytest.mark.parametrize(("solver", "usual"), [("scip", "tree"), ("gurobi", "stock")])
def test_a_study_keeps_the_preset_that_it_began_with(tmp_path, monkeypatch, solver, usual):
    monkeypatch.chdir(tmp_path)
    begun = Study(checked({"solver": solver, "solver_preset": "light"}))
    write_json("results/quick/solver.json", begun.choices())
    assert Study(checked({"solver": solver})).preset == "light"
    assert Study(checked({"solver": solver, "solver_preset": "tree"})).preset == "tree"
    assert Study(checked({"solver": solver, "study": "new"})).preset == usual


def test_a_datasets_own_methods_narrow_the_studys():
    datasets = ["monk1", {"source": "monk2", "methods": ["search", "hull"]}]
    solves = Study(checked({"datasets": datasets, "methods": ["cart", "search"]})).solves
    assert [f"{s.dataset} {s.method}" for s in solves if s.seed == 15] == [
        "monk1 cart",
        "monk1 search",
        "monk2 search",
    ]


@pytest.mark.parametrize("methods", [["flowoct"], ["flowoct", "cart"], [LAZY]])
def test_a_users_methods_run_on_every_default_dataset(methods):
    study = Study(checked({"methods": methods, "solver": "scip"}))
    grid = {(s.dataset, s.method) for s in study.solves if s.experiment == "main"}
    assert len(grid) == 3 * len(methods)


def test_a_dataset_that_is_left_without_a_method_is_named(caplog):
    checked({"datasets": [{"source": "monk2", "methods": ["cart"]}], "methods": ["search"]})
    assert "'monk2' gets none of the study's methods" in caplog.text


def test_one_method_runs_under_several_options_each_with_its_own_key():
    def solves(variant):
        entries = ["cut2-upfront", LAZY | {"options": {"variant": variant}}]
        config = {"datasets": ["monk1"], "seeds": [1], "methods": entries, "solver": "scip"}
        return {s.method: s for s in Study(checked(config)).solves if s.experiment == "main"}

    lazy, other = solves("lazy"), solves("frac1")
    assert [s.runs for s in lazy.values()] == ["cut2-upfront"] * 2
    assert lazy["cut2-upfront"].settings_key == other["cut2-upfront"].settings_key
    assert len({s.settings_key for s in [*lazy.values(), other["held-back"]]}) == 3


@pytest.mark.parametrize("name", ["paper", "reproduction", "ties"])
def test_the_shipped_studies_have_the_ranges_of_all_64_instances(name):
    study = Study(load_config([ROOT / f"config/{name}.yaml"], ["solver=scip"]))
    ties = [(s.dataset, s.depth, s.seed) for s in study.solves if s.experiment == "ties"]
    assert len(set(ties)) == len(ties) == 64 * 5


def test_the_ranges_are_asked_for_by_the_study_or_by_a_dataset():
    def ranged(**config):
        datasets = ["monk1", *({"source": f"monk{n}", "tie_ranges": n == 2} for n in (2, 3))]
        study = Study(checked({"datasets": datasets, "methods": ["cart"], "seeds": [1], **config}))
        return [f"{s.dataset} {s.depth}" for s in study.solves if s.experiment == "ties"]

    assert ranged() == ["monk2 2"]
    assert ranged(tie_ranges=True, tie_depths=[3]) == ["monk1 3", "monk2 3"]


def test_sets_of_categories_add_tests_to_a_studys_splits():
    def features(**config):
        config |= {"datasets": ["balance_scale"], "methods": ["cart"], "seeds": [1]}
        standing = Standing(Study(checked(config)))
        return standing.split(standing.study.solves[0].data).encoding.n_features

    # Each of the four columns has five values, which make ten pairs.
    assert (features(), features(category_sets=True)) == (20, 20 + 4 * 10)


def test_the_relaxations_are_those_of_the_studys_methods():
    config = {"datasets": [{"source": "monk2", "methods": ["search"]}], "seeds": [1]}
    config |= {"methods": ["cut1-lazy", "search"], "relaxations": {"datasets": ["monk2"]}}
    solves = Study(checked(config)).solves
    assert [s.method for s in solves if s.experiment == "relaxation"] == ["cut1"]


def test_a_datasets_own_depths_replace_the_studys_and_outdate_nothing():
    def records(*datasets):
        solves = Study(checked({"datasets": list(datasets), "solver": "scip"})).solves
        return {
            (solve.slot, solve.data, solve.settings_key): (solve.dataset, solve.depth)
            for solve in solves
            if solve.experiment == "main"
        }

    plain = records("monk1", "monk2", "monk3")
    ragged = records(
        "monk1", {"source": "monk2", "depths": [2, 4]}, {"source": "monk3", "depths": [3]}
    )
    assert set(ragged.values()) == {("monk1", 2), ("monk2", 2), ("monk2", 4), ("monk3", 3)}
    assert {plain[record] for record in plain if record in ragged} == {("monk1", 2), ("monk2", 2)}


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({"time_limit": 5, "split_penalty": 0}, {}),
        ({"max_splits": 0}, {"max_splits": 0}),
        ({"class_weight": "balanced"}, {"class_weight": "balanced"}),
    ],
)
def test_only_options_in_use_change_the_problem(changes, options):
    assert Study(checked(changes)).options == options
