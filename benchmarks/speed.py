"""Print the tables of speed in docs/results.md.

    python benchmarks/speed.py                     # every table
    python benchmarks/speed.py inputs

The contestants take turns, round after round, so that a machine's slow spells fall on all alike,
and each one's fastest round counts. Everything is in memory, and on one thread unless it says so.
"""

from functools import partial
from time import perf_counter

import numpy as np
from accuracy import NSTDB, run_peer, sleepecg
from folds import headers
from tables import print_tables, table

import qrskit
from qrskit import Recording, detectors
from qrskit.datasets import load_database
from qrskit.detectors import SaadiDetector
from qrskit.preprocessing import Resampler

ROUNDS = 5


def one_by_one(function):
    return lambda X: [function(x) for x in X]


def race(contestants):
    """The nanoseconds a sample of each, given as a function and the recordings for it."""
    best = dict.fromkeys(contestants, np.inf)
    for _ in range(ROUNDS):
        for name, (work, X) in contestants.items():
            began = perf_counter()
            work(X)
            cost = (perf_counter() - began) * 1e9 / sum(len(x.signal) for x in X)
            best[name] = min(best[name], cost)
    return best


def inputs():
    mitdb = load_database("mitdb")[0]
    clips = [x.crop(start, start + 10) for x in mitdb for start in range(0, 1800, 180)]
    handheld = [qrskit.read(header) for header in headers("cinc2017")[::10]]
    default = one_by_one(qrskit.detect)
    saadi = one_by_one(partial(qrskit.detect, pipeline=SaadiDetector()))
    cases = {
        "`mitdb`, 360 Hz": (default, mitdb),
        "The same at 1000 Hz": (default, Resampler(1000).transform(mitdb[::6])),
        "`svdb`, 128 Hz": (default, load_database("svdb")[0]),
        "`nstdb`, in noise": (default, load_database("nstdb", records=NSTDB)[0]),
        "Clips of 10 s from `mitdb`, a call each": (default, clips),
        "`cinc2017`, a call each": (default, handheld),
        "`cinc2017`, in one `predict`": (qrskit.default_pipeline().predict, handheld),
        "`mitdb`, with `pipeline=SaadiDetector()`": (saadi, mitdb),
    }
    rows = []
    for name, (work, X) in cases.items():
        cost = race({"ours": (work, X), "peer": (one_by_one(sleepecg), X)})
        rows.append([name, f"{cost['ours']:.3g}", f"{cost['peer'] / cost['ours']:.2f}"])
    table("`qrskit.detect`", ["Input", "Nanoseconds a sample", "Speed against sleepecg"], rows)


def methods():
    X = load_database("mitdb")[0][::2]
    contestants = {f"`{n}`": (getattr(detectors, n)().predict, X) for n in detectors.__all__}
    contestants["sleepecg"] = one_by_one(sleepecg), X
    contestants["NeuroKit2"] = one_by_one(partial(run_peer, "neurokit")), X[:1]
    contestants["XQRS"] = one_by_one(partial(run_peer, "xqrs")), [X[0].crop(0, 300)]
    cost = race(contestants)
    rows = [
        [n, f"{cost[n]:.3g}", f"{cost['sleepecg'] / cost[n]:.3g}"]
        for n in sorted(cost, key=cost.get)
    ]
    table("Detectors alone", ["On `mitdb`", "Nanoseconds a sample", "Against sleepecg"], rows)


def threads():
    """The default pipeline on all of MIT-BIH as one recording, which is a day long."""
    day = [Recording(np.concatenate([x.signal for x in load_database("mitdb")[0]]), 360)]
    pipelines = {n_jobs: qrskit.default_pipeline() for n_jobs in (1, 2)}
    for n_jobs, pipeline in pipelines.items():
        pipeline.set_params(**{f"{name}__n_jobs": n_jobs for name in pipeline.named_steps})
    cost = race({n_jobs: (pipeline.predict, day) for n_jobs, pipeline in pipelines.items()})
    is_same = pipelines[1].predict(day) == pipelines[2].predict(day)
    print(f"\nTwo threads on a day: {cost[1] / cost[2]:.2f} times as fast as one.")
    print("The beats are", "the same." if is_same else "NOT the same.")


if __name__ == "__main__":
    print_tables(__doc__, inputs, methods, threads)
