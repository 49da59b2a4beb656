"""Time the review page in Chromium, on mitdb's 48 records end to end: 24 hours of two leads.

    python benchmarks/review_page.py

It writes 125 MB to the temporary folder, and needs the extra ``test``, chromium and Linux.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np

import qrskit
from qrskit.datasets import load_database

sys.path.append(str(Path(__file__).parents[1]))
from tests.review.browser import laptop

SERVER = """
import sys, time, qrskit
beats = qrskit.detect_file(sys.argv[1], channel="all")
print(time.time(), flush=True)
qrskit.review(sys.argv[1], beats, browser=False)
"""
# From a key to the frame after the one in which Bokeh has painted the answer.
TIMED = """async (key) => {
  const began = performance.now();
  if (key) dispatchEvent(new KeyboardEvent("keydown", key));
  await page.idle();
  await Promise.all(Bokeh.index.roots.map((view) => view.ready));
  await new Promise(requestAnimationFrame);
  return performance.now() - began;
}"""
ROUND = [
    ("Next suspect", " "),
    ("Next beat", "ArrowRight"),
    ("Relabel", "f"),
    ("Delete", "d"),
    ("Add", "a"),
    ("Relabel a group", "Q"),
    ("Undo", "z"),
]


def write_day(path: Path, n_records: int) -> None:
    files = load_database("mitdb", as_paths=True)[0][:n_records]
    signals = []
    for channel in (0, 1):
        parts = [
            (200 * qrskit.read(f, channel=channel).signal[:648_000]).astype("<i2") for f in files
        ]
        signals.append(
            edfio.EdfSignal.from_digital(np.concatenate(parts), 360, label=f"ECG {channel}")
        )
    edfio.Edf(signals).write(path)


def measure(server: subprocess.Popen[str], page, rounds: int) -> None:
    ready = float(server.stdout.readline())
    page.goto(server.stdout.readline().split()[-1])
    for name, selector in [
        ("First view", "#about:not(:empty)"),
        ("Queue", "#left:text-matches('[0-9]')"),
        ("Groups", ".card"),
    ]:
        page.wait_for_selector(selector, timeout=300_000)
        page.evaluate(TIMED)
        print(f"{name}: {time.time() - ready:.2f} s after the beats")
    times: dict[str, list[float]] = {}
    for name, key in [*ROUND * rounds, *[("Whole recording", "w"), ("Back", "w")] * 3]:
        page.wait_for_timeout(300)
        times.setdefault(name, []).append(
            page.evaluate(TIMED, {"key": key, "shiftKey": key.isupper()})
        )
    print("\n| Action | Median, ms | Longest, ms |\n| --- | ---: | ---: |")
    for name, each in times.items():
        print(f"| {name} | {np.median(each):.0f} | {max(each):.0f} |")
    page.keyboard.press("Control+s")
    page.wait_for_selector("#said:text('Saved')")
    peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{server.pid}/status").read_text())
    print(f"\n{page.inner_text('#about')}; {page.inner_text('#state')}")
    print(f"The server's peak, with detection and saving: {int(peak[1]) * 1024 / 1e6:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="one hour, and two rounds of keys")
    quick = parser.parse_args().quick
    with tempfile.TemporaryDirectory() as folder, laptop() as context:
        write_day(Path(folder, "day.edf"), 2 if quick else 48)
        page, line = context.new_page(), [sys.executable, "-c", SERVER, "day.edf"]
        options = {"cwd": folder, "env": os.environ | {"XDG_STATE_HOME": folder}, "text": True}
        with subprocess.Popen(line, stdout=subprocess.PIPE, **options) as server:
            try:
                measure(server, page, 2 if quick else 20)
            finally:
                server.kill()


if __name__ == "__main__":
    main()
