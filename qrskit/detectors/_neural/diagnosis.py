"""Say when a signal is no usable ECG, by asking the network about a few short stretches of it.

``benchmarks/diagnosis.py`` counts the right and the false warnings that the limits here give.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._base.band import BLOCK, RATE, read_bands
from qrskit._base.source import Source
from qrskit._core.beats import Beats
from qrskit._core.checks import HIGHEST_RATE, LOWEST_RATE
from qrskit._core.spans import without
from qrskit._core.species import SPECIES
from qrskit.detectors._neural.evidence import candidates, first_pass
from qrskit.detectors._neural.weights import Pair, shipped

_PROBE = 20 * BLOCK
_SHARES = (0.5, 0.3, 0.7, 0.1, 0.9)  # of the signal, where it is probed
_SHORTEST = 5.0  # seconds that are enough to tell
_ENOUGH = 0.6  # of the time between confident beats, to need no probe
_RACING = 165  # beats a minute, above which the heart may be a smaller one
_SCALES = sorted({*SPECIES.values(), 2, 2.8, 4})  # Those above 1 stand for a rate given too low.


class SignalWarning(UserWarning):
    """The input does not look like an ECG, at the rate and the time scale that were given."""

    __module__ = "qrskit"


class Probe(NamedTuple):
    """The beats a minute in a stretch, their median logit, and their complexes' mean frequency."""

    pulse: float
    logit: float
    hertz: float

    @property
    def distance(self) -> float:
        """How far it is from the clear ECG of an adult at rest."""
        if not (35 < self.pulse < 145 and self.logit > 4.5):
            return np.inf
        return abs(np.log(self.pulse / 80)) + abs(np.log(self.hertz / 15)) - self.logit / 8


def diagnose(source: Source, beats: Beats) -> str | None:
    """What is wrong with ``source``, in which ``beats`` were found, and what to try; or None."""
    sure = sure_samples(source, beats)
    if sure > _ENOUGH * source.n_samples:
        return None
    live = np.array([[0.0, source.n_samples]])
    live = without(live, beats.gaps) if len(beats.gaps) else live
    ends = np.cumsum(live[:, 1] - live[:, 0])
    if not len(ends) or ends[-1] < _SHORTEST * min(source.rate, source.fs):
        return None
    if sure > _ENOUGH * ends[-1]:
        return None
    one_is_all = source.n_samples * RATE <= _PROBE * source.rate
    into = np.multiply(_SHARES[:1] if one_is_all else _SHARES, ends[-1])
    spans = ends.searchsorted(into)
    places = live[spans, 1] - ends[spans] + into
    seen = "Most of this signal does not look like an ECG, so its beats cannot be trusted."
    passed = 0
    for place in places:
        probe = _probe(source, place, source.time_scale)
        if probe.pulse > _RACING and probe.hertz > 20:
            pulse = probe.pulse / source.time_scale
            seen = f"These beats, at {pulse:.0f} a minute, are too brief and fast to be trusted."
        elif probe.pulse > 15 and probe.logit > 3:
            passed += not _is_clearer_at_another_scale(source, place, probe)
        if passed > len(places) / 2:
            return None
    return f"{seen} {_advice(source, places[:3])}"


def sure_samples(source: Source, beats: Beats) -> float:
    """How many samples lie between confident beats at an ordinary rate."""
    if (confidence := beats.columns.get("confidence")) is None:
        return 0.0
    rr = beats.position[1:] - beats.position[:-1]
    ordinary = (rr > 60 / _RACING * source.rate) & (rr < 2.5 * source.rate)
    return float(rr.dot(ordinary & (confidence[1:] > 0.99)))


def _is_clearer_at_another_scale(source: Source, place: float, probe: Probe) -> bool:
    """A true tachycardia or bradycardia has complexes of the usual width, and is not."""
    factors = (0.4, 0.22) if probe.pulse > 120 else (2.8,) if probe.pulse < 30 else ()
    others = (_probe(source, place, factor * source.time_scale) for factor in factors)
    return any(other.logit > max(probe.logit + 2.5, 6) for other in others)


def _advice(source: Source, places: NDArray[np.float64]) -> str:
    """What to try, with the time scale that fits, if one does."""
    distances = {
        scale: np.median([_probe(source, place, scale).distance for place in places])
        for scale in _SCALES
    }
    best = min(distances, key=distances.__getitem__)
    channel = "try another channel= (--channel)"
    if np.isinf(distances[best]) or best == source.time_scale:
        return (
            f"It may be noise, or another kind of signal: {channel}, and check that its rate is "
            f"{source.fs:g} Hz and that the species is right."
        )
    rate = f"may be nearer {source.fs * best:.0f} Hz than {source.fs:g}: check fs= (--fs)"
    if best > 1:
        return f"It fits a higher rate far better, which {rate}. Otherwise {channel}."
    species = " or ".join(name for name, scale in SPECIES.items() if scale == best)
    fits = f"It fits time_scale={best:g} (--species {species}) far better."
    return fits if best == 1 else f"{fits} If the heart is an adult human's, the rate {rate}."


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
