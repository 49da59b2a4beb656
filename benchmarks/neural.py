"""Print the default pipeline's figures of docs/results.md, without and with the second pass.

    python benchmarks/neural.py                # every table
    python benchmarks/neural.py errors pauses

MIT-BIH is scored out of fold. SVDB and NSTDB are for scoring alone: tune on the cases of
``scripts/training/stress.py`` instead.
"""

import contextlib

import numpy as np
from accuracy import DATABASES
from folds import unseen
from scipy.signal import resample_poly
from tables import print_tables, table

import qrskit
from qrskit import Recording
from qrskit._core.spans import touches
from qrskit.datasets import load_database
from qrskit.detectors import NeuralDetector
from qrskit.metrics import Comparison, compare

CLIP, MARGIN, START = 10, 0.2, 300  # seconds
PASSES = {"First pass alone": False, "Default": True}


def find(recording, adapt=True, trained_on=None):
    """The default pipeline's beats; of a database that it was ``trained_on``, out of fold."""
    with unseen(trained_on, recording.name) if trained_on else contextlib.nullcontext():
        return qrskit.default_pipeline(NeuralDetector(adapt=adapt)).predict([recording])[0]


def database(name):
    folder, records = DATABASES[name]
    return list(zip(*load_database(folder, records=records), strict=True))


def with_motion(pairs, decibels):
    """Signal 0 of ``em`` added throughout.

    The signal's power is an eighth of the square of a complex's height, and the noise's is its
    variance. The Noise Stress Test leaves slow wander out of that, so its 0 dB is about -7 dB here.
    """
    (em,), _ = load_database("nstdb", records=["em"], channel=0)
    for recording, truth in pairs:
        fs, n = round(recording.fs), len(recording.signal)
        noise = np.resize(resample_poly(em.signal - em.signal.mean(), fs, 360), n)
        around = truth.sample[5:305, None] + np.arange(-(fs // 20), fs // 20 + 1)
        height = np.median(np.ptp(recording.signal[around], axis=1))
        gain = height / np.sqrt(8 * em.signal.var()) * 10 ** (-decibels / 20)
        yield recording.replace(signal=recording.signal + gain * noise), truth


def in_clips(recording, truth):
    """Each clip is detected alone, and scored but for a margin at each end."""
    fs, size = recording.fs, round(CLIP * recording.fs)
    starts = range(0, len(recording.signal) - size + 1, size)
    found = qrskit.default_pipeline().predict(
        [Recording(recording.signal[s : s + size], fs) for s in starts]
    )
    beats = np.concatenate([b.position + s for b, s in zip(found, starts, strict=True)])

    def scored(position: np.ndarray) -> np.ndarray:
        inside = abs(position % size - size / 2) <= size / 2 - MARGIN * fs
        return inside & (position < starts[-1] + size)

    return compare(truth[scored(truth.position)], beats[scored(beats)])


def cells(result: Comparison) -> str:
    return f"{100 * result.f1:.2f} ({result.fn:,} / {result.fp:,})"


def errors():
    sets = {
        "MIT-BIH, out of fold": (database("MIT-BIH"), "mitdb"),
        **{name: (database(name), None) for name in ("SVDB", "ST-T", "NSTDB")},
        **{f"SVDB, {db} dB": (list(with_motion(database("SVDB"), db)), None) for db in (0, -6)},
        "CPSC 2021": (list(zip(*load_database("cpsc2021"), strict=True)), None),
        "Wrist": (list(zip(*load_database("wrist"), strict=True)), None),
    }
    rows = []
    for name, (pairs, trained_on) in sets.items():
        is_whole = name in ("Wrist", "CPSC 2021")
        starts = [max(y.time[0] - 0.15, 0) if is_whole else START for _, y in pairs]
        rows.append([name])
        for adapt in PASSES.values():
            found = [find(x, adapt, trained_on) for x, _ in pairs]
            each = zip(pairs, found, starts, strict=True)
            rows[-1].append(cells(sum(compare(y, b, start=start) for (_, y), b, start in each)))
    table("F1 (missed / false)", ["Data", *PASSES], rows)


def clips():
    print(f"\nSVDB in clips: {cells(sum(in_clips(*pair) for pair in database('SVDB')))}")


def pauses():
    """Every 20th beat is replaced by a straight line, and motion is added at 6 dB."""
    cut = []
    for recording, truth in database("SVDB"):
        signal, fs = recording.signal.copy(), recording.fs
        for here, following in zip(truth.position[20:-1:20], truth.position[21::20], strict=True):
            start, stop = round(here - 0.25 * fs), round(min(here + 0.45 * fs, following - fs / 7))
            signal[start:stop] = np.linspace(signal[start], signal[stop], stop - start)
        cut.append((recording.replace(signal=signal), truth))
    noisy, row = list(with_motion(cut, 6)), []
    for adapt in PASSES.values():
        each = [
            np.diff(find(x, adapt).time.searchsorted(y.time[20:-1:20, None] + [-0.15, 0.15])) > 0
            for x, y in noisy
        ]
        row.append(f"{100 * np.concatenate(each).mean():.1f}")
    table("Pauses in SVDB that get a false beat (%)", list(PASSES), [row])


def reliability():
    """By level of noise: the share of beats that are real, and what `unusable_spans` covers."""
    stress, svdb = database("NSTDB"), database("SVDB")
    levels = {f"NSTDB, {db} dB": stress[k::6] for k, db in enumerate((24, 18, 12, 6, 0, -6))}
    levels |= {f"SVDB, {db} dB throughout": with_motion(svdb, db) for db in (6, 0, -6)}
    rows, bins = [], [(0.5, 0.9), (0.9, 2)]
    for name, pairs in levels.items():
        results, unusable = np.full(len(bins) + 2, Comparison()), []
        for recording, truth in pairs:
            beats = find(recording)
            spans = qrskit.unusable_spans(recording, beats)[["start", "stop"]].to_numpy(float)
            spans = spans * recording.fs
            left = truth.replace(excluded=np.r_[truth.excluded, spans])
            each = [
                (truth, beats[(beats.confidence >= a) & (beats.confidence < b)]) for a, b in bins
            ]
            results += [
                compare(*two, start=START) for two in [*each, (truth, beats), (left, beats)]
            ]
            scored = truth.position[truth.time >= START]
            unusable.append(touches(spans, scored, scored))
        *binned, whole, usable = results
        rows.append([name, *(f"{100 * r.ppv:.1f} of {r.tp + r.fp:,}" for r in binned)])
        rows[-1] += [cells(whole), f"{100 * np.concatenate(unusable).mean():.1f}", cells(usable)]
    header = ["Real, at confidence 0.5 to 0.9", "At 0.9 or more", "F1", "Unusable", "F1 elsewhere"]
    table("In percent", ["Noise", *header], rows)


if __name__ == "__main__":
    print_tables(__doc__, errors, clips, pauses, reliability)
