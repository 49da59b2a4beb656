"""Redraw the manual's pictures, or those that are named: ``python docs/draw_plots.py [NAME ...]``.

It needs the databases ``mitdb`` and ``wrist``, the extra ``test``, a C compiler and chromium. The
pictures of Fonseca's experiments and of the enhancers are drawn by their benchmarks.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from sklearn.model_selection import GridSearchCV

import qrskit
from qrskit import metrics, plot
from qrskit._review.server import Server
from qrskit._review.start import opened
from qrskit.datasets import load_database, simulate
from qrskit.detectors import SaadiDetector
from qrskit.plot._axes import prepare
from qrskit.plot._palette import BLUE, GREY, RED

sys.path.append(str(Path(__file__).parents[1]))
from tests.export.builds import Host, counts_at
from tests.review.browser import laptop

IMAGES = Path(__file__).parent / "images"


def record(database, name, **options):
    """One recording and its reference beats."""
    X, y = load_database(database, records=[name], **options)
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
    plot.ecg(recording, beats, stop=16, ax=axes["a"])
    title(axes["a"], "Finds and labels each beat (simulated ECG, 128 Hz)")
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


def hrv():
    beats = qrskit.detect(record("mitdb", "116", channel="all")[0])
    figure = Figure(figsize=(10, 4.8), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    title(plot.tachogram(beats, ax=top), "MIT-BIH record 116")
    unlabelled = beats.replace(symbol=np.full(len(beats), "N"))
    for label, some, color in ("Every interval", unlabelled, GREY), ("NN intervals", beats, BLUE):
        rmssd = qrskit.hrv(some, window=300).rmssd[:6]
        bottom.stairs(rmssd, 300 * np.arange(7), baseline=None, label=label, color=color, lw=2)
    bottom.set(ylabel="RMSSD (ms)", ylim=(0, None), xlabel=top.get_xlabel())
    prepare(bottom)
    bottom.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 0.95))
    top.set_xlabel("")
    save(figure, "hrv")


def wearable():
    recording, reference = record("wrist", "s2_walk")
    beats = qrskit.detect(recording)
    figure = Figure(figsize=(10, 4), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    plot.ecg(recording, beats, reference=reference, start=371.7, stop=384, ax=top)
    title(top, "A chest ECG while walking")
    bottom.plot(beats.time, beats.confidence, "o", color=BLUE, markersize=4)
    bottom.set(ylabel="Confidence", ylim=(0.78, 1.03), xlabel=top.get_xlabel())
    prepare(bottom)
    top.set_xlabel("")
    save(figure, "wearable")


def leads():
    recording, _ = record("mitdb", "116", channel="all")
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    ax = plot.ecg(recording, qrskit.detect(recording), start=1386, stop=1408, ax=figure.subplots())
    title(ax, "MIT-BIH record 116")
    save(figure, "leads")


def device():
    counts = counts_at(record("mitdb", "119")[0], 256)[: 60 * 256]
    with tempfile.TemporaryDirectory() as folder:
        beats = Host(SaadiDetector(), 256, folder)(counts)
    figure = Figure(figsize=(10, 2.8), layout="constrained")
    ax, marks = figure.subplots(), qrskit.Beats(beats.apex, 256)
    plot.ecg(qrskit.Recording(counts, 256), marks, start=20, stop=28, ax=ax)
    level = ax.get_ylim()[1]
    ax.hlines(np.full(len(beats), level), marks.time, beats.reported / 256, color=RED, lw=1)
    ax.plot(beats.reported / 256, np.full(len(beats), level), ">", color=RED, label="Reported")
    ax.set(ylabel="ADC counts", ylim=(None, 1.2 * level))
    ax.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
    title(ax, "The exported C at 256 Hz, on MIT-BIH record 119")
    save(figure, "device")


def episodes():
    _, reference = record("mitdb", "201")
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    plot.tachogram(reference, ax=figure.subplots())
    save(figure, "episodes")


def review():
    [file], _ = load_database("mitdb", records=["208"], as_paths=True)
    with opened(file, restart=True) as session, Server(session) as server, laptop() as browser:
        page = browser.new_page()
        page.goto(server.url)
        page.wait_for_selector(".card", timeout=120_000)
        page.keyboard.press("Space")
        page.wait_for_selector("#reason:not(:empty)")
        page.wait_for_timeout(3000)
        page.screenshot(path=IMAGES / "review.png")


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
    for draw in (overview, hrv, wearable, leads, device, episodes, review, detection, search):
        if draw.__name__ in sys.argv[1:] or not sys.argv[1:]:
            draw()
