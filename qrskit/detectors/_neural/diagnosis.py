"""Say when a signal is no usable ECG, by asking the network about a few short stretches of it."""

from typing import NamedTuple

import numpy as np

from qrskit._base.band import BLOCK, RATE, read_bands
from qrskit._base.source import Source
from qrskit._core.beats import Beats
from qrskit._core.checks import HIGHEST_RATE, LOWEST_RATE
from qrskit._core.spans import without
from qrskit.detectors._neural.evidence import candidates, first_pass
from qrskit.detectors._neural.weights import Pair, shipped

_PROBE = 20 * BLOCK
_SHARES = (0.5, 0.3, 0.7, 0.1, 0.9)  # of the signal, where it is probed
_SHORTEST = 5.0  # seconds that are enough to tell
_RACING = 165  # beats a minute, above which narrow complexes are those of a smaller heart
_SCALES = {0.15: "mouse", 0.22: "rat", 0.4: "rabbit", 0.6: "dog", 2: "", 2.8: "", 4: ""}


class SignalWarning(UserWarning):
    """The input does not look like an ECG, at the rate and the time scale that were given."""

    __module__ = "qrskit"


class Probe(NamedTuple):
    """The beats a minute in a stretch, their median logit, and their complexes' mean frequency."""

    pulse: float
    logit: float
    hertz: float

    @property
    def racing(self) -> bool:
        return self.pulse > _RACING and self.hertz > 20

    @property
    def is_ecg(self) -> bool:
        return self.pulse > 15 and self.logit > 3 and not self.racing

    @property
    def oddness(self) -> float:
        """How far it is from an adult at rest."""
        if not (self.is_ecg and self.logit > 5):
            return np.inf
        return abs(np.log(self.pulse / 80)) + 2 * abs(np.log(self.hertz / 15))


def diagnose(source: Source, beats: Beats) -> str | None:
    """What is wrong with ``source``, in which ``beats`` were found, and what to try; or None."""
    live = np.array([[0.0, source.n_samples]])
    live = without(live, beats.gaps) if len(beats.gaps) else live
    ends = np.cumsum(live[:, 1] - live[:, 0])
    if (
        not len(ends)
        or ends[-1] < _SHORTEST * min(source.rate, source.fs)
        or _plain(source, beats, ends[-1])
    ):
        return None
    spans = ends.searchsorted(np.multiply(_SHARES, ends[-1]))
    places = live[spans, 1] - ends[spans] + np.multiply(_SHARES, ends[-1])
    probes = []
    for place in places:
        probes.append(_probe(source, place, source.time_scale))
        if sum(probe.is_ecg for probe in probes) > min(len(probes) / 2, 2) and len(probes) > 1:
            return None
    seen = "Most of this signal does not look like an ECG, so its beats cannot be trusted."
    if any(probe.racing for probe in probes):
        pulse = max(probe.pulse for probe in probes) / source.time_scale
        seen = f"These beats are too brief and too fast, at {pulse:.0f} a minute, to be timed well."
    scales = {1.0: "human", **_SCALES}
    odd = {
        scale: np.median([_probe(source, place, scale).oddness for place in places[:3]])
        for scale in scales
    }
    best = min(odd, key=odd.__getitem__)
    if np.isinf(odd[best]) or best == source.time_scale:
        return (
            f"{seen} It may be noise, or another kind of signal: try another channel= (--channel), "
            f"and check that its rate is {source.fs:g} Hz and that the species is right."
        )
    species = f"--species {scales[best]}" if scales[best] else f"--time-scale {best:g}"
    return (
        f"{seen} It fits time_scale={best:g} ({species}) far better. If the heart is an adult "
        f"human's, the rate may be nearer {source.fs * best:.0f} Hz than {source.fs:g}: check fs= (--fs)."
    )


def _plain(source: Source, beats: Beats, length: float) -> bool:
    """Whether confident beats at an ordinary rate cover most of the signal, as they usually do."""
    if "confidence" not in beats.columns:
        return False
    rr = np.diff(beats.position) / source.rate
    good = (beats.confidence[1:] > 0.99) & (rr > 60 / _RACING) & (rr < 2.5)
    return bool(rr @ good > 0.6 * length / source.rate)


def _probe(source: Source, position: float, time_scale: float) -> Probe:
    source = source.at_scale(time_scale)
    total = int(source.n_samples * RATE / source.rate / BLOCK) * BLOCK
    if not (LOWEST_RATE <= source.rate <= HIGHEST_RATE and total):
        return Probe(0, 0, 0)
    first = int(np.clip(position * RATE / source.rate - _PROBE / 2, 0, max(total - _PROBE, 0)))
    bands = read_bands(source, first, first + min(_PROBE, total))
    logits, trust = first_pass(bands, Pair(shipped().main))
    place, logit = candidates(logits, bands.values, trust, 0.2)
    if not (logit > 0).any():
        return Probe(0, 0, 0)
    around = place[logit > 0, None].astype(np.intp) + np.arange(-6, 7)
    waves = bands.values[trust.sum(axis=1).argmax()].take(around, mode="clip").astype(np.float64)
    likeness = (waves[:, 1:] * waves[:, :-1]).sum(axis=1) / ((waves**2).sum(axis=1) + 1e-300)
    minutes = bands.present.any(axis=0).mean() * bands.values.shape[1] / RATE / 60
    hertz = np.arccos(np.median(likeness)) / (2 * np.pi) * RATE
    return Probe(len(waves) / max(minutes, 0.01), float(np.median(logit[logit > 0])), hertz)
