"""``qrskit tune``: search a grid of parameters, and save the best pipeline."""

import argparse
import itertools
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import KFold
from sklearn.pipeline import Pipeline

import qrskit
from qrskit.cli._batch import Advance
from qrskit.cli._display import count, percent, table
from qrskit.cli._fitting import Candidate, Fitter
from qrskit.cli._grids import default_grid, given_grid
from qrskit.cli._messages import log
from qrskit.cli._pipelines import chosen_pipeline, dotted, parameters, stages
from qrskit.cli._scoring import Record, each_record, load_records, rules
from qrskit.cli._stdout import STDOUT, beside, captured, print_bytes
from qrskit.cli._targets import check_target

# TP, FN and FP, along the last axis.
Counts = NDArray[np.int64]

_SHOWN = 10


def run(args: argparse.Namespace) -> int:
    """Score every point on every record, print the best, and save the winner."""
    pipeline = chosen_pipeline(args, fitted=False)
    grid = given_grid(pipeline, args.grid) if args.grid else default_grid(pipeline, args.set)
    points = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    # The starting point comes first, so it wins a tie; it competes only if it is on the grid.
    start = {name: parameters(pipeline)[name] for name in grid}
    first_entrant = 0 if start in points else 1
    points = [start, *(point for point in points if point != start)]

    candidates = [Candidate.at(pipeline, point, args) for point in points]

    records = load_records(args)
    inputs = [*filter(None, [args.pipeline]), *(record.path for record in records)]
    output = None if args.output == STDOUT else check_target(args.output, inputs)
    size = f"{count(len(points) - first_entrant, 'point')} on {count(len(records), 'record')}"
    log.info("Searching %s: %s", size, stages(pipeline))
    fitter = Fitter(candidates, records, args)
    shared = min(index for index, (name, _) in enumerate(pipeline.steps) if name in fitter.varied)
    work = partial(_search, fitter.out_of_fold(), shared)
    results = each_record("Searching", work, fitter.records, args)

    counts = np.array(list(results.values()))
    ranking = first_entrant + _ranking(counts[:, first_entrant:])
    save = partial(qrskit.save_pipeline, fitter.on_all(candidates[ranking[0]]))
    if output:
        save(output)
    else:
        print_bytes(captured(save))

    def row(label: object, index: int) -> list[object]:
        total = counts[:, index].sum(axis=0)
        return [label, *points[index].values(), *total[1:], *map(percent, _ratios(total))]

    header = ["Rank", *map(dotted, grid), "FN", "FP", "Se %", "+P %", "F1 %"]
    best = [row(rank, index) for rank, index in enumerate(ranking[:_SHOWN], 1)]
    screen = beside(args.output)
    screen.write(table(rules(args, len(results)), header, best, [row("Untuned", 0)]))
    n_folds = min(args.cv, len(results))
    if n_folds > 1:
        f1 = percent(_held_out_f1(counts[:, first_entrant:], n_folds))
        print(f"\nF1 on records held out of the search ({n_folds} folds): {f1} %", file=screen)
    if output:
        log.info("Wrote %s; use it with --pipeline.", output)
    return int(len(results) < len(records))


def _search(
    pipelines: dict[str, list[Pipeline]], shared: int, record: Record, advance: Advance
) -> Counts:
    """One record's counts at each point. It is read once, and the ``shared`` steps run once."""
    own = pipelines[record.name]
    recordings = own[0][:shared].transform([record.read()]) if shared else [record.read()]
    counts = np.empty((len(own), 3), np.int64)
    for index, pipeline in enumerate(own):
        result = record.score(pipeline[shared:].predict(recordings)[0])
        counts[index] = result.tp, result.fn, result.fp
        advance((index + 1) / len(own))
    return counts


def _ratios(counts: Counts) -> tuple[Any, Any, Any]:
    """Se, +P and F1."""
    tp, fn, fp = counts.T
    with np.errstate(invalid="ignore"):
        return tp / (tp + fn), tp / (tp + fp), 2 * tp / (2 * tp + fn + fp)


def _ranking(counts: Counts) -> NDArray[np.intp]:
    """The points by gross F1 over the records, the best first."""
    return np.argsort(-_ratios(counts.sum(axis=0))[2], kind="stable")


def _held_out_f1(counts: Counts, n_folds: int) -> float:
    """The gross F1 when each fold is scored at the point that the other folds choose."""
    folds = KFold(n_folds).split(counts)
    held_out = [counts[test, _ranking(counts[train])[0]] for train, test in folds]
    return float(_ratios(np.concatenate(held_out).sum(axis=0))[2])
