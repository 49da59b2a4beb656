"""Fit the stages that learn for ``qrskit tune``, never on the record that they are scored on."""

import argparse
import copy
from typing import Any, NamedTuple, Self

from sklearn.base import clone
from sklearn.model_selection import KFold
from sklearn.pipeline import Pipeline

from qrskit.cli._batch import Advance
from qrskit.cli._display import progress
from qrskit.cli._messages import log
from qrskit.cli._pipelines import assignment, configure, is_classifier
from qrskit.cli._scoring import Record, each_record


class Candidate(NamedTuple):
    """The pipeline at one point of the grid, and the names of the steps to fit in it."""

    pipeline: Pipeline
    point: dict[str, Any]
    learners: list[str]

    @classmethod
    def at(cls, start: Pipeline, point: dict[str, Any], args: argparse.Namespace) -> Self:
        """A stage that has learned already is left so, unless the command line changes it."""
        pipeline = configure(copy.deepcopy(start), point)
        named = {assignment(start, "", text)[0].partition("__")[0] for text in args.grid + args.set}
        learners = [
            name
            for name, stage in pipeline.steps
            if (name in named or not stage._learned.keys() & vars(stage)) and _learns(stage)
        ]
        return cls(pipeline, point, learners)


def _learns(stage: Any) -> bool:
    """Whether a stage needs examples. A classifier does not count: labels do not change F1."""
    if is_classifier(stage):
        return False
    try:
        clone(stage).fit([], [])
    except ValueError:
        return True
    return False


class Fitter:
    """Fits candidates to the ``records``, which it holds in memory if any stage learns."""

    def __init__(
        self, candidates: list[Candidate], records: list[Record], args: argparse.Namespace
    ) -> None:
        self._candidates, self._args = candidates, args
        learners = {name for candidate in candidates for name in candidate.learners}
        self.varied = learners | {name.partition("__")[0] for name in candidates[0].point}
        self._signals = each_record("Reading", _read, records, args) if learners else {}
        self.records = [r for r in records if r.name in self._signals or not learners]

    def out_of_fold(self) -> dict[str, list[Pipeline]]:
        """Under each record's name, every candidate as fitted on the other folds."""
        records, candidates = self.records, self._candidates
        n_folds = min(self._args.cv, len(records))
        folds: list[Any] = [(range(len(records)),) * 2]
        if self._signals and n_folds > 1:
            log.info("Fitting the stages that learn on each of %d folds.", n_folds)
            folds = list(KFold(n_folds).split(records))
        elif self._signals:
            log.warning("With no folds, stages are scored on the records that they learned from.")
        pipelines: dict[str, list[Pipeline]] = {}
        with progress("Fitting", hidden=self._args.quiet) as show:
            for train, test in folds:
                fitted = []
                for candidate in candidates:
                    fitted.append(self._fit(candidate, [records[i] for i in train]))
                    show(1 / len(folds) / len(candidates))
                pipelines |= {records[i].name: fitted for i in test}
        return pipelines

    def on_all(self, candidate: Candidate) -> Pipeline:
        """One candidate, fitted on every record."""
        return self._fit(candidate, self.records)

    def _fit(self, candidate: Candidate, records: list[Record]) -> Pipeline:
        if not candidate.learners:
            return candidate.pipeline
        pipeline = copy.deepcopy(candidate.pipeline)
        X = [self._signals[record.name] for record in records]
        for name, stage in pipeline.steps:
            if name in candidate.learners:
                stage.fit(X, [record.reference for record in records])
            if name == candidate.learners[-1]:
                break
            X = stage.transform(X)
        return pipeline


def _read(record: Record, advance: Advance) -> Any:
    return record.read()
