"""Print the figures of docs/results.md for several leads, all for the whole default pipeline.

    python benchmarks/leads.py                       # every table
    python benchmarks/leads.py turns time --quick

MIT-BIH is scored out of fold. The table ``memory`` writes 900 MB to the temporary
folder, and needs Linux or macOS.
"""

import argparse
import functools
import itertools
import multiprocessing
import os
import tempfile
import timeit
from pathlib import Path
from time import process_time

import folds
import numpy as np
from accuracy import DATABASES
from long_files import detect as run_command

import qrskit
from qrskit import Leads
from qrskit.datasets import load_database, simulate
from qrskit.localizers import SlopeLocalizer
from qrskit.metrics import Comparison, compare, jitter

TURN = 30  # seconds
FAULTS = ("flat", "NaN", "motion")


def find(sample):
    with folds.unseen("mitdb", sample.name):
        return qrskit.default_pipeline().predict([sample])[0]


def database(name, options):
    """Each record with all its leads, and its reference beats."""
    folder, records = DATABASES[name]
    headers = Path(os.environ["QRSKIT_DATA"], folder).glob("*.hea")
    for record in (records or sorted(path.stem for path in headers))[:: options.every]:
        [leads], [truth] = load_database(folder, records=[record], channel="all")
        yield leads, truth


@functools.cache
def recorded(noise):
    """The second signal of a noise record, with a standard deviation of 1."""
    signal = qrskit.read(Path(os.environ["QRSKIT_DATA"], "nstdb", noise), channel=1).signal
    return (signal - signal.mean()) / signal.std()


def motion(like, seed):
    """Electrode motion, whose standard deviation is twice that of the lead ``like``."""
    return 2 * like.std() * np.resize(np.roll(recorded("em"), 77_777 * seed), len(like))


def taking_turns(leads, fault, between=0):
    """Each of two leads is lost in turn, with ``between`` seconds in which both are good."""
    signal = leads.signal.astype(float)
    turn, within = np.divmod(np.arange(len(signal)) / leads.fs, TURN + between)
    for number, lead in enumerate(signal.T):
        lost = (turn % 2 != number) & (within < TURN)
        noise = motion(lead, int(leads.name) + number)[lost]
        lead[lost] = {"flat": 0, "NaN": np.nan, "motion": noise}[fault]
    return leads.replace(signal=signal)


def spread(clean, leads):
    """How far the offset between the leads of each clean beat is from the median, in ms."""
    found = SlopeLocalizer().predict([lead.replace(beats=clean) for lead in leads])
    first, second = (beats.time for beats in found)
    offset = first - second[second.searchsorted(first - 0.15).clip(max=len(second) - 1)]
    return 1000 * abs(offset - np.median(offset))


def steps(clean, beats):
    """At each change of lead, how far the interval is from that in ``clean``, in milliseconds."""
    after = np.flatnonzero(np.diff(beats.lead)) + 1
    same = clean.time.searchsorted(beats.time[after] - 0.15).clip(1, len(clean) - 1)
    return 1000 * abs(np.diff(beats.time)[after - 1] - np.diff(clean.time)[same - 1])


def pulse(leads, truth, sharpness):
    """A wave that rises after each beat and then decays, as blood pressure does."""
    time = np.arange(int(1.5 * leads.fs)) / leads.fs
    wave = (1 - np.exp(-((time * sharpness) ** 2))) * np.exp(-time / 0.3)
    beats = np.bincount(truth.sample + int(0.2 * leads.fs), minlength=len(leads.signal))
    return 80 + 40 * np.convolve(beats, wave)[: len(leads.signal)]


def companions(leads, truth):
    """The first lead with other channels that should change nothing."""
    good = leads.signal[:, 0]
    noise = motion(good, int(leads.name))
    return {
        "Alone": [good],
        "Then motion": [good, noise],
        "After motion": [noise, good],
        "After muscle noise": [np.resize(recorded("ma"), len(good)), good],
        "After white noise": [np.random.default_rng(0).normal(size=len(good)), good],
        "After a pulse wave": [pulse(leads, truth, 8), good],
        "After blood pressure": [pulse(leads, truth, 20), good],
        "With itself, inverted and in microvolts": [good, -1000 * good],
    }


