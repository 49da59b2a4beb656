"""The exported C: its beats beside SaadiDetector's, and its cost on an emulated Cortex-M3.

Run ``python -m benchmarks.device`` from the repository's root. It needs cc, arm-none-eabi-gcc and
qemu-system-arm. It counts instructions, so the machine's speed and load do not matter.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from qrskit.datasets import load_database
from qrskit.detectors import SaadiDetector
from tests.export.builds import GRID_POINTS, CortexM3, Host, agreement, counts_at


def beats(folder):
    print("| Database | t_ref, rr_scale, alpha, beta | Same % | Se % | in C | +P % | in C |")
    print("|---|---|---|---|---|---|---|")
    for name, points in ("mitdb", GRID_POINTS), ("svdb", GRID_POINTS[:1]):
        X, y = load_database(name)
        for point in points:
            share, python, c = agreement(SaadiDetector(*point), X, y, folder)
            cells = share, python.sensitivity, c.sensitivity, python.ppv, c.ppv
            row = " | ".join(f"{100 * cell:.3f}" for cell in cells)
            print(f"| `{name}` | {', '.join(map(str, point))} | {row} |")


def cost(folder, minutes):
    X, _ = load_database("mitdb")
    print("\n| Build | Flash | State + stack | Mean | 99.8 % | Worst | Beats unlike the host's |")
    print("|---|---|---|---|---|---|---|")
    for fs, tangents in (256, True), (256, False), (512, False):
        host = Host(SaadiDetector(), fs, folder / "host", tangents=tangents)
        board = CortexM3(SaadiDetector(), fs, folder / "board", ["-Os"], tangents=tangents)
        counted, stack, unlike, total = [], 0, 0, 0
        for recording in X:
            counts = counts_at(recording, fs)[: round(minutes * 60 * fs)]
            found = board(counts)
            unlike += len(np.setxor1d(found.apex, host(counts).apex))
            total += len(found)
            counted.append(board.instructions.astype(np.int32))
            stack = max(stack, board.stack)
        each = np.concatenate(counted)
        print(
            f"| {fs} Hz, {'with' if tangents else 'no'} tangents | {board.flash} B "
            f"| {board.state} + {stack} B | {each.mean():.1f} | {np.percentile(each, 99.8):.0f} "
            f"| {each.max()} | {unlike} of {total} |"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=5, help="of each record, under QEMU")
    minutes = parser.parse_args().minutes
    with tempfile.TemporaryDirectory() as scratch:
        beats(Path(scratch))
        cost(Path(scratch), minutes)
