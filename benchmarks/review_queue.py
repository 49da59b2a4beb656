"""Print how many of the detector's errors the review queue shows in 2 % of a recording.

    python benchmarks/review_queue.py [--folds FOLDER]

An error counts if it is on the screen at one of the first places, as many as add up to 2 % of
each record's length, or to 2 % of all the records' with one queue for them all. MIT-BIH is detected
out of fold, with the weights that scripts/train_neural.py leaves in ``--folds``.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

import qrskit
from qrskit._core.source import Source
from qrskit._review.queue import VIEW, Queue
from qrskit._review.suspects import find_suspects
from qrskit.datasets import load_database
from qrskit.detectors import NeuralDetector
from qrskit.detectors._neural import weights
from qrskit.metrics import compare

sys.path.append(str(Path(__file__).parents[1] / "scripts"))
from train_neural import FOLDS, fold

SHARE = 0.02


def networks(files, folds=None):
    """For each record, the detector's class; with ``folds``, one that did not learn from it."""

    def left_out(file):
        pair = weights.load(folds / f"fold{fold(Path(file).stem)}.npz")
        return type("OutOfFold", (NeuralDetector,), {"_pair": lambda self: pair})

    return [left_out(file) if folds else NeuralDetector for file in files]


def detect(recording, network):
    return qrskit.default_pipeline(network()).predict([recording])[0]


def places(recording, truth, network):
    """The number of errors, and for each place its weight and the errors that it shows first."""
    beats = detect(recording, network)
    result = compare(truth, beats)
    errors = np.r_[result.missed.position, result.false.position]
    beats = beats.replace(edited=np.zeros(len(beats), bool))
    queue = Queue(find_suspects(Source.of(recording), beats, network), recording.fs)
    # Flutter is not scored. An episode costs one place, at which a user marks it unusable.
    visited = np.ones(len(queue.centre), bool)
    for start, stop in truth.excluded:
        visited[np.flatnonzero((start <= queue.centre) & (queue.centre < stop))[1:]] = False
    shown = abs(errors - queue.centre[visited, None]) <= VIEW * recording.fs / 2
    return len(errors), queue.weight[visited], (shown & (shown.cumsum(axis=0) == 1)).sum(axis=1)


def row(records, duration):
    """The table's cells, for what `places` gave for records of one length."""
    counts, weight, found = zip(*records, strict=True)
    total, allowed = sum(counts), int(SHARE * duration / VIEW)
    together = np.concatenate(found)[np.argsort(-np.concatenate(weight), kind="stable")]
    shown = (
        sum(f[:allowed].sum() for f in found),
        together[: allowed * len(found)].sum(),
        together.sum(),
    )
    shares = " | ".join(f"{100 * count / max(total, 1):.0f} %" for count in shown)
    return f"{total:,} | {shares} | {100 * len(together) * VIEW / duration / len(found):.1f} %"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--folds", type=Path, default=FOLDS, help="the folder of fold0.npz")
    parser.add_argument("--quick", action="store_true", help="six records of mitdb")
    options = parser.parse_args()
    print("| Data | Leads | Errors | 2 % of each | 2 % of all | Whole queue | Its length |")
    print("| --- |" + " ---: |" * 6)
    for name, folds in [("mitdb", options.folds)] + [("nstdb", None)] * (not options.quick):
        files, truths = load_database(name, as_paths=True)
        cases = list(zip(files, truths, networks(files, folds), strict=True))
        results = {1: [], 2: []}
        for file, truth, network in cases[: 6 if options.quick else None]:
            leads = qrskit.read_leads(file)
            for count, recording in [(1, leads[0]), (2, leads)]:
                results[count].append(places(recording, truth, network))
        title = f"`{name}`, out of fold" if folds else f"`{name}`"
        for count, records in results.items():
            print(f"| {title} | {count} | {row(records, leads.duration)} |")


if __name__ == "__main__":
    main()