def cells(results):
    total = sum(results, Comparison())
    return f"{100 * total.f1:.3f} | {total.fn + total.fp:,}"


def header(*names):
    print("\n|", " | ".join(names), "|\n| --- |" + " ---: |" * (len(names) - 1))


def mitdb(options):
    rows = {"The first": [], "Both": [], "Both, and four derived from them": []}
    mixes = np.array([[1, 0, -1, -0.5, 1, -0.5], [0, 1, 1, -0.5, -0.5, 1]])
    for leads, truth in database("MIT-BIH", options):
        derived = Leads(leads.signal @ mixes, leads.fs, name=leads.name)
        for results, sample in zip(rows.values(), (leads[0], leads, derived), strict=True):
            results.append(compare(truth, find(sample), start=300))
    header("Leads of MIT-BIH, out of fold", "F1 (%)", "Errors")
    for name, results in rows.items():
        print(f"| {name} | {cells(results)} |")


def unseen(options):
    header("Database", "One lead: F1 (%)", "Errors", "Both: F1 (%)", "Errors")
    for name in ("SVDB", "NSTDB"):
        results = [
            [compare(truth, qrskit.detect(sample), start=300) for sample in (leads[0], leads)]
            for leads, truth in database(name, options)
        ]
        print(f"| {name} |", " | ".join(map(cells, zip(*results, strict=True))), "|")


def turns(options):
    rows, whole = {case: [] for case in itertools.product((0, 10), FAULTS)}, []
    spreads = []
    for leads, truth in database("MIT-BIH", options):
        clean = find(leads)
        whole.append(compare(truth, clean))
        spreads.extend(spread(clean, leads))
        for (between, fault), row in rows.items():
            beats = find(taking_turns(leads, fault, between))
            row.append((compare(truth, beats), steps(clean, beats)))
    header(
        *("Fault", "Both good (s)", "F1 (%)", "Errors", "Records within 0.1"),
        *("Changes within 2 ms (%)", "Median step (ms)"),
    )
    print(f"| None | | {cells(whole)} | | | |")
    for (between, fault), row in rows.items():
        results, each = zip(*row, strict=True)
        near = sum(ours.f1 >= clean.f1 - 0.001 for ours, clean in zip(results, whole, strict=True))
        step = np.concatenate(each)
        print(
            f"| {fault} | {between} | {cells(results)} | {near} of {len(row)} "
            f"| {100 * np.mean(step <= 2):.1f} | {np.median(step):.2f} |"
        )
    share = np.mean(np.array(spreads) <= 2)
    print(f"\nWith no fault, {share:.0%} of the beats are within 2 ms of the usual offset.")


def harm(options):
    rows = {}
    for leads, truth in database("MIT-BIH", options):
        for name, channels in companions(leads, truth).items():
            sample = Leads(np.column_stack(channels), leads.fs, name=leads.name)
            rows.setdefault(name, []).append(compare(truth, find(sample)))
    header("The first lead of MIT-BIH", "F1 (%)", "Errors")
    for name, results in rows.items():
        print(f"| {name} | {cells(results)} |")


def twelve(options):
    rows = {"II": [], "All twelve": []}
    for path in sorted(Path(os.environ["QRSKIT_DATA"], "ludb").rglob("*.hea"))[:: options.every]:
        leads, truth = qrskit.read_leads(path), qrskit.read_beats(path.with_suffix(".ii"))
        for results, sample in zip(rows.values(), (leads[1], leads), strict=True):
            found = qrskit.detect(sample)
            labelled = (found.time > truth.time[0] - 0.15) & (found.time < truth.time[-1] + 0.15)
            results.append(compare(truth, found[labelled]))
    header("Leads of LUDB, which was trained on", "F1 (%)", "Errors")
    for name, results in rows.items():
        print(f"| {name} | {cells(results)} |")


