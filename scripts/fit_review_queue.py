"""Print the weights in qrskit/_review/suspects.py, fitted to the detector's errors on mitdb.

    python scripts/fit_review_queue.py [--folds FOLDER]

``--folds`` is the folder in which train_neural.py leaves the networks that each left a third of
mitdb out. Their errors are like those on new recordings. Each record is detected on both leads
and on each alone, for more errors to learn from.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression
from train_neural import FOLDS

import qrskit
from qrskit._base.source import Source
from qrskit._core.spans import touches
from qrskit._review.error_features import error_features
from qrskit.datasets import load_database
from qrskit.metrics import compare

sys.path.append(str(Path(__file__).parents[1] / "benchmarks"))
from review_queue import detect, networks

MOST_ERRORS = 30  # A recording with more counts for no more than one with these.


def examples(recording, truth, network):
    """The features and the truth of each beat, and of each interval, outside the unscored spans."""
    beats = detect(recording, network)
    result, position = compare(truth, beats), beats.position
    of_beats, of_intervals, _ = error_features(Source.of(recording), beats, network)
    scored = ~touches(truth.excluded, position, position)
    missed = np.diff(np.searchsorted(result.missed.position, position)) > 0
    return [
        ({name: values[keep] for name, values in found.items()}, wrong[keep])
        for found, wrong, keep in [
            (of_beats, np.isin(position, result.false.position), scored),
            (of_intervals, missed, scored[1:] & scored[:-1]),
        ]
    ]


def fit(cases):
    X = np.concatenate([np.column_stack(list(found.values())) for found, _ in cases])
    y = np.concatenate([wrong for _, wrong in cases])
    weight = [np.full(len(w), MOST_ERRORS / max(w.sum(), MOST_ERRORS)) for _, w in cases]
    model = LogisticRegression(solver="newton-cholesky").fit(X, y, np.concatenate(weight))
    values = np.r_[model.intercept_, model.coef_[0]].round(2).tolist()
    return dict(zip(["intercept", *cases[0][0]], values, strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--folds", type=Path, default=FOLDS, help="the folder of fold0.npz")
    files, truths = load_database("mitdb", as_paths=True)
    cases = []
    for file, truth, network in zip(
        files, truths, networks(files, parser.parse_args().folds), strict=True
    ):
        leads = qrskit.read_leads(file)
        cases += [examples(x, truth, network) for x in (leads, *leads)]
    for name, own in zip(("_FALSE", "_MISSED"), zip(*cases, strict=True), strict=True):
        print(name, "=", fit(own))


if __name__ == "__main__":
    main()
