"""The detector and its screening network."""

from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from qrskit import Beats, read, read_beats, read_leads
from qrskit._core.spans import as_spans, touches, without
from qrskit._leads.architectures import DETECTOR, SCREEN
from qrskit._network.network import Network
from qrskit._network.training import train
from qrskit._network.weights import Weights, shipped
from qrskit.detectors._neural.learning import clips
from qrskit.detectors._neural.learning.hearts import Labels, Strip
from qrskit.detectors._neural.learning.noise import FS, SECONDS
from qrskit.detectors._neural.learning.strips import as_strip, resampled

from .annotations import TACHYARRHYTHMIAS, consensus, rhythm_spans, runs_of
from .people import NEVER_LEARNED, clip_rhythms, headers, may_learn
from .run import Run

FIRST_STEPS, STEPS, FOLD_STEPS = 5000, 150_000, 45_000

# Electrode motion is the noise that most resembles beats, so it is drawn more often.
MOTION = [("em", 1)] * 5
OTHER_NOISES = [("bw", 0), ("bw", 1), ("ma", 0), ("ma", 1)]

SHARES = {"mitdb": 0.35, "svdb_train": 0.15, "ludb": 0.11, "cinc2017": 0.06}
SHARES |= {"vfdb": 0.06, "cudb": 0.05, "too noisy": 0.025}
INVENTED, VENTRICULAR, IMPOSTORS = 0.1, 0.085, 0.13


def noises(names):
    """Recorded noise, each with unit variance once its slow wander is taken out."""
    folder = headers("nstdb")[0].parent
    signals = [resampled(read(folder / name, channel=channel)) for name, channel in names]
    return [signal / (signal - uniform_filter1d(signal, int(FS))).std() for signal in signals]


def ludb_strip(header: Path) -> Strip:
    """The whole beats between the first label and the last, tilted so that the ends meet."""
    # Each lead has labels of its own, and a few lack a beat.
    labels = max((read_beats(header.with_suffix(lead)) for lead in (".ii", ".iii")), key=len)
    strip = as_strip(list(read_leads(header)), labels)
    beats = strip.labels.beats
    start, stop = np.rint((beats[[0, -1]] - 0.1) * FS).astype(int).clip(min=0)
    step = strip.leads[:, [stop]] - strip.leads[:, [start]]
    tilt = step * np.linspace(0, 1, stop - start, endpoint=False, dtype=np.float32)
    return Strip(strip.leads[:, start:stop] - tilt, Labels(beats[:-1] - start / FS), looped=True)


def holter_strip(header: Path) -> Strip:
    """A record whose beats have classes. A short ventricular run is for the classifier to find."""
    beats = read_beats(header.with_suffix(".atr"))
    strip = as_strip(list(read_leads(header)), beats)
    is_ventricular = beats.symbol == "V"
    is_fast = np.fmin(beats.rr, np.roll(beats.rr, -1)) < 0.52
    flutter = beats.excluded / beats.fs
    tachycardia = as_spans("runs", [*runs_of(beats, is_ventricular & is_fast, 6), *flutter])
    unknown = without(runs_of(beats, np.isin(beats.symbol, ["V", "F"]), 3), tachycardia)
    labels = strip.labels._replace(tachyarrhythmia=tachycardia, unknown_rhythm=unknown)
    is_clear = (beats.rr > 0.45) & (np.roll(beats.rr, -1) > 0.7)
    return strip._replace(labels=labels, ventricular=beats.time[is_ventricular & is_clear])


def cudb_strip(header: Path) -> Strip:
    """Fibrillation has no beats. The tachycardia before it has beats, but no label."""
    beats = read_beats(header.with_suffix(".atr"))
    recording = read(header)
    strip = as_strip([recording], Beats(beats.position, beats.fs))
    fibrillation = (beats.excluded / beats.fs).clip(0, recording.duration)
    # Beats are not marked for a while after a shock.
    events = np.concatenate([[0], beats.time, [recording.duration]])
    silences = np.column_stack([events[:-1] + 0.2, events[1:] - 0.2])[np.diff(events) > 3]
    unmarked = without(silences, fibrillation)
    unlabelled = as_spans("unlabelled", [*strip.labels.unlabelled, *unmarked])
    fast = without(runs_of(beats, beats.rr < 0.45, 3), fibrillation)
    labels = strip.labels._replace(
        unlabelled=unlabelled,
        tachyarrhythmia=fibrillation,
        unknown_rhythm=as_spans("unknown", [*fast, *unlabelled]),
        unknown_quality=unlabelled,
    )
    return strip._replace(labels=labels)


