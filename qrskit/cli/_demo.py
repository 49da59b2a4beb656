"""``qrskit demo``: the pipeline at work on an ECG whose beats are known."""

import argparse
import math
from collections import Counter
from functools import partial

import qrskit
from qrskit.cli._display import percent
from qrskit.cli._messages import log
from qrskit.cli._parser import UsageError, time_scale
from qrskit.cli._pipelines import chosen_pipeline, finder, stages
from qrskit.cli._scoring import timed_beats
from qrskit.cli._stdout import STDOUT, beside, captured, print_bytes
from qrskit.cli._targets import check_target
from qrskit.datasets import simulate
from qrskit.metrics import compare, jitter
from qrskit.metrics._comparison import JITTER_WINDOW, MATCH_WINDOW

_HUMAN_RATE = 250.0
_MOST_SAMPLES = 10**8


def run(args: argparse.Namespace) -> int:
    """Simulate, detect, and print how well it went."""
    pipeline, scale = chosen_pipeline(args), time_scale(args)
    fs = args.fs or _HUMAN_RATE * math.ceil(1 / scale)
    if args.duration * fs > _MOST_SAMPLES:
        raise UsageError(f"--duration must be at most {_MOST_SAMPLES / fs:,.0f} s at {fs:g} Hz.")
    report = check_target(args.report) if args.report not in (None, STDOUT) else None
    recording, truth = simulate(args.duration, fs, time_scale=scale, random_state=args.seed)

    beats, seconds = timed_beats(pipeline, recording)
    (raw,) = pipeline[: pipeline.steps.index(finder(pipeline)) + 1].predict([recording])
    result = compare(truth, beats, window=MATCH_WINDOW * scale)
    # An ectopic beat has another shape, and so another offset from its R wave.
    normal = truth[truth.symbol == "N"]
    before, after = (jitter(normal, found, window=JITTER_WINDOW * scale) for found in (raw, beats))

    lines = {
        "Simulated ECG": f"{args.duration:g} s at {fs:g} Hz, {len(truth)} beats "
        f"({len(truth) - len(normal)} ectopic), with wander, hum and muscle noise",
        "Pipeline": stages(pipeline),
        "Beats found": f"{len(beats)} ({result.fn} missed, {result.fp} false)",
        "Se": f"{percent(result.sensitivity)} %",
        "+P": f"{percent(result.ppv)} %",
        "Jitter": f"{_ms(before)} before localization, {_ms(after)} after (normal beats)",
        "Speed": f"{recording.duration / seconds:,.0f} times real time ({_ms(seconds)})",
    }
    if "symbol" in beats.columns:
        counts = Counter(beats.symbol.tolist())
        lines["Labels"] = ", ".join(f"{counts[name]} {name}" for name in "NSVQ")
    for label, text in lines.items():
        print(f"{label:14} {text}", file=beside(args.report))
    if args.report:
        write_page = partial(qrskit.plot.report, recording, beats, time_scale=scale)
        if report:
            write_page(report)
            log.info("Wrote %s", report)
        else:
            print_bytes(captured(write_page))
    return 0


def _ms(seconds: float) -> str:
    return "-" if math.isnan(seconds) else f"{1000 * seconds:.3f} ms"
