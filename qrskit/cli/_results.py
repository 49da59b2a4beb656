"""The results of ``qrskit evaluate`` as tables, CSV and JSON."""

import argparse
import json
from typing import Any, NamedTuple

from qrskit import __version__
from qrskit.cli._display import Row, as_csv, cell, percent, table
from qrskit.cli._messages import log
from qrskit.cli._scoring import match_window, rules
from qrskit.metrics import Comparison, mann_whitney

_JSON_VERSION = 1
_RATIOS = {"sensitivity": "Se", "ppv": "+P", "f1": "F1"}
_HEADER = ("Beats", "TP", "FN", "FP", "Se %", "+P %", "F1 %", "ns/sample", "x real time")


class Score(NamedTuple):
    """One method on one record, or on several together."""

    result: Comparison
    duration: float
    n_samples: int
    seconds: float


class Evaluation(NamedTuple):
    """Each method's score on each record."""

    scores: dict[str, dict[str, Score]]
    args: argparse.Namespace

    def gross(self, method: str) -> Score:
        return Score._make(map(sum, zip(*self.scores[method].values(), strict=True)))

    def average(self, method: str) -> dict[str, float]:
        result = self.gross(method).result
        return {ratio: getattr(result, f"average_{ratio}") for ratio in _RATIOS}

    def tests(self) -> list[dict[str, Any]]:
        """The first method against each other one, by the ranks of the records' scores."""
        first, *others = self.scores
        results = {method: self.gross(method).result for method in self.scores}
        return [
            {"first": first, "second": other, "metric": ratio}
            | mann_whitney(results[first], results[other], metric=ratio)._asdict()
            for other in others
            for ratio in _RATIOS
        ]


def _fields(score: Score) -> dict[str, Any]:
    result = score.result
    return {
        "beats": result.tp + result.fn,
        **{name: getattr(result, name) for name in ("tp", "fn", "fp", *_RATIOS)},
        "ns_per_sample": 1e9 * score.seconds / score.n_samples,
        "times_real_time": score.duration / score.seconds,
    }


def _tallies(tallies: dict[str, Any]) -> dict[str, dict[str, Any]]:
    return {kind: {**t._asdict(), "sensitivity": t.sensitivity} for kind, t in tallies.items()}


def _labels(result: Comparison) -> dict[str, dict[str, Any]]:
    """How well V and S beats were labelled, if the method labels beats at all."""
    try:
        scores = result.by_label
    except ValueError:
        return {}
    names = "tp", "fn", "fp", "sensitivity", "ppv"
    return {kind: {name: getattr(scores[kind], name) for name in names} for kind in "VS"}


def _row(label: str, score: Score) -> Row:
    *counts, se, ppv, f1, cost, speed = _fields(score).values()
    return [label, *counts, *map(percent, (se, ppv, f1)), f"{cost:.1f}", f"{speed:.0f}"]


def _as_tables(evaluation: Evaluation) -> str:
    args, tables = evaluation.args, []
    for method, scores in evaluation.scores.items():
        gross = evaluation.gross(method)
        average = ["Average", *[""] * 4, *map(percent, evaluation.average(method).values())]
        rows = [_row(record, score) for record, score in scores.items()]
        title = f"{method} on {rules(args, len(scores))}"
        tables.append(table(title, ["Record", *_HEADER], rows, [_row("Gross", gross), average]))
        if _labels(gross.result):
            tables += _label_tables(method, gross.result)
        if args.by_class:
            tables.append(_tally_table(method, "AAMI class", gross.result.by_class))
            tables.append(_tally_table(method, "beat type", gross.result.by_symbol))
    if len(evaluation.scores) > 1:
        rows = [_row(method, evaluation.gross(method)) for method in evaluation.scores]
        tables.append(table("Gross", ["Method", *_HEADER], rows))
        header = ["Methods", "Score", "U", "p"]
        rows = [_test_row(test) for test in evaluation.tests()]
        tables.append(table("Mann-Whitney U test over records, two-sided", header, rows))
    results = [evaluation.gross(method).result for method in evaluation.scores]
    if args.by_class or any(map(_labels, results)):
        tables.append(f"The escape beats e and j count as {args.escape_beats}.\n")
    return "\n".join(tables)


def _label_tables(method: str, result: Comparison) -> list[str]:
    matrix = result.confusion
    title = f"{method}: beat labels, the reference's in rows and the method's in columns"
    rows = [
        [kind, *counts, percent(se), percent(ppv)]
        for kind, fields in _labels(result).items()
        for *counts, se, ppv in [fields.values()]
    ]
    return [
        table(title, ["", *matrix.columns], list(matrix.itertuples())),
        table(f"{method}: ectopic beats", ["Label", "TP", "FN", "FP", "Se %", "+P %"], rows),
    ]


def _tally_table(method: str, kind: str, tallies: dict[str, Any]) -> str:
    rows = [[name, sum(t), *t, percent(t.sensitivity)] for name, t in tallies.items()]
    return table(f"{method}: sensitivity by {kind}", ["", "Beats", "TP", "FN", "Se %"], rows)


def _test_row(test: dict[str, Any]) -> Row:
    pair = f"{test['first']} against {test['second']}"
    return [pair, _RATIOS[test["metric"]], f"{test['statistic']:g}", f"{test['pvalue']:.3g}"]


def _as_csv(evaluation: Evaluation) -> str:
    rows = []
    for method, scores in evaluation.scores.items():
        for record, score in [*scores.items(), ("gross", evaluation.gross(method))]:
            row = {"detector": cell(method), "record": cell(record), **_fields(score)}
            if evaluation.args.by_class:
                for kind, tally in _tallies(score.result.by_class).items():
                    row |= {f"{name}_{kind}": value for name, value in tally.items()}
            for kind, fields in _labels(score.result).items():
                row |= {f"label_{name}_{kind}": value for name, value in fields.items()}
            rows.append(_defined(row))
    for test in evaluation.tests():
        log.info("Mann-Whitney U test, %s, %s: U = %s, p = %s", *_test_row(test))
    return as_csv(rows, dict.fromkeys(name for row in rows for name in row))


def _as_json(evaluation: Evaluation) -> str:
    args = evaluation.args

    def entry(score: Score) -> dict[str, Any]:
        kinds = ("by_class", "by_symbol") if args.by_class else ()
        fields = _fields(score) | {kind: _tallies(getattr(score.result, kind)) for kind in kinds}
        if labels := _labels(score.result):
            fields |= {"by_label": labels, "confusion": score.result.confusion.to_dict("index")}
        return fields

    document = {
        "version": _JSON_VERSION,
        "qrskit": __version__,
        "database": args.database,
        "window": match_window(args),
        "start": args.start,
        "escape_beats": args.escape_beats,
        "detectors": {
            method: {
                "gross": entry(evaluation.gross(method)),
                "average": evaluation.average(method),
                "records": {record: entry(score) for record, score in scores.items()},
            }
            for method, scores in evaluation.scores.items()
        },
        "mann_whitney": evaluation.tests(),
    }
    return json.dumps(_defined(document), indent=2, allow_nan=False) + "\n"


def _defined(value: Any) -> Any:
    """``value`` with None for each NaN in it: neither JSON nor a spreadsheet knows NaN."""
    return json.loads(json.dumps(value), parse_constant=lambda _: None)


FORMATS = {"table": _as_tables, "csv": _as_csv, "json": _as_json}
