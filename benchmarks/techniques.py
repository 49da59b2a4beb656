"""Measure the enhancers and decision rules by the three criteria of Elgendi's review.

    python benchmarks/techniques.py                 # every table
    python benchmarks/techniques.py noise speed     # some of them
    python benchmarks/techniques.py figure          # redraw docs/images/features.png

``pairs`` scores all of the MIT-BIH Arrhythmia Database as ANSI/AAMI EC57 asks. Of each of its
records, ``parameters`` takes minutes 5 to 10 and ``noise`` 5 to 7. ``speed`` takes record 100.
"""

import argparse
import timeit
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import qrskit
from qrskit import Beats, Recording, decisions, detectors, enhancers
from qrskit.datasets import load_database
from qrskit.metrics import Comparison, compare

Database = list[tuple[Recording, Beats]]
Rows = Iterator[list[str]]

# Each technique, and the parameter that is moved. Filters with fixed taps are stretched in time.
ENHANCERS = {
    enhancers.Amplitude: "threshold",
    enhancers.FirstDerivative: "step",
    enhancers.FirstSecondDerivative: "step",
    enhancers.EngelseZeelenberg: "lag",
    enhancers.Okada: "window",
    enhancers.BackwardDifferences: "step",
    enhancers.Dokur: "middle",
    enhancers.PanTompkins: "time_scale",
    enhancers.SaadiCascade: "time_scale",
    enhancers.Morphology: "window",
    enhancers.EmpiricalModes: "high",
    enhancers.HilbertEnvelope: "lag",
    enhancers.FilterBank: "bandwidth",
    enhancers.Wavelet: "scale",
    enhancers.MatchedFilter: "window",
}
RULES = {
    decisions.FixedThreshold: "threshold",
    decisions.AdaptiveThreshold: "threshold",
    decisions.SaadiSearchBack: "alpha",
    decisions.SteepSlopeThreshold: "threshold",
    decisions.TwoMovingAverages: "qrs_window",
    decisions.HiddenMarkov: "t_ref",
}
DETECTORS = {detectors.ZeroCrossingDetector: "gain", detectors.SyntacticDetector: "threshold"}
MAIN = ENHANCERS | RULES | DETECTORS

# A frequency in hertz or a signal of the Noise Stress Test Database, and the SNRs in decibels.
NOISES: dict[str, tuple[Any, tuple[int, ...]]] = {
    "50 Hz": (50, (18, 6, -6)),
    "60 Hz": (60, (18, 6, -6)),
    "Wander": (("bw", 0), (0, -12, -24)),
    "Muscle": (("ma", 0), (12, 6, 0)),
    "Motion": (("em", 1), (6, 0, -6)),
}


def variants(classes: Iterable[type]) -> list[Any]:
    """Each class with its defaults, and then with each other method."""
    stages = []
    for cls in classes:
        stages.append(cls())
        if "method" in cls._legal:
            others = [method for method in cls._legal["method"].options if method != cls().method]
            stages += [cls(method=method) for method in others]
    return stages


def label(stage: Any) -> str:
    return f"`{type(stage).__name__}`" + (f" {stage.method}" if hasattr(stage, "method") else "")


def completed(stage: Any) -> Any:
    """A detector that has ``stage`` in it."""
    if type(stage) in ENHANCERS:
        return make_pipeline(stage, decisions.AdaptiveThreshold())
    return make_pipeline(enhancers.SaadiCascade(), stage) if type(stage) in RULES else stage


def f1(detector: Any, database: Database, start: float = 0) -> float:
    results = (compare(truth, detector.predict([x])[0], start=start) for x, truth in database)
    return 100 * sum(results, Comparison()).f1


def excerpts(database: Database, minutes: float) -> Database:
    """As many minutes of each record, after its first five."""
    cut = []
    for x, truth in database:
        start, stop = round(300 * x.fs), round((300 + 60 * minutes) * x.fs)
        position = truth.position[(truth.position >= start) & (truth.position < stop)]
        beats = Beats(position - start, x.fs, excluded=truth.excluded - start)
        cut.append((x.replace(signal=x.signal[start:stop]), beats))
    return cut


