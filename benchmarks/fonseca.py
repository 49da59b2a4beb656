"""Redo figures 3 to 7 and appendix B of Fonseca et al. (2014), for docs/results.md."""

import argparse
from itertools import islice
from pathlib import Path

import fonseca_experiments as experiments
import fonseca_figures as figures
from tables import table

import qrskit
from qrskit.datasets import decimate, load_database

# The QT Database's excerpts of the Normal Sinus Rhythm Database; other names start with sel1 too.
SINUS = ("sel16", "sel17")


def healthy_controls(database):
    """Lead II of each healthy control of the PTB Diagnostic ECG Database."""
    for path in load_database(database, as_paths=True)[0]:
        header = Path(path).with_suffix(".hea").read_text(errors="replace")
        if "Reason for admission" not in header or "Healthy control" in header:
            yield qrskit.read(path, channel="ii")


def annotated(database, prefix="", fs=None):
    """The records whose names start with ``prefix``, one at a time, with their beats."""
    for path, reference in zip(*load_database(database, as_paths=True), strict=True):
        if Path(path).name.startswith(prefix):
            recording = qrskit.read(path).replace(beats=reference)
            recording = decimate(recording, fs) if fs else recording
            yield recording.replace(beats=None), recording.beats


def report_rates(results):
    names = dict.fromkeys(name for name, _ in results)
    rows = [[n, *(f"{results[n, fs].jitter:.2f}" for fs in experiments.RATES)] for n in names]
    table("Figure 3: pooled jitter (ms)", ["Rate (Hz)", *experiments.RATES], rows)


def report_degradations(results):
    corners = [(1, None), (1, 5), (0.3, None), (0.3, 5)]
    rows = []
    for detector, name in dict.fromkeys(key[:2] for key in results):
        cells = [results[detector, name, corner, 1.0] for corner in corners]
        cells = [f"{c.jitter:.2f} ({c.mean:+.1f}, {c.sensitivity:.3f})" for c in cells]
        rows.append([f"{detector}, {name}", *cells])
    header = ["Clipping factor, SNR (dB)", *(f"{factor}, {snr or '∞'}" for factor, snr in corners)]
    table("Figure 4: jitter in ms (mean error in ms, Se at 40 ms)", header, rows)


def report_mock_detections(title, results):
    rows = [
        [label, *(f"{figures.ppv_of(results[name, s], sensitivity):.4f}" for s in (1, 2))]
        for label, (name, sensitivity, _) in figures.CURVES.items()
    ]
    rows.append(["default's Se", *(f"{results['default', s].sensitivity[0]:.4f}" for s in (1, 2))])
    table(f"Figures 6 and 7: PPV, {title}", ["Mock false positives", "100 %", "200 %"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ptbdb", default="ptbdb", help="the PTB database: a name or a folder")
    parser.add_argument("--nsrdb", help="the Normal Sinus Rhythm Database, in place of excerpts")
    parser.add_argument("--edb", help="the European ST-T Database, in place of excerpts")
    parser.add_argument("--images", type=Path, default=Path("docs/images"), help="where to draw")
    parser.add_argument("--records", type=int, help="use only so many records of each database")
    options = parser.parse_args()
    options.images.mkdir(parents=True, exist_ok=True)

    def sinus():
        records = annotated(options.nsrdb) if options.nsrdb else annotated("qtdb", SINUS, 128)
        return islice(records, options.records)

    def draw(results, *numbers):
        for number in numbers:
            drawing = getattr(figures, f"figure_{number}")(results)
            drawing.savefig(options.images / f"fonseca-{number}.png")

    results = experiments.rates(islice(healthy_controls(options.ptbdb), options.records))
    report_rates(results)
    draw(results, 3)

    results = experiments.degradations(sinus())
    report_degradations(results)
    draw(results, 4, 5)

    results = experiments.mock_detections(sinus())
    report_mock_detections("normal sinus rhythm", results)
    draw(results, 6, 7)

    ischaemic = annotated(options.edb) if options.edb else annotated("qtdb", "sele")
    results = experiments.mock_detections(islice(ischaemic, options.records), shares=[1, 2])
    report_mock_detections("ST-T", results)

    times = experiments.running_times(sinus())
    row = [
        f"{times['slope']:.2f}",
        f"{times['xcorr']:.1f}",
        f"{times['xcorr'] / times['slope']:.0f}",
    ]
    table("Appendix B: µs a beat", ["slope at 128 Hz", "xcorr at 1000 Hz", "Ratio"], [row])


if __name__ == "__main__":
    main()
