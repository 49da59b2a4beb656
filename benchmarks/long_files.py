"""Print the table of docs/results.md: the time and peak memory of ``qrskit detect`` on long files.

    python benchmarks/long_files.py

It writes files of up to 300 MB to the temporary folder, and needs Linux or macOS.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

FS = 250
CASES = [
    ("ECG", "WFDB", 17),
    ("ECG", "WFDB", 168),
    ("ECG", "EDF", 168),
    ("Noise", "WFDB", 17),
    ("Noise", "WFDB", 168),
]


def write(path, content, hours):
    import edfio
    import numpy as np

    from qrskit.datasets import simulate

    hour = simulate(3600, FS)[0].signal
    if content == "Noise":
        hour = np.random.default_rng(0).normal(0, 0.2, len(hour))
    samples = np.tile(np.round(hour * 1000).astype("<i2"), hours)
    if path.suffix == ".edf":
        edfio.Edf([edfio.EdfSignal.from_digital(samples, FS, label="ECG")]).write(path)
    else:
        samples.tofile(path.with_suffix(".dat"))
        path.write_text(f"ecg 1 {FS} {len(samples)}\necg.dat 16 1000/mV 16 0 0 0 0 ECG\n")


def detect(path, *options):
    """The command's seconds, and its peak resident memory in megabytes."""
    command = [sys.executable, "-m", "qrskit", "detect", path, "-o", path.with_name("beats.csv")]
    began = time.perf_counter()
    _, status, usage = os.wait4(
        subprocess.Popen([*command, *options], stderr=subprocess.DEVNULL).pid, 0
    )
    if status:
        sys.exit(f"qrskit detect failed on {path}")
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - began, usage.ru_maxrss * unit / 1e6


def in_memory(path):
    """The seconds of ``detect`` on the same samples as an array."""
    import warnings

    import qrskit

    warnings.simplefilter("ignore", qrskit.SignalWarning)
    recording = qrskit.read(path)
    began = time.perf_counter()
    qrskit.detect(recording)
    return time.perf_counter() - began


def main():
    print("| Signal | Format | Hours | Seconds | Peak memory (MB) | Seconds as an array |")
    print("| --- | --- | ---: | ---: | ---: | ---: |")
    for content, kind, hours in CASES:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "ecg.edf" if kind == "EDF" else "ecg.hea")
            # A child's peak memory starts from its parent's, so this process must stay small.
            writer = multiprocessing.Process(target=write, args=(path, content, hours))
            writer.start()
            writer.join()
            seconds, memory = detect(path)
            with multiprocessing.Pool(1) as pool:
                array = pool.apply(in_memory, (path,))
        cells = f"{content} | {kind} | {hours} | {seconds:.1f} | {memory:.0f} | {array:.1f}"
        print(f"| {cells} |", flush=True)


if __name__ == "__main__":
    main()
