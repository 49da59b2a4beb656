"""Print the figures of docs/hrv.md.

    python benchmarks/hrv.py spectra     # lf and hf of intervals with known power
    python benchmarks/hrv.py ectopic     # the same, and real intervals, with 5 % of beats ectopic
    python benchmarks/hrv.py neurokit    # every measure against NeuroKit2's, and why they differ
    python benchmarks/hrv.py entropy     # sample entropy of long spans against the exact one
    python benchmarks/hrv.py noise       # RMSSD with electrode motion at 0 dB
    python benchmarks/hrv.py running     # heart_rate during exercise
    python benchmarks/hrv.py day         # the time for a day, against NeuroKit2
    python benchmarks/hrv.py week        # the time and memory for one window over a week

``--quick`` runs a part at a toy size. NeuroKit2 needs the ``benchmarks`` extra.
"""

import argparse
import os
import sys
import time
import tracemalloc
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from tables import table

import qrskit
from qrskit.datasets import load_database

sys.path.append(str(Path(__file__).parents[1]))
from tests.hrv.intervals import BROAD, HF, LF, TONES, of_known_power, with_ectopic

WINDOW, DAY = 300, 86_400  # seconds
BANDS = ["lf", "hf"]

SAME = "The same definition"
SCALED = (
    "It divides the spectrum by its peak. With `normalize=False`, most of the rest comes of its "
    "Hann windows, which weigh the five minutes unevenly, and of its spline's loss"
)
SHARE = "It gives a fraction of all the power, VLF included; ours is a percentage of LF + HF"
BOXES = "Its boxes overlap, and hold {} beats; ours hold {}"
# Our measure, NeuroKit2's, and why they differ. It has no peak frequencies and no deceleration
# capacity, which the tests check against intervals of known frequency and the definition.
COUNTERPARTS = [
    ("mean_nn", "MeanNN", SAME),
    ("sdnn", "SDNN", SAME),
    ("rmssd", "RMSSD", SAME),
    ("sdsd", "SDSD", SAME),
    ("pnn50", "pNN50", "It divides `nn50` by the number of intervals, not of differences"),
    ("sdann", "SDANN5", "Its segments count from the first beat, and ours from the row's start"),
    ("sdnn_index", "SDNNI5", "As for `sdann`"),
    ("triangular_index", "HTI", SAME),
    ("tinn", "TINN", "Its search tries only one left corner, next to the shortest interval"),
    ("lf", "LF", SCALED),
    ("hf", "HF", "As for `lf`"),
    ("vlf", "VLF", "As for `lf`, and of five minutes it drops what is below 0.013 Hz"),
    ("total_power", "TP", "As for `vlf`, and it adds 0.4 to 0.5 Hz"),
    ("lf_hf", "LFHF", "Its windows and spline, as for `lf`"),
    ("lf_nu", "LFn", SHARE),
    ("hf_nu", "HFn", "As for `lf_nu`"),
    ("sd1", "SD1", SAME),
    ("sd2", "SD2", SAME),
    ("sample_entropy", "SampEn", SAME),
    ("dfa_alpha1", "DFA_alpha1", BOXES.format("4 to 11", "4 to 16") + ". It skips straight ones"),
    ("dfa_alpha2", "DFA_alpha2", BOXES.format("from 12 to a tenth of the", "16 to 64")),
]


def healthy(suffix, quick):
    """The reference beats of the Normal Sinus Rhythm Database: ``atr``, or ``day`` for 24 h."""
    paths = sorted(Path(os.environ["QRSKIT_DATA"], "nsrdb").glob(f"*.{suffix}"))
    return [qrskit.read_beats(path) for path in paths[: 1 if quick else None]]


def mean_and_worst(errors):
    """A cell for each column of relative errors."""
    columns = 100 * np.transpose(errors)
    return [f"{each.mean():+.1f} / {np.abs(each).max():.1f}" for each in columns]


def known_series(quick):
    for name, frequencies in [("Two tones", TONES), ("Broad bands", BROAD)]:
        for rate in (50, 70, 100):
            seeds = range(1 if quick else 10)
            yield (
                f"{name}, {rate} a minute",
                [of_known_power(900, rate, frequencies, s) for s in seeds],
            )


def powers(beats, **options):
    return qrskit.hrv(beats, measures=BANDS, **options)[BANDS].to_numpy()


