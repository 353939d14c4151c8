"""What `obct fit` says about its tree, to a person and to a program."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from obct import __version__
from obct.cli.output import aligned, metric_text, rate_records, rate_tables
from obct.data.category_sets import past_every_subset
from obct.export.outline import visible
from obct.fitting.advice import columns_for_sets, rare_class_remark
from obct.fitting.evaluation import METRIC_NAMES, Evaluation, evaluate_tree
from obct.fitting.pipeline import Fit
from obct.fitting.price import Price
from obct.fitting.progress import duration, percentage
from obct.fitting.request import Request
from obct.fitting.sample import Sample
from obct.fitting.scope import column_list
from obct.fitting.selection import Selection
from obct.fitting.training import constraint_records, summary
from obct.methods import find_method
from obct.result import Result
from obct.runtime.plurals import counted
from obct.tree import depth_of


@dataclass(frozen=True, eq=False)
class Verdict:
    sample: Sample
    fit: Fit
    price: Price | None

    def lines(self) -> Iterator[str]:
        result = self.fit.result
        if self.fit.selection:
            yield self._choice(self.fit.selection)
        yield from self._training()
        for achieved in result.constraints:
            yield f"Met {visible(achieved.constraint)}: {achieved.value:.4g}."
        yield from self._proof()
        by = result.method + (f" on {result.solver}" if result.solver_version else "")
        yield f"Found by {by} in {result.build_seconds + result.solve_seconds:.2f} s."
        for advice in self._advice:
            yield from ("", visible(advice))
        if self.price:
            yield from ("", self._price(self.price), *aligned(self._comparison()))
        if self.sample.sensitive:
            rates = {name: case.group_rates for name, case in self._cases.items()}
            yield from rate_tables(rates, self.sample.sensitive, self.sample.classes.tolist())

    def fields(self) -> dict[str, Any]:
        """What `--json` adds to `record` when there is a tree."""
        model, selection, price = self.fit.model, self.fit.selection, self.price
        cases = {name: self._case_record(case) for name, case in self._cases.items()}
        return {
            "rules": model.to_rules().split("\n"),
            "advice": self._advice,
            "among": model.training["among"],
            "group_rates": cases["this tree"]["group_rates"],
            "cv_accuracy": self._held_out[1] if selection else None,
            "cv_score": abs(selection.candidates[0].mean_test_score) if selection else None,
            "held_out": cases.get("held out"),
            "price": price and [price.least, price.most],
            "unconstrained": price and summary(price.unconstrained) | cases["unconstrained"],
        }

    @cached_property
    def _advice(self) -> list[str]:
        advice = [rare_class_remark(self.fit, from_file=True)]
        if names := columns_for_sets(self.fit):
            advice.append(
                f"A test on a set of categories in {column_list(names)} would do clearly better "
                "at some node of this tree. Allow such tests with --category-sets."
            )
        return list(filter(None, advice))

    @cached_property
    def _held_out(self) -> tuple[Evaluation, float]:
        assert self.fit.selection
        return self.fit.selection.held_out(self.sample)

    @cached_property
    def _cases(self) -> dict[str, Evaluation]:
        cases = {"this tree": evaluate_tree(self.fit.problem, self.fit.tree)}
        if self.price:
            cases["unconstrained"] = self.price.evaluation
        if self.fit.selection:
            cases["held out"] = self._held_out[0]
        return cases

    def _case_record(self, case: Evaluation) -> dict[str, Any]:
        classes = self.sample.classes.tolist()
        return {
            "score": case.metric_value,
            "constraints": constraint_records(case.constraints),
            "group_rates": rate_records(case.group_rates, self.sample.sensitive, classes),
        }

    @property
    def _weighted(self) -> str:
        return "weighted " * (self.fit.problem.weights is not None)

    def _mean(self, value: float) -> str:
        metric = self.fit.result.metric
        return f"{value:.4g}" if metric == "cost" else metric_text(metric, value)

    @property
    def _mean_name(self) -> str:
        metric = self.fit.result.metric
        return self._weighted + ("mean cost" if metric == "cost" else METRIC_NAMES[metric])

    def _choice(self, selection: Selection) -> str:
        depth, splits, score, _ = selection.candidates[0]
        size = "" if splits is None else f" and at most {counted(splits, 'split')}"
        return (
            f"Cross-validation chose depth {depth}{size}, with {self._mean(abs(score))} "
            f"{self._mean_name} on held-out rows."
        )

    def _training(self) -> Iterator[str]:
        result = self.fit.result
        if result.metric != "accuracy":
            value = metric_text(result.metric, result.metric_value or 0.0)
            of = f" of class {self.sample.classes[self.fit.problem.positive_class]}"
            name = METRIC_NAMES[result.metric] + of * (result.metric == "f1")
            yield visible(f"Training {self._weighted}{name}: {value}.")
        errors = counted(round((1 - (result.train_accuracy or 0)) * result.train_rows), "error")
        weight = f", of weight {result.train_errors:,.10g}" if self._weighted else ""
        yield (
            f"Training accuracy {result.train_accuracy:.2%}: {errors} in "
            f"{counted(result.train_rows, 'row')}{weight}, with "
            f"{counted(result.splits or 0, 'split')} and depth {depth_of(self.fit.tree)}."
        )

    def _proof(self) -> Iterator[str]:
        result, problem = self.fit.result, self.fit.problem
        trees = f"tree of depth at most {problem.depth}"
        name = "errors" if result.metric == "accuracy" else METRIC_NAMES[result.metric]
        if result.status == "heuristic" and not find_method(result.method).exact:
            yield f"Not proven: {result.method} is a heuristic, so a better tree may exist."
            return
        if result.status == "optimal":
            claim = f"Proven optimal: no {trees} does better"
            if problem.split_penalty:
                claim += f" in {name} with a penalty of {problem.split_penalty:g} for each split"
            elif result.metric != "accuracy":
                claim += f" in {name}"
        else:
            why = f" ({result.status.replace('_', ' ')})" * (result.status != "heuristic")
            gap = "" if result.gap is None else f", a gap of {result.gap:.2%}"
            claim = f"Not proven{why}: every {trees} has {self._bound()}{gap}"
        among = self.fit.model.training["among"]
        yield claim + (", among trees that" if among else ".")
        yield from (f"  - {visible(condition)}" for condition in among)
        encoding, what = self.fit.encoding, "proof" if result.status == "optimal" else "bound"
        large = past_every_subset(encoding)
        if complete := [name for name in encoding.many_valued if name not in large]:
            yield visible(f"The {what} covers every set of categories in {column_list(complete)}.")
        if result.message and result.status != "optimal":
            yield visible(result.message)
        if result.status == "time_limit" and (share := result.share_done) is not None and share < 1:
            pace = share and f"; at that pace the rest takes {self._time_left(share)}"
            yield f"The search was {percentage(share)} done{pace or ''}."

    def _time_left(self, share: float) -> str:
        return duration(min(self.fit.result.solve_seconds * (1 - share) / share, 1e15))

    def _bound(self) -> str:
        result, penalised = self.fit.result, bool(self.fit.problem.split_penalty)
        name = METRIC_NAMES[result.metric]
        if result.metric == "accuracy" or penalised:
            loss = {"accuracy": "errors", "cost": "in cost"}.get(result.metric, "balanced errors")
            plus = " plus penalties" * penalised
            return f"at least {result.objective_bound:,.10g} {self._weighted}{loss}{plus}"
        bound = metric_text(result.metric, result.metric_bound or 0.0)
        return f"{name} at {'least' if result.metric == 'cost' else 'most'} {bound}"

    def _price(self, price: Price) -> str:
        metric, problem = self.fit.result.metric, self.fit.problem
        ends = [metric_text(metric, end).removesuffix("%") for end in (price.least, price.most)]
        amount = ends[0] if ends[0] == ends[1] else f"between {ends[0]} and {ends[1]}"
        unit = "in" if metric in ("cost", "f1") else "points of"
        return (
            f"The price of the constraint{'s' * (len(problem.constraints) > 1)} is {amount} {unit} "
            f"{self._weighted}{METRIC_NAMES[metric]}"
            f"{', penalties included' * bool(problem.split_penalty)}:"
        )

    def _comparison(self) -> list[list[str]]:
        cases = self._cases.values()
        rows = [["", *self._cases], [self._mean_name, *(self._mean(c.metric_value) for c in cases)]]
        for index, (name, *_) in enumerate(self.fit.result.constraints):
            values = (case.constraints[index] for case in cases)
            rows.append([name, *(f"{each.value:.4g}" if each else "-" for each in values)])
        return rows


def record(data: Path, sample: Sample, request: Request, result: Result) -> dict[str, Any]:
    """The fields of runs.parquet that one fit has, and those of a fit that may have no tree."""
    return {
        "dataset": data.stem,
        "seed": None,
        "depth": request.depth,
        **summary(result),
        "test_accuracy": None,
        "build_seconds": result.build_seconds,
        "solve_seconds": result.solve_seconds,
        "peak_memory_mb": _peak_memory_mb(),
        "encoding": request.encoding,
        "time_limit": request.settings.time_limit,
        "solver_preset": result.solver_preset,
        "work": result.work,
        "message": result.message,
        "obct_version": __version__,
        "max_splits": request.max_splits,
        "category_sets": request.category_sets,
        "left_out": dict(sample.left_out),
        **{name: [] for name in ("rules", "advice", "among", "group_rates")},
        **dict.fromkeys(("cv_accuracy", "cv_score", "held_out", "price", "unconstrained")),
    }


def _peak_memory_mb() -> float | None:
    """Of this process, or of the one that ran an outside method for it."""
    if sys.platform == "win32":
        return None
    import resource

    whose = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    peak = max(resource.getrusage(each).ru_maxrss for each in whose)
    return peak / (2**20 if sys.platform == "darwin" else 2**10)
