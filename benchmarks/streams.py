"""Print the table of docs/results.md: the time that ``push`` takes, and the real-time factor.

    python benchmarks/streams.py

The signal is MIT-BIH record 203, at 360 Hz: noisy and irregular, so that search-backs are many.
"""

from time import perf_counter_ns

import numpy as np

from qrskit import detectors
from qrskit.datasets import load_database
from qrskit.localizers import SlopeLocalizer


def microseconds(stream, signal, size):
    times = []
    for start in range(0, len(signal), size):
        chunk = signal[start : start + size]
        began = perf_counter_ns()
        stream.push(chunk)
        times.append(perf_counter_ns() - began)
    return np.array(times) / 1000


def main():
    (recording,), (truth,) = load_database("mitdb", records=["203"])
    names = [name for name in detectors.__all__ if getattr(detectors, name)._streams]
    cases = [(name, None) for name in names] + [("SaadiDetector", SlopeLocalizer())]
    print("| Detector | One sample (µs) | × real time | One second (µs) | × real time |")
    print("| --- | ---: | ---: | ---: | ---: |")
    for name, localizer in cases:
        cells = [f"`{name}`" + (", localized" if localizer else "")]
        for size, seconds in [(1, 300), (360, 1800)]:
            stream = getattr(detectors, name)().stream(recording.fs, localizer=localizer)
            times = microseconds(stream, recording.signal[: seconds * 360], size)
            cells.append(" / ".join(f"{t:,.0f}" for t in np.percentile(times, [50, 99.9, 100])))
            cells.append(f"{seconds * 1e6 / times.sum():,.0f}")
        print("|", " | ".join(cells), "|", flush=True)
    spent = []
    for localizer in (None, SlopeLocalizer()):
        streams = [detectors.SaadiDetector().stream(360, localizer=localizer) for _ in range(5)]
        spent.append(min(microseconds(each, recording.signal, 360).sum() for each in streams))
    alone, localized = np.divide(spent, len(truth))
    print(f"\nIn pushes of a second, a beat costs {alone:.0f} µs, or {localized:.0f} µs localized.")


if __name__ == "__main__":
    main()
