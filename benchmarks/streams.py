"""Print the figures of docs/results.md for live streams.

    python benchmarks/streams.py                   # every table
    python benchmarks/streams.py speed

``accuracy`` pushes the first lead of whole records, and leaves out their first 30 s.
"""

from time import perf_counter

import numpy as np
from accuracy import NSTDB
from folds import headers, out_of_fold, reference
from tables import print_tables, table

import qrskit
from qrskit.datasets import simulate
from qrskit.detectors import SaadiDetector
from qrskit.localizers import SlopeLocalizer
from qrskit.metrics import Comparison, compare

START = 30  # seconds


def streamed(recording):
    """The live beats, and each one's delay. A stream works in steps of 0.4 s, as do the pushes."""
    live, size = qrskit.stream(recording.fs), round(0.4 * recording.fs)
    parts, delays = [], []
    for stop in range(size, len(recording.signal) + size, size):
        parts.append(live.push(recording.signal[stop - size : stop]))
        delays.append(stop / recording.fs - parts[-1].time[parts[-1].time > 10])
    return qrskit.Beats.concatenate([*parts, live.flush()]), np.concatenate(delays)


def agreement(live, batch):
    """For each beat that both have, whether they agree on its being N."""
    nearest = np.searchsorted((batch.time[1:] + batch.time[:-1]) / 2, live.time)
    is_shared = (abs(batch.time[nearest] - live.time) < 0.15) & (live.time > START)
    return ((live.symbol == "N") == (batch.symbol[nearest] == "N"))[is_shared]


def accuracy():
    databases = {
        "`mitdb`, out of fold": out_of_fold("mitdb"),
        "`svdb`": headers("svdb"),
        "`cpsc2021`": headers("cpsc2021"),
        "`nstdb`": [header for header in headers("nstdb") if header.stem in NSTDB],
    }
    rows = []
    for name, records in databases.items():
        live_result, batch_result, delays, agreed = Comparison(), Comparison(), [], []
        for header in records:
            recording, truth = qrskit.read(header), reference(header)
            (live, delay), (batch,) = (
                streamed(recording),
                qrskit.default_pipeline().predict([recording]),
            )
            live_result += compare(truth, live, start=START)
            batch_result += compare(truth, batch, start=START)
            delays.append(delay)
            agreed.append(agreement(live, batch))
        results = [f"{100 * r.f1:.2f} ({r.fn + r.fp:,})" for r in (live_result, batch_result)]
        shares = [np.mean(np.concatenate(delays) <= 0.8), np.mean(np.concatenate(agreed))]
        rows.append([name, *results, *(f"{100 * share:.1f}" for share in shares)])
    header = ["Data", "Live: F1 (errors)", "Batch", "Returned within 0.8 s (%)", "Agree on N (%)"]
    table("The default pipeline, live", header, rows)


def speed():
    recording, _ = simulate(730, fs=130)
    streams = {
        "`qrskit.stream`": lambda: qrskit.stream(130),
        "`NeuralDetector`": lambda: qrskit.detectors.NeuralDetector().stream(130),
        "`SaadiDetector`, localized": lambda: SaadiDetector().stream(
            130, localizer=SlopeLocalizer()
        ),
    }
    rows = []
    for name, start in streams.items():
        times = []
        for _ in range(5):
            live, began = start(), perf_counter()
            for packet in recording.signal.reshape(-1, 73):
                live.push(packet)
            times.append(perf_counter() - began)
        rows.append([name, f"{recording.duration / min(times):,.0f}"])
    table("Packets of 73 samples at 130 Hz", ["Stream", "Times real time"], rows)


if __name__ == "__main__":
    print_tables(__doc__, accuracy, speed)
