"""Print how many of the detector's errors the review queue shows in 2 % of a recording.

    python benchmarks/review_queue.py

An error counts if it is on the screen at one of the first places, as many as add up to 2 % of
each record's length, or to 2 % of all the records' with one queue for them all. MIT-BIH is detected
out of fold.
"""

import numpy as np
from accuracy import NSTDB
from folds import out_of_fold, reference

import qrskit
from qrskit._core.source import Source
from qrskit._review.queue import VIEW, Queue
from qrskit._review.suspects import find_suspects
from qrskit.metrics import compare

SHARE = 0.02


def places(recording, truth):
    """The number of errors, and for each place its weight and the errors that it shows first."""
    (beats,) = qrskit.default_pipeline().predict([recording])
    result = compare(truth, beats)
    errors = np.r_[result.missed.position, result.false.position]
    beats = beats.replace(edited=np.zeros(len(beats), bool))
    queue = Queue(find_suspects(Source.of(recording), beats), recording.fs)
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
    print("| Data | Leads | Errors | 2 % of each | 2 % of all | Whole queue | Its length |")
    print("| --- |" + " ---: |" * 6)
    for name in ("mitdb", "nstdb"):
        results = {1: [], 2: []}
        for header in out_of_fold(name):
            if name == "mitdb" or header.stem in NSTDB:
                leads = qrskit.read_leads(header)
                for count, recording in [(1, leads[0]), (2, leads)]:
                    results[count].append(places(recording, reference(header)))
        title = f"`{name}`, out of fold" if name == "mitdb" else f"`{name}`"
        for count, records in results.items():
            print(f"| {title} | {count} | {row(records, leads.duration)} |")


if __name__ == "__main__":
    main()
