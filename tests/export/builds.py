"""Build the exported C for the host or a Cortex-M3, and run it. The benchmark uses this too."""

import re
import subprocess
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from qrskit import Beats, export_c
from qrskit.metrics import compare

# The defaults, and two far corners of the paper's grid: t_ref, rr_scale, alpha and beta.
GRID_POINTS = [(0.25, 1.2, 0.8, 0.4), (0.2, 1.0, 0.99, 0.6), (0.3, 1.3, 0.9, 0.5)]
DRIVER = Path(__file__).with_name("driver.c")
STRICT = ["-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Wshadow", "-Werror"]
SANITIZED = ["-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
M3 = ["arm-none-eabi-gcc", "-mcpu=cortex-m3", "-mthumb", "-ffreestanding"]


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=250, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def counts_of(recording):
    """The ADC counts behind a recording in physical units, but for their offset."""
    signal = recording.signal
    step = np.diff(np.unique(signal[:20_000])).min()
    return np.round((signal - signal[0]) / step).astype(np.int32)


def counts_at(recording, fs):
    """The counts that a device would give at that rate."""
    counts = counts_of(recording).astype(float)
    return resample_poly(counts, fs, round(recording.fs), padtype="line").round()


def n_near(positions, others, tolerance=1):
    """How many of the positions are within the tolerance of one of the sorted others."""
    first = np.searchsorted(others, positions - tolerance)
    return int(np.sum(np.searchsorted(others, positions + tolerance, side="right") > first))


def agreement(detector, X, y, folder):
    """The share of Python's beats that the C gives within a sample, and the scores of both."""
    device = Host(detector, X[0].fs, folder)
    both = detector.predict(X), [device(counts_of(recording)) for recording in X]
    near = sum(n_near(a.position, b.position) for a, b in zip(*both, strict=True))
    python, c = (sum(map(compare, y, found)) for found in both)
    return near / sum(map(len, both[0])), python, c


class Host:
    """A detector compiled for this machine. Calling it on counts gives its beats."""

    def __init__(self, detector, fs, folder, flags=("-O2",), **options):
        self.fs, self.folder = fs, Path(folder)
        header = export_c(detector, fs, folder, **options)[1].read_text()
        self.unit = int(re.search(r"define SAADI_APEX_UNIT (\d+)", header)[1])
        self.command = self.build(flags)

    def build(self, flags):
        call("cc", "-std=c99", *flags, "-I.", "saadi.c", DRIVER, "-o", "driver", cwd=self.folder)
        return [self.folder / "driver"]

    def __call__(self, counts):
        np.asarray(counts).astype("<i4").tofile(self.folder / "counts.bin")
        call(*self.command, cwd=self.folder, stdin=subprocess.DEVNULL)
        rows = np.fromfile(self.folder / "beats.bin", "<i4").reshape(-1, 5)
        sample, apex, mode, after_gap, reported = rows.T
        assert np.all(np.diff(sample) > 0)
        columns = {"mode": mode, "after_gap": after_gap, "reported": reported}
        return Beats(sample, self.fs, apex=sample + apex / self.unit, **columns)


class CortexM3(Host):
    """The same under QEMU. A call also sets ``instructions`` a sample, ``stack`` and ``state``."""

    def build(self, flags):
        call(*M3, "-std=c99", *STRICT, *flags, "-c", "saadi.c", cwd=self.folder)
        sizes = call("arm-none-eabi-size", "saadi.o", cwd=self.folder).splitlines()[1].split()
        self.flash = int(sizes[0]) + int(sizes[1])
        # With no library at all, not even libgcc, so that the object is all the flash there is.
        layout = "-Wl,--section-start=.vectors=0,-Ttext=0x100,-Tdata=0x20000000,--entry=main"
        call(
            *M3,
            "-O1",
            "-DCORTEX_M3",
            "-nostdlib",
            layout,
            "-I.",
            DRIVER,
            "saadi.o",
            cwd=self.folder,
        )
        # With -icount, the board's clock advances by 2^8 ns for each instruction.
        machine = "-machine mps2-an385 -nodefaults -nic none -display none -icount shift=8"
        return ["qemu-system-arm", *machine.split(), "-semihosting", "-kernel", "a.out"]

    def __call__(self, counts):
        beats = super().__call__(counts)
        cost = np.fromfile(self.folder / "cost.bin", "<u4")
        # SysTick counts at 25 MHz. One of the two instructions that read it is counted too.
        instructions = np.round(cost[:-2] * 40.0 / 2**8).astype(np.int64) - 1
        assert instructions[-1] == 1000
        self.instructions = instructions[:-1]
        self.stack, self.state = map(int, cost[-2:])
        return beats
