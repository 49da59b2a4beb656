"""Fit the weights of TemplateRejector(threshold="auto"), and compare them with the shipped ones.

    python scripts/fit_rejector.py

The detections are SaadiDetector's on MIT-BIH: as they are, with mock false positives, and with
added noise. A coordinate search lowers the errors on every second record, and
the other records show whether that holds. Records 118 and 119 and signal 0 of the noise record
``em`` are left out: the Noise Stress Test is made of them.

The shipped weights are where the search ends. Its start was tuned on all of MIT-BIH, so no record
is wholly unseen by them.
"""

from itertools import chain, cycle
from pathlib import Path

import qrskit
from qrskit._base.source import Source
from qrskit.datasets import add_false_positives, load_database
from qrskit.detectors import SaadiDetector
from qrskit.localizers import SlopeLocalizer
from qrskit.localizers._templates import N_TEMPLATES, match_templates
from qrskit.metrics import compare
from qrskit.rejectors._verdict import WEIGHTS, Weights, plausible

NOISES = [("em", 1), ("ma", 0), ("ma", 1), ("bw", 0), ("bw", 1)]
START = Weights(4.3, 10.0, 4.8, 0.4, 1.2, 40.0, 4.0, 0.7)
SPOILED = 300 * 360  # samples of each record that get mock detections or noise


def cases(recording, reference, noise):
    """The matches, detections and reference beats of a record, and of two spoiled excerpts."""
    start, early = recording.signal[:SPOILED], reference[reference.position < SPOILED]
    noisy = start + noise[:SPOILED] * start.std() / noise[:SPOILED].std()
    excerpts = [qrskit.Recording(signal, recording.fs) for signal in (start, noisy)]
    whole, mock, noisy = SaadiDetector().transform([recording, *excerpts])
    detected = SlopeLocalizer().transform([whole, add_false_positives(mock, 0.2), noisy])
    for x, truth in zip(detected, [reference, early, early], strict=True):
        yield match_templates(Source.of(x), x.beats.position, N_TEMPLATES), x.beats, truth


def errors(weights, some):
    total = sum(
        compare(truth, beats[plausible(matches, beats.position, beats.fs, 0.2, weights)])
        for matches, beats, truth in some
    )
    return total.fn + total.fp


def fit(some):
    best, least = START, errors(START, some)
    for factor in (1.5, 1.2, 1.1):
        for name in best._fields:
            for step in (factor, 1 / factor):
                while True:
                    trial = best._replace(**{name: getattr(best, name) * step})
                    if (count := errors(trial, some)) >= least:
                        break
                    best, least = trial, count
    return best


def main():
    folder = load_database("nstdb", as_paths=True)[0][0]
    noises = [qrskit.read(Path(folder).with_name(f"{n}.hea"), channel=c).signal for n, c in NOISES]
    pairs = [
        p for p in zip(*load_database("mitdb"), strict=True) if p[0].name not in ("118", "119")
    ]
    records = [list(cases(*pair, noise)) for pair, noise in zip(pairs, cycle(noises))]
    training, held_out = (list(chain(*records[first::2])) for first in (0, 1))
    for label, weights in {"shipped": WEIGHTS, "fitted": fit(training)}.items():
        print(label, {name: round(value, 2) for name, value in weights._asdict().items()})
        print(f"  errors: {errors(weights, training)}, held out {errors(weights, held_out)}")


if __name__ == "__main__":
    main()