def timing(options):
    rows = {"One lead": [], "Two leads": [], "Two that take turns, both good for 10 s": []}
    for path in sorted(Path(os.environ["QRSKIT_DATA"], "ptbdb").rglob("*.hea"))[:: options.every]:
        whole = qrskit.read_leads(path)
        truth = qrskit.detect(whole[0])
        signal = whole.signal[: len(whole.signal) // 8 * 8, [0, 2]].reshape(-1, 8, 2).mean(axis=1)
        leads = Leads(signal, whole.fs / 8, name="0")
        samples = leads[0], leads, taking_turns(leads, "NaN", 10)
        for values, sample in zip(rows.values(), samples, strict=True):
            values.append(1000 * jitter(truth, qrskit.detect(sample)))
    header("PTB at 125 Hz, against lead II at 1000 Hz", "Median jitter (ms)", "Largest")
    for name, values in rows.items():
        print(f"| {name} | {np.median(values):.2f} | {max(values):.2f} |")


def twelve_from(leads):
    """Twelve mixtures of two leads, with noise so that none is a sum of the others."""
    angles = np.radians([0, 90, 15, 30, 45, 60, 75, 105, 120, 135, 150, 165])
    mixed = leads.signal @ np.array([np.cos(angles), np.sin(angles)])
    return Leads(mixed + np.random.default_rng(0).normal(0, 0.02, mixed.shape), leads.fs)


def time(options):
    rows = {"30 minutes": np.zeros(3), "10 seconds": np.zeros(3)}
    for whole, _ in database("MIT-BIH", options):
        clip = whole.replace(signal=whole.signal[: int(10 * whole.fs)])
        for seconds, leads in zip(rows.values(), (whole, clip), strict=True):
            for column, sample in enumerate((leads[0], leads, twelve_from(leads))):
                work = functools.partial(qrskit.detect, sample)
                seconds[column] += min(timeit.repeat(work, number=1, repeat=3, timer=process_time))
    header("Processor time over one lead's", "2 leads", "12 leads")
    for name, (one, two, many) in rows.items():
        print(f"| {name} | {two / one:.2f} | {many / one:.2f} |")


def write_week(path):
    """Three leads at 250 Hz, each of which is off for 10 minutes of each hour."""
    hour = np.round(simulate(3600, 250)[0].signal * 1000).astype("<i2")
    hour = np.column_stack([hour, np.roll(hour, 3) // -2, np.roll(hour, 5)])
    for number, lead in enumerate(hour.T):
        lead[number * 300_000 :][:150_000] = 0
    with path.with_suffix(".dat").open("wb") as file:
        for _ in range(168):
            hour.tofile(file)
    lines = [f"ecg.dat 16 1000/mV 16 0 0 0 0 ECG{number}\n" for number in (1, 2, 3)]
    path.write_text(f"ecg 3 250 {168 * len(hour)}\n" + "".join(lines))


def memory(options):
    with tempfile.TemporaryDirectory() as folder:
        path, context = Path(folder, "ecg.hea"), multiprocessing.get_context("spawn")
        write_week(path)
        # A child's peak memory starts from its parent's, so a fresh process runs the command.
        with context.Pool(1) as pool:
            peak = pool.apply(run_command, (path, "--channel", "all"))[1]
    print(f"\nA week of three leads at 250 Hz takes {peak:.0f} MB.")


def main():
    tables = {f.__name__: f for f in (mitdb, unseen, turns, harm, twelve, timing, time, memory)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(tables))
    parser.add_argument(
        "--quick", dest="every", action="store_const", const=6, default=1, help="every sixth record"
    )
    options = parser.parse_args()
    if unknown := set(options.tables) - tables.keys():
        parser.error(f"there is no table {unknown.pop()!r}")
    for name in options.tables or tables:
        tables[name](options)


if __name__ == "__main__":
    main()
