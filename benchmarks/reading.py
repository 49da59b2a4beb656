"""Print the cost of reading files: block reads against the peers', and a long table's memory.

    python benchmarks/reading.py [hours of table, by default 80]

It writes up to 1.5 GB to the temporary folder, and needs Linux and the extra ``formats``.
"""

import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

import edfio
import numpy as np
import pyarrow as pa
import wfdb
from pyarrow import csv

from qrskit.datasets import simulate
from qrskit.io._open import open_leads

FS = 250
BLOCK = 2**17
PEAK = """
import re, sys, qrskit
size = qrskit.read(sys.argv[1]).signal.nbytes
peak = 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(f"{size / 1e6:.0f} MB of samples, {peak / 1e6:.0f} MB at the peak")
"""


def write(folder, kind, counts):
    """A file of the leads, and what reads it whole with the format's usual library."""
    n_leads = counts.shape[1]
    if kind == "EDF":
        leads = [edfio.EdfSignal.from_digital(lead.copy(), FS, label="ECG") for lead in counts.T]
        edfio.Edf(leads).write(path := folder / "ecg.edf")
        return path, lambda: [signal.data for signal in edfio.read_edf(path).signals]
    storage = kind.removeprefix("WFDB ")
    if storage == "16":
        counts.tofile(folder / "ecg.dat")
    else:
        a, b = counts.reshape(-1, 2).T
        np.column_stack([a, a >> 8 & 15 | b >> 4 & 240, b]).astype("u1").tofile(folder / "ecg.dat")
    lines = f"ecg.dat {storage} 200 12 0 0 0 0 ECG\n" * n_leads
    (path := folder / "ecg.hea").write_text(f"ecg {n_leads} {FS} {len(counts)}\n{lines}")
    return path, lambda: wfdb.rdrecord(str(folder / "ecg"))


def in_blocks(path, channels):
    leads = open_leads(path, channels)
    for start in range(0, leads.n_samples, BLOCK):
        leads.read(start, start + BLOCK)


def seconds(function, *arguments):
    return min(timeit.repeat(lambda: function(*arguments), number=1, repeat=5))


def write_table(path, hour, hours):
    """Stamps in milliseconds, an empty cell an hour, and a second lost between the hours."""
    schema = pa.schema([("timestamp", pa.int64()), ("ecg", pa.int16())])
    with csv.CSVWriter(path, schema) as writer:
        for number in range(hours):
            stamps = 17 * 10**11 + 3_601_000 * number + 1000 // FS * np.arange(len(hour))
            samples = pa.array(hour, mask=np.arange(len(hour)) == 9999)
            writer.write(pa.table([stamps, samples], schema=schema))


def main():
    hour = np.round(200 * simulate(3600, FS)[0].signal).astype("<i2")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print("| File | Leads | One lead, ns a sample | All, ns a sample | Against the library |")
        print("|---|---|---|---|---|")
        for kind in ("WFDB 16", "WFDB 212", "EDF"):
            for n_leads in (1, 2, 3):
                counts = np.tile(hour[:, None], (12, n_leads))
                path, peer = write(folder, kind, counts)
                one, every = seconds(in_blocks, path, 0), seconds(in_blocks, path, None)
                print(
                    f"| {kind} | {n_leads} | {1e9 * one / len(counts):.2f} "
                    f"| {1e9 * every / counts.size:.2f} | {seconds(peer) / every:.1f} times |"
                )
        hours = int(sys.argv[1]) if sys.argv[1:] else 80
        write_table(folder / "ecg.csv", hour, hours)
        print(f"\nA CSV file of {hours} hours: ", end="", flush=True)
        subprocess.run([sys.executable, "-c", PEAK, folder / "ecg.csv"], check=True)


if __name__ == "__main__":
    main()
