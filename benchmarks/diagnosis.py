"""Count the warnings that a signal is no usable ECG, right and false, and measure their cost.

Usage: python benchmarks/diagnosis.py [DATABASE ...]. The limits were chosen on mitdb, wrist and
simulated signals. No animal was recorded: a smaller heart is MIT-BIH, played faster.
"""

import re
import sys
import time

import numpy as np

from qrskit import Recording, default_pipeline
from qrskit._core.source import Source
from qrskit.datasets import load_database
from qrskit.detectors._neural.diagnosis import diagnose

DATABASES = ["mitdb", "wrist", "ludb", "ptbdb", "svdb", "qtdb", "cpsc2021"]
SPEEDS = {"A mouse's speed": 0.15, "A rat's": 0.22, "A rabbit's": 0.4, "130 Hz for 360": 360 / 130}


def check(recording):
    """The warning or None, and the processor's seconds for the pipeline and for the check."""
    start = time.process_time()
    (found,) = default_pipeline().transform([recording])
    middle = time.process_time()
    warning = diagnose(Source.of(found), found.beats)
    return warning, middle - start, time.process_time() - middle


def false_warnings(names):
    print("| Database | Records | Warned | Cost, of the default pipeline |\n|---|---:|---|---:|")
    for name in names:
        X = load_database(name, **({"annotator": "ii"} if name == "ludb" else {}))[0]
        check(X[0])
        warnings, pipeline, own = zip(*map(check, X), strict=True)
        warned = [recording.name for recording, said in zip(X, warnings, strict=True) if said]
        listed = f"{len(warned)} ({', '.join(warned)})" if warned else 0
        print(f"| {name} | {len(X)} | {listed} | {sum(own) / sum(pipeline):.1%} |", flush=True)


def right_warnings():
    X = load_database("mitdb")[0]
    print(f"\n| {len(X)} records as | Warned | Rate named | Within a factor of 1.6 |")
    print("|---|---:|---:|---:|")
    for name, scale in SPEEDS.items():
        said = [check(Recording(r.signal[: 180 * 360], 360 / scale))[0] for r in X]
        rates = np.array(re.findall(r"nearer (\d+) Hz", " ".join(filter(None, said))), float)
        near = np.count_nonzero(abs(np.log(rates / 360)) < np.log(1.6))
        print(f"| {name} | {sum(map(bool, said))} | {len(rates)} | {near} |", flush=True)


if __name__ == "__main__":
    false_warnings(sys.argv[1:] or DATABASES)
    right_warnings()
