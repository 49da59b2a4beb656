"""Tables for docs/results.md: what the default localizers and rejector do beyond the paper."""

import numpy as np
from tables import table

import qrskit
from qrskit.datasets import load_database, simulate
from qrskit.detectors import SaadiDetector
from qrskit.localizers import PeakLocalizer, SlopeLocalizer, XCorrLocalizer
from qrskit.metrics import compare, jitter
from qrskit.rejectors import TemplateRejector

LEADS = ["i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6"]


def simulated():
    rates, rows = [1000, 500, 200, 128, 100, 50], []
    for localizer in [PeakLocalizer(), SlopeLocalizer(), XCorrLocalizer()]:
        rows.append([type(localizer).__name__])
        for fs in rates:
            pairs = [simulate(120, fs, ectopic=0, random_state=seed) for seed in range(10)]
            found = localizer.predict(SaadiDetector().transform([x for x, _ in pairs]))
            rows[-1].append(f"{1000 * jitter([truth for _, truth in pairs], found):.2f}")
    table("Jitter on simulated beats (ms)", ["Rate (Hz)", *rates], rows)


def jumps(recording, reference):
    """Of successive beats that correlate above 0.95: how many, and how many jump by over 12 ms."""
    half = round(0.1 * recording.fs)
    inner = reference.sample[(reference.sample >= half)]
    inner = inner[inner < len(recording.signal) - half]
    if len(inner) < 2:
        return np.zeros(2, int)
    [beats] = SlopeLocalizer().predict([recording.replace(beats=inner)])
    nearest = np.searchsorted((beats.position[1:] + beats.position[:-1]) / 2, inner)
    offset = (beats.position[nearest] - inner) / recording.fs
    rows = recording.signal[inner[:, None] + np.arange(-half, half + 1)]
    rows = rows - rows.mean(axis=1, keepdims=True)
    norm = np.linalg.norm(rows, axis=1)
    alike = np.sum(rows[1:] * rows[:-1], axis=1) > 0.95 * norm[1:] * norm[:-1]
    return np.array([alike.sum(), np.sum(alike & (np.abs(np.diff(offset)) > 0.012))])


def steadiness(X, y):
    counts = {x.name: jumps(x, reference) for x, reference in zip(X, y, strict=True)}
    groups = {"MIT-BIH, all": sum(counts.values())}
    groups |= {f"MIT-BIH {name}": counts[name] for name in ["108", "200", "203", "207"]}
    groups["MIT-BIH, paced"] = sum(counts[name] for name in ["102", "104", "107", "217"])
    groups["LUDB, 12 leads"] = sum(
        jumps(qrskit.read(path, channel=lead), qrskit.read_beats(path.with_suffix(f".{lead}")))
        for path in load_database("ludb", as_paths=True)[0]
        for lead in LEADS
    )
    rows = [[name, *count] for name, count in groups.items()]
    table("Jumps of the mark between like beats", ["Records", "Pairs", "Jumps"], rows)


def rejection(name, X, y):
    detected = SaadiDetector().transform(X)
    localized = SlopeLocalizer().transform(detected)
    results = {
        "No rejector": [x.beats for x in localized],
        "Default": TemplateRejector().predict(localized),
        "Default, with no localizer": TemplateRejector().predict(detected),
        "`threshold=0.8`": TemplateRejector(0.8).predict(localized),
        "`n_templates=1`": TemplateRejector(n_templates=1).predict(localized),
    }
    rows = []
    for label, found in results.items():
        total = sum(compare(*pair, start=300) for pair in zip(y, found, strict=True))
        rows.append([label, total.fn, total.fp, f"{100 * total.f1:.2f}", total.by_class["V"].tp])
    table(f"Rejection after SaadiDetector: {name}", ["", "FN", "FP", "F1", "V found"], rows)


if __name__ == "__main__":
    simulated()
    mitdb = load_database("mitdb")
    steadiness(*mitdb)
    rejection("mitdb", *mitdb)
    for database in ["nstdb", "svdb"]:
        rejection(database, *load_database(database))
