"""Save the beats of every detector, or compare them with those that another machine saved.

usage: beats.py save|compare FILE [RECORD ...]. The first call's signals are kept in the file.
"""

import sys

import numpy as np

import qrskit
from qrskit import detectors
from qrskit._kernels.simd.vector import instruction_set

SECONDS = 120
TOLERANCE = 0.01  # Samples. The sets round differently, which shows in a localizer's fractions.


def detect(signals):
    stages = {name: getattr(detectors, name)() for name in detectors.__all__}
    stages["default"] = qrskit.default_pipeline()
    return {
        f"{name} on {source}": stage.predict([qrskit.Recording(signal, fs)])[0].position
        for name, stage in stages.items()
        for source, (signal, fs) in signals.items()
    }


def save(file, records):
    recordings = {record: qrskit.read(record) for record in records}
    recordings["a simulation"] = qrskit.datasets.simulate(SECONDS, ectopic=0.1, random_state=0)[0]
    signals = {key: (r.signal[: int(SECONDS * r.fs)], r.fs) for key, r in recordings.items()}
    np.save(file, np.array([instruction_set(), signals, detect(signals)], object))


def compare(file):
    other, signals, expected = np.load(file, allow_pickle=True)
    shifts = {
        key: np.abs(found - expected[key]).max(initial=0)
        if len(found) == len(expected[key])
        else np.inf
        for key, found in detect(signals).items()
    }
    print(
        f"{instruction_set()} against {other}: {sum(map(len, expected.values()))} beats, "
        f"the largest shift {max(shifts.values()):.2g} samples"
    )
    if differing := {key: shift for key, shift in shifts.items() if shift > TOLERANCE}:
        sys.exit(f"The beats differ: {differing}")


if __name__ == "__main__":
    action, file, *records = sys.argv[1:]
    if action == "save":
        save(file, records)
    else:
        compare(file)
