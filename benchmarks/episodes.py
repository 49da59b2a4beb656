"""Print the figures of docs/results.md on what each stretch of a recording is.

    python benchmarks/episodes.py                  # every table
    python benchmarks/episodes.py ventricular

All are for the default pipeline on the first lead, and out of fold where a database was trained on.
"""

import warnings
from collections import Counter

import numpy as np
from folds import nn_spans, out_of_fold, percent, reference, seconds, spans_of
from tables import print_tables, table
from training.annotations import TACHYARRHYTHMIAS, rhythm_spans
from training.people import clip_rhythms, headers

import qrskit
from qrskit._core.episodes import RHYTHMS, UNUSABLE
from qrskit._core.spans import union, without
from qrskit.metrics import compare

NOT_ECG = {
    "formats/v102s": ["PLETH", "RESP"],
    "formats/a103l": ["PLETH"],
    "formats/03700181": ["ABP", "RESP"],
    "formats/mixedsignals": ["ABP", "Pleth", "Resp"],
    "nstdb/em": [0],
}


def ventricular():
    total, rows = Counter(), []
    for header in out_of_fold("vfdb"):
        recording = qrskit.read(header)
        beats, whole = qrskit.detect(recording), np.array([[0, recording.duration]])
        true = rhythm_spans(header, *TACHYARRHYTHMIAS).clip(*whole[0])
        aside = rhythm_spans(header, "NOISE", "ASYS", "VER", "HGEA", "B")
        other, named = without(whole, union(true, aside)), spans_of(beats, "ventricular_run")
        own = Counter(
            true=seconds(true),
            named=seconds(true, named),
            unusable=seconds(true, union(spans_of(beats, *UNUSABLE, "pause"))),
            normal=seconds(true, nn_spans(beats)),
            other=seconds(other),
            false=seconds(other, named),
        )
        total.update(own)
        rows.append([header.stem, *_shares(own)])
    names = ["Seconds of VT, VF or flutter", "Named (%)", "Unusable or a pause", "In `nn`"]
    table("`vfdb`", ["Record", *names, "Other rhythms so named"], [*rows, ["All", *_shares(total)]])

    result = sum(compare(reference(h), qrskit.detect(h)) for h in out_of_fold("cudb"))
    print(f"\n`cudb`, beats outside fibrillation: F1 {100 * result.f1:.1f}", result.fn, result.fp)


def _shares(time):
    shares = [percent(time[name], time["true"]) for name in ("named", "unusable", "normal")]
    return [f"{time['true']:.0f}", *shares, percent(time["false"], time["other"])]


def healthy():
    hours, normal, episodes, labels = 0, 0, Counter(), Counter()
    for header in out_of_fold("nsrdb"):
        beats, truth = qrskit.detect(header), reference(header)
        intervals = np.column_stack([truth.time[:-1], truth.time[1:]])
        labelled = union(intervals[truth.rr[1:] < 2.5])
        hours += seconds(labelled) / 3600
        normal += seconds(labelled, nn_spans(beats)) / 3600
        for kind in ("no_ecg", *RHYTHMS):
            for span in spans_of(beats, kind)[:, None]:
                is_true = seconds(span, spans_of(truth, kind)) > 0
                episodes[kind] += seconds(span, labelled) > seconds(span) / 2 and not is_true
        nearest = np.searchsorted((truth.time[1:] + truth.time[:-1]) / 2, beats.time)
        is_labelled = np.diff(labelled.ravel().searchsorted(beats.time)[:, None] % 2, prepend=0)
        is_near = abs(truth.time[nearest] - beats.time) < 0.15
        is_ectopic = is_near & (truth.symbol[nearest] != "N")
        labels.update(beats.symbol[(is_labelled.ravel() > 0) & ~is_ectopic].tolist())
    print(f"\n`nsrdb`, {hours:.1f} labelled hours, {percent(normal, hours)} % of them in `nn`")
    print("False episodes:", dict(episodes))
    print(f"False labels an hour: S {labels['S'] / hours:.1f}, V {labels['V'] / hours:.1f}")


def handheld():
    rhythms = clip_rhythms()
    count, duration, normal, called = Counter(), Counter(), Counter(), Counter()
    for header in out_of_fold("cinc2017"):
        recording, rhythm = qrskit.read(header), rhythms[header.stem]
        beats = qrskit.detect(recording)
        count[rhythm] += 1
        duration[rhythm] += recording.duration
        normal[rhythm] += np.nansum(beats.nn)
        called[rhythm] += seconds(spans_of(beats, "atrial_fibrillation")) > recording.duration / 2
    rows = [[r, count[r], percent(normal[r], duration[r]), called[r]] for r in "NAO~"]
    table("`cinc2017`", ["Class", "Clips", "Time in `nn` (%)", "Mostly fibrillation"], rows)
    print(f"\nF1 for class A: {percent(2 * called['A'], count['A'] + called.total())}")


def impostors():
    data, rows = headers("nstdb")[0].parents[1], []
    for record, channels in NOT_ECG.items():
        for channel in channels:
            recording = qrskit.read(data / f"{record}.hea", channel=channel)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", qrskit.SignalWarning)
                beats = qrskit.detect(recording)
            shares = [seconds(spans_of(beats, "no_ecg")), np.nansum(beats.nn)]
            shares = [percent(share, recording.duration) for share in shares]
            rows.append([f"{record}, {channel}", "yes" if caught else "NO", *shares])
    table("Signals that are no ECG", ["Signal", "Warned", "`no_ecg` (%)", "In `nn` (%)"], rows)


def mains():
    rows = []
    for hertz in (16.7, 50, 60):
        errors = []
        for header in out_of_fold("qtdb"):
            recording = qrskit.read(header)
            time = np.arange(len(recording.signal)) / recording.fs
            humming = recording.replace(
                signal=recording.signal + np.sin(2 * np.pi * hertz * time) / 2
            )
            clean, spoiled = (qrskit.hrv(qrskit.detect(x)).rmssd[0] for x in (recording, humming))
            errors.append(100 * abs(spoiled / clean - 1))
        within = f"{np.count_nonzero(np.array(errors) <= 10)} of {len(errors)}"
        rows.append([hertz, within, f"{np.median(errors):.1f}", f"{max(errors):.0f}"])
    table("`qtdb` with 0.5 mV of mains", ["Hz", "RMSSD within 10 %", "Median error", "Worst"], rows)


if __name__ == "__main__":
    print_tables(__doc__, ventricular, healthy, handheld, impostors, mains)
