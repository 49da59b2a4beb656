"""Print the tables of beat labels, RMSSD and atrial fibrillation in docs/results.md.

    python benchmarks/labels.py                    # every table
    python benchmarks/labels.py classes rmssd

Whole records are scored, from the signal to the label, and out of fold where a database was
trained on. The escape beats ``e`` and ``j`` count as N. ``rmssd`` needs NeuroKit2.
"""

from collections import Counter, defaultdict

import numpy as np
from folds import out_of_fold, percent, reference, seconds, spans_of
from tables import print_tables, table

import qrskit
from qrskit._core.normal import NORMAL_SYMBOLS
from qrskit._core.spans import NO_SPANS
from qrskit.metrics import compare

WINDOW, N_WINDOWS = 300, 6
PACED = ("102", "104", "107", "217")


def classes():
    rows = []
    for database in ("mitdb", "svdb_train", "svdb", "qtdb", "cpsc2021"):
        results = defaultdict(list)
        for header in out_of_fold(database):
            if header.stem not in PACED:
                leads, truth = qrskit.read_leads(header), reference(header)
                results[1].append(compare(truth, qrskit.detect(leads[0])))
                results[2].append(compare(truth, qrskit.detect(leads)))
        for n_leads, each in results.items():
            scores = sum(each).by_label.values()
            cells = [f"{100 * score.sensitivity:.1f} / {100 * score.ppv:.1f}" for score in scores]
            rows.append([f"`{database}`", n_leads, *cells])
    table("Labels", ["Database", "Leads", "V Se / +P", "S Se / +P"], rows)


def plain_rmssd(time, normal):
    """Of each window, from successive intervals between normal beats; NaN with fewer than ten."""
    steps = np.diff(np.where(normal[1:] & normal[:-1], np.diff(time), np.nan))
    parts = [steps[np.isfinite(steps) & (time[2:] // WINDOW == k)] for k in range(N_WINDOWS)]
    return np.array([1000 * np.sqrt(np.mean(p**2)) if len(p) >= 10 else np.nan for p in parts])


def our_rmssd(beats):
    return qrskit.hrv(beats, window=WINDOW).rmssd[:N_WINDOWS].to_numpy()


def corrected_rmssd(beats):
    import neurokit2

    ticks = np.round(1000 * beats.time).astype(int)
    time = np.sort(neurokit2.signal_fixpeaks(ticks, 1000, method="Kubios")[1]) / 1000
    return plain_rmssd(time, np.ones(len(time), bool))


def with_true_labels(beats, truth):
    nearest = np.searchsorted((truth.time[1:] + truth.time[:-1]) / 2, beats.time)
    is_near = np.abs(truth.time[nearest] - beats.time) <= 0.15
    return qrskit.Beats(beats, beats.fs, symbol=np.where(is_near, truth.symbol[nearest], "Q"))


def rmssd():
    true, estimates = [], defaultdict(list)
    for database in ("svdb_train", "svdb"):
        for header in out_of_fold(database):
            beats, truth = qrskit.detect(header), reference(header)
            true.append(plain_rmssd(truth.time, np.isin(truth.symbol, list(NORMAL_SYMBOLS))))
            timed = qrskit.label_intervals(qrskit.Beats(beats, beats.fs, extent=beats.extent))
            own = {
                "Every interval": plain_rmssd(beats.time, np.ones(len(beats), bool)),
                "NeuroKit2's `signal_fixpeaks`": corrected_rmssd(beats),
                "`label_intervals`": our_rmssd(timed),
                "The default pipeline": our_rmssd(beats),
                "The cardiologists' labels": our_rmssd(with_true_labels(beats, truth)),
            }
            for name, values in own.items():
                estimates[name].append(values)

    is_known, rows = np.isfinite(true), []
    for name, estimate in estimates.items():
        error = (np.array(estimate) / true - 1)[is_known]
        shares = np.mean(error > 0.1), np.nanmedian(abs(error)), np.mean(np.isnan(error))
        rows.append([name, *(f"{100 * share:.1f}" for share in shares)])
    header = [f"{is_known.sum()} windows", "Over a tenth too high", "Median error", "No RMSSD"]
    table("RMSSD in the Supraventricular Arrhythmia Database (%)", header, rows)


def fibrillation():
    def from_intervals(suffix):
        def find(header):
            beats = qrskit.read_beats(header.with_suffix(suffix))
            return qrskit.label_intervals(qrskit.Beats(beats, beats.fs))

        return find

    rows = []
    for database, source, find in [
        ("afdb", "intervals", from_intervals(".qrs")),
        ("ltafdb", "intervals", from_intervals(".atr")),
        ("cpsc2021", "the signal", qrskit.detect),
        ("mitdb", "the signal", qrskit.detect),
    ]:
        time = Counter()
        for header in out_of_fold(database):
            beats, truth = find(header), reference(header)
            true = truth.episodes.get("atrial_fibrillation", NO_SPANS) / truth.fs
            true = true.clip(0, beats.extent[1] / beats.fs)
            found = spans_of(beats, "atrial_fibrillation")
            time.update(true=seconds(true), found=seconds(found), both=seconds(true, found))
        shares = [percent(time["both"], time[whole]) for whole in ("true", "found")]
        rows.append([f"`{database}`", source, *shares])
    table("Time in atrial fibrillation or flutter", ["Database", "From", "Se", "+P"], rows)


if __name__ == "__main__":
    print_tables(__doc__, classes, rmssd, fibrillation)
