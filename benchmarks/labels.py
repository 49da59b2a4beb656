"""Print the tables of beat labels and HRV in docs/results.md.

    python benchmarks/labels.py            # all three parts
    python benchmarks/labels.py folds      # train without each fold of people, and score them
    python benchmarks/labels.py unseen     # the shipped weights on databases that they never saw
    python benchmarks/labels.py time       # the classifier's share of the default pipeline

Beats are qrskit's own, from the first lead, and whole records are scored. It needs NeuroKit2.
"""

import argparse
import os
import sys
import timeit
from pathlib import Path

import numpy as np
import wfdb

import qrskit
from qrskit._analysis.hrv import irregular_spans
from qrskit._core.normal import NORMAL_SYMBOLS
from qrskit._core.source import Source
from qrskit._core.spans import touches
from qrskit.classifiers import BeatClassifier
from qrskit.metrics import compare
from qrskit.rejectors import TemplateRejector

sys.path.append(str(Path(__file__).parents[1] / "scripts"))
from train_classifier import FINDER, SAME_PERSON, learn, records, training_set, view

N_FOLDS, WINDOW, N_WINDOWS = 8, 300, 6
PACED = ("102", "104", "107", "217")


def rmssd(time, normal):
    """Of each window, from successive intervals between normal beats; NaN with fewer than ten."""
    steps = np.diff(np.where(normal[1:] & normal[:-1], np.diff(time), np.nan))
    parts = [steps[np.isfinite(steps) & (time[2:] // WINDOW == k)] for k in range(N_WINDOWS)]
    return np.array([1000 * np.sqrt(np.mean(p**2)) if len(p) >= 10 else np.nan for p in parts])


def ours(beats):
    return qrskit.hrv(beats, window=WINDOW).rmssd[:N_WINDOWS].to_numpy()


def fixpeaks(beats):
    import neurokit2

    ticks = np.round(1000 * beats.time).astype(int)
    time = np.sort(neurokit2.signal_fixpeaks(ticks, 1000, method="Kubios")[1]) / 1000
    return rmssd(time, np.ones(len(time), bool))


def with_true_labels(beats, reference):
    nearest = np.searchsorted((reference.time[1:] + reference.time[:-1]) / 2, beats.time)
    near = np.abs(reference.time[nearest] - beats.time) <= 0.15
    return beats.replace(symbol=np.where(near, reference.symbol[nearest], "Q"))


def out_of_fold(data, seed):
    """For each database, each record's reference, and its beats as one lead and two label them."""
    people = training_set(data, seed)
    names = sorted(people.keys() - {"simulated"})
    stages = {}
    for fold in range(N_FOLDS):
        stage = BeatClassifier()
        stage.weights_ = learn(people, seed, without=names[fold::N_FOLDS])
        stages |= dict.fromkeys(names[fold::N_FOLDS], stage)
    found = {"mitdb": [], "svdb": []}
    for database, rows in found.items():
        for name, signal, reference in records(data / database):
            stage, fs = stages[SAME_PERSON.get(name, name)], reference.fs
            if name not in PACED:
                rows.append((reference, *(stage._refine(*view(signal[:n], fs)) for n in (1, 2))))
    return found


def folds(data, seed):
    found = out_of_fold(data, seed)
    print("| Out of fold | Leads | V Se / +P | S Se / +P |\n|---|---:|---:|---:|")
    for database, rows in found.items():
        for n in (1, 2):
            scores = sum(compare(row[0], row[n]) for row in rows).by_label.values()
            cells = [f"{100 * score.sensitivity:.1f} / {100 * score.ppv:.1f}" for score in scores]
            print(f"| `{database}` | {n} | {' | '.join(cells)} |")

    references, one, two = zip(*found["svdb"], strict=True)
    true = np.ravel([rmssd(r.time, np.isin(r.symbol, list(NORMAL_SYMBOLS))) for r in references])
    estimates = {
        "Every interval": [rmssd(beats.time, np.ones(len(beats), bool)) for beats in one],
        "NeuroKit2's `signal_fixpeaks`": list(map(fixpeaks, one)),
        "`BeatClassifier`, one lead": list(map(ours, one)),
        "`BeatClassifier`, two leads": list(map(ours, two)),
        "The cardiologists' labels": list(map(ours, map(with_true_labels, one, references))),
    }
    known = np.isfinite(true)
    print(f"\n| RMSSD of {known.sum()} windows of `svdb` | Median error | Within 10 % |")
    print("|---|---:|---:|")
    for name, estimate in estimates.items():
        error = np.nan_to_num(np.abs(np.ravel(estimate) / true - 1)[known], nan=np.inf)
        print(f"| {name} | {100 * np.median(error):.1f} % | {100 * np.mean(error <= 0.1):.0f} % |")


def in_fibrillation(record, beats):
    notes = wfdb.rdann(str(record), "atr")
    changes = [i for i, note in enumerate(notes.aux_note) if note.startswith("(")]
    states = np.array([False, *(notes.aux_note[i].startswith("(AF") for i in changes)])
    return states[np.searchsorted(notes.sample[changes], beats.position, side="right")]


def unseen(data, seed):
    labels, irregular = {}, {}
    for database in ("qtdb", "cpsc2021"):
        for name, signal, reference in records(data / database):
            beats = BeatClassifier()._refine(*view(signal[:1], reference.fs))
            normal = with_true_labels(beats, reference).symbol == "N"
            flagged = touches(irregular_spans(beats), beats.time, beats.time)
            fibrillating = in_fibrillation(data / database / name, beats)
            if database == "qtdb":
                groups = {"`qtdb`, " + ("ST-T" if "sele" in name else "normal sinus"): normal}
            else:
                groups = {
                    "`cpsc2021`, in fibrillation": normal & fibrillating,
                    "`cpsc2021`, elsewhere": normal & ~fibrillating,
                }
            for group, members in groups.items():
                labels.setdefault(group, []).extend(beats.symbol[members])
                irregular.setdefault(group, []).extend(flagged[members])
    print("| Normal beats | Count | As S | As V | As Q | Called irregular |")
    print("|---|---:|---:|---:|---:|---:|")
    for group, symbols in labels.items():
        cells = [f"{100 * symbols.count(label) / len(symbols):.2f} %" for label in "SVQ"]
        cells.append(f"{100 * np.mean(irregular[group]):.1f} %")
        print(f"| {group} | {len(symbols):,} | {' | '.join(cells)} |")


def time(data, seed):
    def seconds(work, *arguments):
        return min(timeit.repeat(lambda: work(*arguments), number=1, repeat=5))

    own = rest = 0.0
    for recording in qrskit.datasets.load_database(data / "mitdb")[0]:
        source, [beats] = Source.of(recording), FINDER.predict([recording])
        own += seconds(BeatClassifier()._refine, source, beats)
        rest += seconds(FINDER.predict, [recording])
        rest += seconds(TemplateRejector(threshold=None)._refine, source, beats)
    print(f"On `mitdb` the classifier adds {100 * own / rest:.0f} % to the other steps' time.")


def main():
    parts = {part.__name__: part for part in (folds, unseen, time)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("part", nargs="?", choices=parts)
    parser.add_argument("--data", type=Path, default=os.environ.get("QRSKIT_DATA", "."))
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    for name in [args.part] if args.part else parts:
        parts[name](args.data, args.seed)
        print()


if __name__ == "__main__":
    main()
