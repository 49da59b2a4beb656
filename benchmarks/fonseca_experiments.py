"""The experiments of Fonseca et al. (2014). Each takes one recording at a time, and keeps sums."""

import time
from collections import defaultdict
from itertools import product

import numpy as np

from qrskit.datasets import add_false_positives, add_noise, clip, decimate, ground_truth
from qrskit.detectors import AfonsoDetector, HamiltonDetector, NygardsSornmoDetector
from qrskit.localizers import PeakLocalizer, SlopeLocalizer, XCorrLocalizer
from qrskit.metrics import compare
from qrskit.preprocessing import BaselineFilter, Resampler
from qrskit.rejectors import TemplateRejector
from qrskit.rejectors._template import best_near

DETECTORS = {"HT": HamiltonDetector(), "NS": NygardsSornmoDetector(), "AT": AfonsoDetector()}
SLOPE = SlopeLocalizer(polarity="positive", interpolate=False)
XCORR = XCorrLocalizer(subsample=False)
SCORER = TemplateRejector(threshold=None, n_templates=1)

RATES = [1000, 500, 200, 100, 50]
CONDITIONS = list(product([1, 0.6, 0.3], [None, 20, 10, 5]))
KEPT = [1.0, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5]
SHARES = [0, 0.25, 0.5, 1, 1.5, 2]
THRESHOLDS = np.linspace(-1, 1, 2001)
WINDOW = 0.04


class Timing:
    """Pooled statistics of the timing errors within 40 ms, in milliseconds."""

    def __init__(self):
        self.n_beats = self.found = self.degrees = self.total = self.squares = 0

    def add(self, truth, beats):
        error = compare(truth, beats).timing_error
        error = 1000 * error[np.abs(error) <= WINDOW]
        self.n_beats += len(truth)
        if len(error):
            self.found += len(error)
            self.degrees += len(error) - 1
            self.total += error.sum()
            self.squares += error.var() * len(error)

    @property
    def jitter(self):
        return np.sqrt(self.squares / self.degrees) if self.degrees else np.nan

    @property
    def mean(self):
        return self.total / self.found if self.found else np.nan

    @property
    def sensitivity(self):
        return self.found / self.n_beats


class Sweep:
    """Gross Se and PPV at each of THRESHOLDS."""

    def __init__(self):
        self.n_beats = self.true = self.kept = 0

    def add(self, reference, beats):
        def reaching(values):
            return len(values) - np.searchsorted(np.sort(values), THRESHOLDS)

        self.n_beats += len(reference)
        self.true += reaching(best_near(reference, beats, beats.correlation))
        self.kept += reaching(beats.correlation)

    @property
    def sensitivity(self):
        return self.true / self.n_beats

    @property
    def ppv(self):
        return self.true / np.maximum(self.kept, 1)

    def ppv_at(self, sensitivity):
        enough = self.ppv[self.sensitivity >= sensitivity]
        return enough[-1] if len(enough) else np.nan


def run(recording, *stages):
    for stage in stages:
        [recording] = stage.transform([recording])
    return recording


def rates(recordings):
    """Figure 3: ``{(method, rate): Timing}``."""
    results = defaultdict(Timing)
    for recording in recordings:
        clean = run(recording, BaselineFilter(), DETECTORS["HT"])
        truth = ground_truth(clean)
        for fs in RATES:
            low = run(decimate(clean, fs), DETECTORS["HT"])
            methods = {
                "largest sample": [PeakLocalizer(polarity="positive")],
                "slope": [SLOPE],
                "slope, upsampled": [Resampler(1000), SLOPE],
                "xcorr": [XCORR],
                "xcorr, upsampled": [XCorrLocalizer(1000, subsample=False)],
                "default slope": [SlopeLocalizer()],
                "default xcorr": [XCorrLocalizer()],
            }
            for name, stages in methods.items():
                results[name, fs].add(truth, run(low, *stages).beats)
    return results


def degradations(annotated, conditions=CONDITIONS):
    """Figures 4 and 5: ``{(detector, method, condition, share kept): Timing}``."""
    methods = {
        "none": [],
        "slope": [SLOPE],
        "default slope": [SlopeLocalizer()],
        "default xcorr": [XCorrLocalizer()],
    }
    results = defaultdict(Timing)
    for seed, (recording, reference) in enumerate(annotated):
        clean = run(recording, BaselineFilter())
        truth = ground_truth(clean, reference[reference.position < len(clean.signal)])
        for condition in conditions:
            factor, snr = condition
            signal = clip(clean, factor)
            signal = signal if snr is None else add_noise(signal, snr, random_state=seed)
            for label, detector in DETECTORS.items():
                detected = run(signal, detector)
                for name, stages in methods.items():
                    marked = run(detected, *stages)
                    results[label, name, condition, 1.0].add(truth, marked.beats)
                    if label == "HT" and name in ("none", "slope"):
                        beats = run(marked, SCORER).beats
                        for share in KEPT[1:]:
                            best = beats.correlation >= np.quantile(beats.correlation, 1 - share)
                            results[label, name, condition, share].add(truth, beats[best])
    return results


def mock_detections(annotated, shares=SHARES):
    """Figures 6 and 7: ``{(method, share): Sweep}``. The default's is alike at every threshold."""
    results = defaultdict(Sweep)
    for seed, (recording, reference) in enumerate(annotated):
        detected = run(recording, BaselineFilter(), DETECTORS["HT"])
        for share in shares:
            mixed = add_false_positives(detected, share, random_state=seed)
            results["none", share].add(reference, run(mixed, SCORER).beats)
            results["slope", share].add(reference, run(mixed, SLOPE, SCORER).beats)
            kept = run(mixed, SlopeLocalizer(), TemplateRejector()).beats
            results["default", share].add(reference, kept.replace(correlation=np.ones(len(kept))))
    return results


def running_times(annotated):
    """Appendix B: microseconds a beat of slope, and of xcorr on a signal upsampled beforehand."""
    seconds, n_beats = {"slope": 0, "xcorr": 0}, 0
    for recording, _ in annotated:
        low = run(recording, BaselineFilter(), DETECTORS["HT"])
        high = run(low, Resampler(1000))
        n_beats += len(low.beats)
        for name, stage, given in [("slope", SLOPE, low), ("xcorr", XCORR, high)]:
            rounds = []
            for _ in range(3):
                start = time.perf_counter()
                stage.predict([given])
                rounds.append(time.perf_counter() - start)
            seconds[name] += min(rounds)
    return {name: 1e6 * total / n_beats for name, total in seconds.items()}