def spectra(quick):
    import neurokit2

    rows = []
    for name, series in known_series(quick):
        ours = np.vstack([powers(beats) for beats in series])
        tables = [neurokit2.hrv_frequency(as_intervals(b), normalize=False) for b in series]
        theirs = pd.concat(tables)[["HRV_LF", "HRV_HF"]].to_numpy()
        rows.append([name, *mean_and_worst(np.hstack([ours, theirs]) / [LF, HF, LF, HF] - 1)])
    header = ["15 min", "`lf`", "`hf`", "NeuroKit2's LF", "NeuroKit2's HF"]
    table("Error against the known power: mean / worst (%)", header, rows)


def ectopic(quick):
    rows = []
    for name, series in known_series(quick):
        found = [powers(with_ectopic(beats, 0.05, seed)) for seed, beats in enumerate(series)]
        rows.append([name, *mean_and_worst(np.vstack(found) / [LF, HF] - 1)])

    errors = []
    for beats in healthy("atr", quick):
        clean = qrskit.hrv(beats, window=900).query("usable > 0.98")[["start", "stop"]]
        errors += list(
            powers(with_ectopic(beats, 0.05), spans=clean) / powers(beats, spans=clean) - 1
        )
    rows.append([f"`nsrdb`, {len(errors)} windows, against their own", *mean_and_worst(errors)])
    table("Error with 5 % of beats ectopic: mean / worst (%)", ["15 min", "`lf`", "`hf`"], rows)
    print(f"\nIn `nsrdb`, {100 * np.mean(np.abs(errors) <= 0.12):.0f} % are within 12 %.")


def as_intervals(beats, start=0, stop=np.inf):
    """The NN intervals that end in a span, as NeuroKit2 takes them."""
    nn = beats.nn
    own = np.isfinite(nn) & (beats.time >= start) & (beats.time < stop)
    return {"RRI": 1000 * nn[own], "RRI_Time": beats.time[own]}


def done_our_way(intervals):
    """NeuroKit2's measures, with the stated cause of a difference taken away where it can be."""
    import neurokit2

    rri = intervals["RRI"]
    result = neurokit2.hrv_frequency(intervals, normalize=False).iloc[0]
    result["HRV_LFn"] = 100 * result.HRV_LF / (result.HRV_LF + result.HRV_HF)
    result["HRV_HFn"] = 100 - result.HRV_LFn
    result["HRV_pNN50"] = neurokit2.hrv_time(intervals).HRV_pNN50[0] * len(rri) / (len(rri) - 1)
    for name, sizes in [("alpha1", np.arange(4, 17)), ("alpha2", np.arange(16, 65))]:
        result[f"HRV_DFA_{name}"] = neurokit2.fractal_dfa(rri, scale=sizes, overlap=False)[0]
    return result


def neurokit(quick):
    import neurokit2

    ours, theirs, adjusted = [], [], []
    for beats in healthy("atr", quick):
        short = qrskit.hrv(beats, window=WINDOW, measures="all").query("usable > 0.9999")
        long = qrskit.hrv(beats, window=3 * WINDOW, measures="all").query("usable > 0.9999")
        if short.empty or long.empty:
            continue
        short, long = short.iloc[0].copy(), long.iloc[0]
        intervals = as_intervals(beats, short.start, short.stop)
        result = neurokit2.hrv(intervals).iloc[0].copy()

        # These two need several segments of five minutes.
        slow = neurokit2.hrv_time(as_intervals(beats, long.start, long.stop)).iloc[0]
        result.update(slow[["HRV_SDANN5", "HRV_SDNNI5"]])
        short.update(long[["sdann", "sdnn_index"]])
        ours.append(short)
        theirs.append(result)
        adjusted.append(done_our_way(intervals))

    def difference(results, our_name, their_name):
        other = pd.DataFrame(results).get(f"HRV_{their_name}")
        if other is None:
            return ""
        relative = other.to_numpy() / pd.DataFrame(ours)[our_name].to_numpy() - 1
        return f"{100 * np.nanmedian(np.abs(relative)):.1f}"

    rows = [
        [f"`{name}`", difference(theirs, name, other), difference(adjusted, name, other), reason]
        for name, other, reason in COUNTERPARTS
    ]
    title = f"Median difference (%) from NeuroKit2 {neurokit2.__version__} in {len(ours)} people"
    table(title, ["Measure", "As it comes", "Adjusted", "Why"], rows)


def entropy(quick):
    def of(beats):
        return qrskit.hrv(beats, measures="sample_entropy").sample_entropy[0]

    errors = []
    for beats in healthy("day", quick):
        part = beats.crop(0, DAY / 6)
        with mock.patch("qrskit._analysis.hrv.entropy._EXACT", np.inf):
            exact = of(part)
        errors.append([of(part) / exact - 1])
    row = [len(errors), *mean_and_worst(errors)]
    table("Sample entropy of 4 h against that of all pairs (%)", ["People", "Mean / worst"], [row])


