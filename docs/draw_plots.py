"""Redraw the README's picture and those of plots.md: ``python docs/draw_plots.py``.

It needs the MIT-BIH Arrhythmia and Noise Stress Test databases, as `load_database` finds them.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from sklearn.model_selection import GridSearchCV

import qrskit
from qrskit import metrics, plot
from qrskit.datasets import load_database, simulate
from qrskit.detectors import SaadiDetector

IMAGES = Path(__file__).parent / "images"


def record(database, name):
    """One recording and its reference beats."""
    X, y = load_database(database, records=[name])
    return X[0], y[0]


def save(figure, name):
    """Save with a palette, which takes a third of the space."""
    path = IMAGES / f"{name}.png"
    figure.savefig(path, dpi=130)
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1)
    small.save(path, optimize=True)


def title(ax, text):
    ax.set_title(text, loc="left", fontweight="bold", fontsize="medium")


def overview():
    recording, _ = simulate(
        150, fs=128, ectopic=0.06, wander=0.08, muscle_noise=0.015, random_state=4
    )
    signal = recording.signal.copy()
    signal[round(8.3 * 128) : round(9.9 * 128)] = np.nan
    recording = recording.replace(signal=signal)
    beats = qrskit.detect(recording)

    figure = Figure(figsize=(13, 5.8), layout="constrained")
    figure.get_layout_engine().set(hspace=0.07, wspace=0.04, w_pad=0.1, h_pad=0.08)
    axes = figure.subplot_mosaic("aaa;bcd", height_ratios=(1, 1.25), width_ratios=(1, 1, 1.25))
    title(
        plot.ecg(recording, beats, stop=16, ax=axes["a"]), "Finds and labels each beat (simulated ECG, 128 Hz)"
    )
    title(plot.tangents(recording, beats, index=2, ax=axes["b"]), "Times it between samples")
    axes["b"].get_legend().remove()
    title(plot.templates(recording, beats, ax=axes["c"]), "Scores it against its own shape")
    title(plot.tachogram(beats, ax=axes["d"]), "Gives the intervals")
    axes["d"].get_legend().remove()
    for key in "abc":
        axes[key].set_ylabel("ECG (mV)")
    save(figure, "overview")


def detection():
    recording, reference = record("mitdb", "203")
    (beats,) = SaadiDetector().predict([recording])
    view = {"start": 387, "stop": 399}
    figure = Figure(figsize=(10, 5), layout="constrained")
    top, bottom = figure.subplots(2)
    plot.ecg(recording, beats, reference=reference, ax=top, **view).set(
        ylabel="ECG (mV)", xlabel=""
    )
    plot.feature(recording, ax=bottom, **view)
    save(figure, "plot_detection")


def noise():
    recording, _ = record("nstdb", "118e00")
    beats = qrskit.detect(recording, pipeline=qrskit.default_pipeline(SaadiDetector()))
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    plot.tachogram(beats, ax=top).set_xlabel("")
    plot.quality(recording, beats, ax=bottom)
    save(figure, "plot_quality")


def search():
    scoring = {
        "sensitivity": metrics.sensitivity_scorer,
        "ppv": metrics.ppv_scorer,
        "f1": metrics.f1_scorer,
    }
    grid = {"t_ref": [0.2, 0.25, 0.3], "rr_scale": [1.0, 1.2, 1.3], "alpha": [0.8, 0.9, 0.99]}
    fitted = GridSearchCV(SaadiDetector(), grid, scoring=scoring, refit="f1", cv=3)
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    plot.grid_search(fitted.fit(*load_database("mitdb")), ax=figure.subplots())
    save(figure, "plot_grid_search")


if __name__ == "__main__":
    for draw in (overview, detection, noise, search):
        draw()