def vfdb_strip(header: Path) -> Strip:
    """Rhythms by the annotators, and model-labelled beats."""
    leads = read_leads(header)

    def spans(*names):
        return rhythm_spans(header, *names).clip(0, leads.duration)

    beats, unlabelled = consensus(leads[0], is_regular=False)
    fibrillation, doubtful = spans("VF", "VFIB"), spans("NOISE", "ASYS")
    unlabelled = as_spans("unlabelled", [*unlabelled, *spans("VFL"), *doubtful])
    labels = Labels(
        beats[~touches(fibrillation, beats, beats)],
        unlabelled=without(unlabelled, fibrillation),
        tachyarrhythmia=spans(*TACHYARRHYTHMIAS),
        unknown_rhythm=spans("NOISE", "ASYS", "VER", "HGEA"),
        unknown_quality=doubtful,
    )
    return Strip(np.array([resampled(lead) for lead in leads]), labels)


def handheld_strip(header: Path, rhythm: str) -> Strip:
    """A clip with model-labelled beats."""
    recording = read(header)
    whole = np.array([[0, recording.duration]])
    # An example that is played fast may run past the end.
    beyond = [recording.duration - 0.2, 1e4]
    if rhythm == "~":
        labels = Labels(np.empty(0), np.array([[0, 1e4]]), unreadable=whole)
        labels = labels._replace(unknown_quality=np.array([beyond]))
    else:
        beats, unlabelled = consensus(recording, is_regular=rhythm == "N")
        unlabelled = as_spans("unlabelled", [*unlabelled, beyond])
        is_long = np.diff(unlabelled).ravel() > 1.5
        labels = Labels(beats, unlabelled, unknown_quality=unlabelled[is_long])
    return Strip(resampled(recording)[None], labels)


def load_strips(held_out: int | None, most: int | None) -> dict[str, list[Strip]]:
    """The strips of each database, of at ``most`` so many records."""

    def allowed(database):
        return [header for header in headers(database)[:most] if may_learn(header, held_out)]

    rhythms = clip_rhythms()
    strips = {
        "ludb": [ludb_strip(header) for header in headers("ludb")[:most]],
        "mitdb": [holter_strip(h) for h in allowed("mitdb") if h.stem not in NEVER_LEARNED],
        "svdb_train": [holter_strip(header) for header in allowed("svdb_train")],
        "cudb": [cudb_strip(header) for header in allowed("cudb")],
        "vfdb": [vfdb_strip(header) for header in allowed("vfdb")],
        "cinc2017": [],
        "too noisy": [],
    }
    for header in allowed("cinc2017"):
        strip = handheld_strip(header, rhythms[header.stem])
        if strip.leads.shape[1] > 1.2 * SECONDS * FS:
            strips["too noisy" if rhythms[header.stem] == "~" else "cinc2017"].append(strip)
    return strips


def pretrain(run: Run, rng: Generator, held_out: None) -> Weights:
    """From LUDB, simulations and the milder noises alone, so that every fold can start here."""
    recorded = noises(OTHER_NOISES)
    strips = [ludb_strip(header) for header in headers("ludb")[: run.most]]
    shares = {
        clips.from_strips(strips, recorded): 0.6,
        clips.from_invented_hearts(recorded): 0.27,
        clips.from_impostors(recorded): 0.13,
    }
    start = [Network.random(DETECTOR, rng), Network.random(SCREEN, rng)]
    if run.is_toy:  # A few steps from nothing find no beats for the later parts to learn from.
        start = [shipped().network(DETECTOR), shipped().network(SCREEN)]
    batches = clips.batches(rng, shares, recorded)
    return Weights.of(*train(start, batches, run.steps(FIRST_STEPS), rate=0.008))


def finish(run: Run, rng: Generator, held_out: int | None) -> Weights:
    """From everyone who is not held out."""
    recorded = noises(MOTION + OTHER_NOISES)
    strips = load_strips(held_out, run.most)
    shares = {
        clips.from_strips(strips[name], recorded): share
        for name, share in SHARES.items()
        if strips[name]
    }
    ectopic = [s for s in strips["mitdb"] + strips["svdb_train"] if len(s.ventricular) > 2]
    if ectopic:
        shares[clips.from_ventricular_beats(ectopic, recorded)] = VENTRICULAR
    shares[clips.from_invented_hearts(recorded)] = INVENTED
    shares[clips.from_impostors(recorded)] = IMPOSTORS
    start = run.load("pretrained")
    networks = [start.network(DETECTOR), start.network(SCREEN)]
    steps = run.steps(STEPS if held_out is None else FOLD_STEPS)
    return Weights.of(*train(networks, clips.batches(rng, shares, recorded), steps, rate=0.004))