def with_noise(database: Database, source: Any, snr: float) -> Database:
    """The signal's power is that of a sine wave as tall as the median complex, peak to peak."""
    if isinstance(source, tuple):
        path = load_database("nstdb", records=source[:1], as_paths=True)[0][0]
        whole = qrskit.read(path, channel=source[1]).signal
    else:
        whole = np.sin(2 * np.pi * source / 360 * np.arange(650_000))
    noisy = []
    for k, (x, truth) in enumerate(database):
        noise = np.roll(whole, -k * len(whole) // len(database))[: len(x.signal)]
        complexes = x.signal.take(truth.sample[:, None] + np.arange(-18, 19), mode="clip")
        rms = np.median(np.ptp(complexes, axis=1)) / np.sqrt(8) * 10 ** (-snr / 20)
        noisy.append((x.replace(signal=x.signal + noise * (rms / noise.std())), truth))
    return noisy


def pairs(database: Database) -> Rows:
    """F1 in percent for each enhancer and rule."""
    yield ["Enhancer", *[label(rule()) for rule in RULES]]
    for enhancer in variants(ENHANCERS):
        enhanced = [(enhancer.transform([x])[0], truth) for x, truth in database]
        yield [label(enhancer), *[f"{f1(rule(), enhanced, 300):.2f}" for rule in RULES]]


def noise(database: Database) -> Rows:
    """F1 in percent at each signal-to-noise ratio."""
    yield ["Technique", *[f"{k}, {' / '.join(map(str, v[1]))} dB" for k, v in NOISES.items()]]
    clean, stages = excerpts(database, 2), variants(MAIN)
    columns = []
    for source, ratios in NOISES.values():
        noisy = [with_noise(clean, source, snr) for snr in ratios]
        scores = [[f1(completed(stage), part) for part in noisy] for stage in stages]
        columns.append([" / ".join(f"{score:.1f}" for score in row) for row in scores])
    yield from map(list, zip(map(label, stages), *columns, strict=True))


def parameters(database: Database) -> Rows:
    """F1 in percent, and its loss in points when a parameter moves by 25 %."""
    yield ["Technique", "F1", "Parameter", "Loss at −25 %", "Loss at +25 %"]
    clean = excerpts(database, 5)
    for stage in variants(MAIN):
        name, usual = MAIN[type(stage)], f1(completed(stage), clean)
        losses = [usual - f1_moved(stage, name, factor, clean) for factor in (0.75, 1.25)]
        yield [label(stage), f"{usual:.2f}", f"`{name}`", *[f"{loss:z.2f}" for loss in losses]]


def f1_moved(stage: Any, name: str, factor: float, database: Database) -> float:
    if name == "time_scale":
        X = stage.transform([x.replace(time_scale=factor) for x, _ in database])
        enhanced = [(x.replace(time_scale=1), y) for x, (_, y) in zip(X, database, strict=True)]
        return f1(decisions.AdaptiveThreshold(), enhanced)
    value = getattr(stage, name)
    moved = round(value * factor) if isinstance(value, int) else value * factor
    return f1(completed(clone(stage).set_params(**{name: moved})), database)


def speed(database: Database) -> Rows:
    """The cost of each stage alone, on one thread at 360 Hz."""
    yield ["Technique", "ns a sample"]
    X = enhancers.SaadiCascade().transform([database[0][0]])
    for stage in variants(MAIN):
        seconds = min(timeit.repeat(partial(stage.transform, X), number=1, repeat=7))
        yield [label(stage), f"{1e9 * seconds / len(X[0].signal):.1f}"]


def figure(path: Path) -> None:
    """Each enhancer's feature on a normal, a paced and an inverted record."""
    from matplotlib.figure import Figure
    from PIL import Image

    shown = {"100": "normal", "107": "paced", "108": "tall P waves"}
    start = 10
    canvas = Figure(figsize=(9, 9.5), layout="constrained")
    axes = canvas.subplots(
        len(ENHANCERS) + 1, 3, sharex="col", height_ratios=[2, *[1] * len(ENHANCERS)]
    )
    for column, x, truth in zip(axes.T, *load_database("mitdb", records=list(shown)), strict=True):
        part = np.arange(round(start * x.fs), round((start + 4) * x.fs))
        traces = {"Signal": x.signal}
        traces |= {cls.__name__: cls().transform([x])[0].feature for cls in ENHANCERS}
        for ax, (name, trace) in zip(column, traces.items(), strict=True):
            for time in truth.time[(truth.time > start) & (truth.time < start + 4)]:
                ax.axvline(time, color="#f0c9a0", linewidth=2)
            ax.plot(
                part / x.fs, trace[part], color="k" if name == "Signal" else "C0", linewidth=0.7
            )
            ax.set(yticks=[], xlim=(start, start + 4))
            ax.spines[["left", "top", "right"]].set_visible(False)
            ax.tick_params(bottom=ax is column[-1])
            if ax in axes[:, 0]:
                ax.set_ylabel(name, rotation=0, ha="right", va="center")
        column[0].set_title(f"{x.name}: {shown[x.name]}")
        column[-1].set_xlabel("Time (s)")
    canvas.savefig(path, dpi=110)
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(64, Image.Quantize.MAXCOVERAGE, kmeans=1)
    small.save(path, optimize=True)


def main() -> None:
    tables = {table.__name__: table for table in (pairs, noise, parameters, speed)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(tables)} or figure")
    parser.add_argument("--quick", action="store_true", help="record 100 alone")
    args = parser.parse_args()
    parts = args.parts or list(tables)
    for part in set(parts) - {*tables, "figure"}:
        parser.error(f"unknown part {part!r}; choose from {', '.join(tables)} and figure")

    records = ["100"] if args.quick or set(parts) <= {"speed", "figure"} else None
    database = list(zip(*load_database("mitdb", records=records), strict=True))
    for part in parts:
        if part == "figure":
            figure(Path(__file__).parents[1] / "docs" / "images" / "features.png")
            continue
        print(f"\n{tables[part].__doc__}\n")
        for k, cells in enumerate(tables[part](database)):
            print("|", " | ".join(cells), "|", flush=True)
            if k == 0:
                print("| --- |" + " ---: |" * (len(cells) - 1))


if __name__ == "__main__":
    main()
