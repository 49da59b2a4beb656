"""Print the tables of docs/results.md: ``python benchmarks/speed.py``.

The contestants take turns, round after round, so that a machine's slow spells fall on all alike.
"""

from functools import partial
from time import perf_counter

import numpy as np
from accuracy import NSTDB, PEERS, run_peer

import qrskit
from qrskit import Recording, detectors
from qrskit.datasets import load_database
from qrskit.detectors import NeuralDetector, SaadiDetector
from qrskit.preprocessing import Resampler

ROUNDS = 11
SUM = "`np.sum`"
SLOW_PEERS = {"NeuroKit2": "neurokit", "XQRS": "xqrs"}


def each(function, X):
    return [function(x) for x in X]


def headline(X):
    """The rows of every table: for each, a function and the recordings to give it."""
    return {
        SUM: (partial(each, lambda x: np.sum(x.signal)), X),
        "sleepecg": (partial(each, PEERS["sleepecg"][2]), X),
        "`SaadiDetector`": (SaadiDetector().predict, X),
        "`qrskit.detect`": (partial(each, qrskit.detect), X),
    }


def everything(X):
    rows = headline(X)
    for name in detectors.__all__:
        rows[f"`{name}`"] = getattr(detectors, name)().predict, X
    for dtype in ("int16", "float32"):
        converted = [x.replace(signal=np.round(x.signal * 200).astype(dtype)) for x in X]
        rows[f"`SaadiDetector`, {dtype}"] = SaadiDetector().predict, converted
    for detector in (SaadiDetector, NeuralDetector):
        rows[f"`{detector.__name__}`, two threads"] = detector(n_jobs=2).predict, X
    excerpt = [X[0].replace(signal=X[0].signal[: 300 * 360])]
    for label, name in SLOW_PEERS.items():
        rows[label] = partial(each, partial(run_peer, name)), excerpt if name == "xqrs" else X[:1]
    return rows


def race(title, rows):
    costs = {label: [] for label in rows}
    for _ in range(ROUNDS):
        for label, (work, X) in rows.items():
            began = perf_counter()
            work(X)
            costs[label].append((perf_counter() - began) * 1e9 / sum(len(x.signal) for x in X))
    best = {label: min(times) for label, times in costs.items()}
    peers = [peer for peer in ("sleepecg", *SLOW_PEERS) if peer in rows]
    print(f"\n| {title} | ns a sample | Median round |", *[f"× {p} |" for p in peers], "Sums |")
    print("| --- |" + " ---: |" * (len(peers) + 3))
    for label in sorted(best, key=best.get):
        cost = best[label]
        figures = [
            cost,
            np.median(costs[label]),
            *[best[p] / cost for p in peers],
            cost / best[SUM],
        ]
        print(f"| {label} |", *[f"{x:.3g} |" if x < 999 else f"{x:,.0f} |" for x in figures])


def threads(X):
    """The default pipeline on one long recording, with one thread and with two."""
    recording = Recording(np.concatenate([x.signal for x in X]), X[0].fs)
    times, beats = {1: [], 2: []}, {}
    for _ in range(ROUNDS):
        for n_jobs in times:
            pipeline = qrskit.default_pipeline()
            pipeline.set_params(**{f"{name}__n_jobs": n_jobs for name in pipeline.named_steps})
            began = perf_counter()
            beats[n_jobs] = qrskit.detect(recording, pipeline=pipeline)
            times[n_jobs].append(perf_counter() - began)
    print(f"\nTwo threads on one recording: {min(times[1]) / min(times[2]):.2f} times as fast.")
    print("The beats are", "the same." if beats[1] == beats[2] else "NOT the same.")


def main():
    X = load_database("mitdb")[0][::2]
    race("360 Hz", everything(X))
    threads(X)
    race("NSTDB", headline(load_database("nstdb", records=NSTDB)[0]))
    race("1000 Hz", headline(Resampler(1000).transform(X[:6])))
    clips = X[0].signal[:648_000].reshape(-1, 3600)
    race("10 s clips", headline([Recording(clip, 360) for clip in clips]))


if __name__ == "__main__":
    main()