def noise(quick):
    from neural import with_motion

    # The noise record lasts for 30 minutes.
    pairs = list(zip(*load_database("nsrdb"), strict=True))[: 1 if quick else None]
    pairs = [(recording.crop(0, 6 * WINDOW), truth) for recording, truth in pairs]
    errors, usable = [], []
    for (clean, _), (noisy, _) in zip(pairs, with_motion(pairs, 0), strict=True):
        expected = qrskit.hrv(qrskit.detect(clean), window=WINDOW)
        found = qrskit.hrv(qrskit.detect(noisy), spans=expected[["start", "stop"]])
        error = (found.rmssd / expected.rmssd - 1).abs().fillna(np.inf)
        errors += list(error[expected.rmssd.notna()])
        usable += list(found.usable)
    shares = [np.median(errors), np.mean(np.less_equal(errors, 0.1)), np.mean(usable)]
    row = [len(errors), *(f"{100 * share:.1f}" for share in shares)]
    header = ["Windows", "Median error", "Within a tenth", "Usable"]
    table("RMSSD of `nsrdb` with `em` at 0 dB against none; NaN is wrong (%)", header, [row])


def running(quick):
    rows = []
    for recording, truth in zip(*load_database("wrist"), strict=True):
        if quick and "run" not in recording.name:
            continue
        # The true rate is the count of reference intervals, parts included, in the 8 s around.
        at = np.arange(truth.time[0] + 4, truth.time[-1] - 4)
        before, after = np.interp([at - 4, at + 4], truth.time, np.arange(len(truth)))
        rate = qrskit.heart_rate(qrskit.detect(recording), at)
        error = np.abs(rate / (60 * (after - before) / 8) - 1)[np.isfinite(rate)]
        shares = [np.isfinite(rate).mean(), np.median(error), error.mean(), np.mean(error <= 0.04)]
        rows.append([f"`{recording.name}`", *(f"{100 * share:.1f}" for share in shares)])
    header = ["Record", "Known", "Median error", "Mean error", "Within 4 %"]
    table("`heart_rate` each second, against the reference's over 8 s (%)", header, rows)


def seconds_for(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def day(quick):
    import neurokit2

    [beats] = healthy("day", quick=True)
    beats = beats.crop(0, 2 * WINDOW) if quick else beats
    windows = qrskit.hrv(beats, window=WINDOW).query("usable > 0.5")[["start", "stop"]]
    each = [as_intervals(beats, *window) for window in windows.to_numpy()]

    # Neither is charged for its imports.
    qrskit.hrv(beats, spans=windows[:1], measures="all")
    neurokit2.hrv(each[0])
    ours = seconds_for(lambda: qrskit.hrv(beats, spans=windows, measures="all"))
    theirs = seconds_for(lambda: [neurokit2.hrv(intervals) for intervals in each])
    row = [len(windows), f"{ours:.2f}", f"{theirs:.1f}", f"{theirs / ours:.0f}"]
    header = ["Windows", "qrskit", "NeuroKit2's `hrv`", "Ratio"]
    table("Processor seconds for every measure of a day", header, [row])


def week(quick):
    """Seven people's days, end to end, with their own ectopic beats and gaps."""
    days = healthy("day", quick)
    steps = np.concatenate([np.diff(beats.position) for beats in days])
    symbol = np.concatenate([beats.symbol[1:] for beats in days])
    joined = qrskit.Beats(np.cumsum(steps), days[0].fs, symbol=symbol)
    qrskit.hrv(joined.crop(0, WINDOW), measures="all")

    rows = []
    for length in (0.05, 0.1) if quick else (1, 2, 7):
        beats = joined.crop(0, length * DAY)
        seconds = seconds_for(lambda beats=beats: qrskit.hrv(beats, measures="all"))
        tracemalloc.start()
        qrskit.hrv(beats, measures="all")
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        rows.append([length, f"{len(beats):,}", f"{seconds:.1f}", f"{peak / 1e6:.0f}"])
    header = ["Days", "Beats", "Processor seconds", "Peak allocation (MB)"]
    table("Every measure of one window", header, rows)


def main():
    parts = (spectra, ectopic, neurokit, entropy, noise, running, day, week)
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("part", choices=by_name)
    parser.add_argument("--quick", action="store_true")
    args = parser.parse_args()
    warnings.filterwarnings("ignore", module="neurokit2")
    by_name[args.part](args.quick)


if __name__ == "__main__":
    main()
