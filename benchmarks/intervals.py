"""How many intervals are more than 20 ms off in people who walk, run and cycle.

    python benchmarks/intervals.py

An interval counts if both its reference beats have a detection within 150 ms, so the missed and
false beats stand beside it. NeuroKit2 needs the ``benchmarks`` extra.
"""

import numpy as np
from accuracy import neurokit
from tables import table

import qrskit
from qrskit.datasets import load_database
from qrskit.detectors import NeuralDetector
from qrskit.metrics import compare

METHODS = {
    "Default pipeline": qrskit.detect,
    "`NeuralDetector` alone": lambda x: qrskit.detect(x, pipeline=NeuralDetector()),
    "NeuroKit2": lambda x: qrskit.Beats(neurokit("neurokit", x), x.fs),
}


def interval_errors(reference, found):
    """By how many seconds each interval between two detected reference beats is off."""
    nearest = np.searchsorted((found.time[1:] + found.time[:-1]) / 2, reference.time)
    offset = found.time[nearest] - reference.time
    error = np.diff(np.where(np.abs(offset) <= 0.15, offset, np.nan))
    return error[~np.isnan(error)]


def main():
    X, y = load_database("wrist")
    columns = []
    for find in METHODS.values():
        pairs = [(reference, find(x)) for x, reference in zip(X, y, strict=True)]
        off = [np.abs(interval_errors(*pair)) > 0.02 for pair in pairs]
        total = sum(compare(*pair, start=max(pair[0].time[0] - 0.15, 0)) for pair in pairs)
        shares = [f"{100 * part.mean():.1f}" for part in [*off, np.concatenate(off)]]
        columns.append([*shares, total.fn + total.fp])
    rows = zip([*(x.name for x in X), "All", "Missed and false beats"], *columns, strict=True)
    table("Intervals more than 20 ms off (%)", ["Record", *METHODS], rows)


if __name__ == "__main__":
    main()
