"""Say when a signal is no usable ECG, and what to try.

``benchmarks/diagnosis.py`` counts the right and the false warnings that the limits here give.
"""

import math
import statistics
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._core.checks import HIGHEST_RATE, LOWEST_RATE
from qrskit._core.public import Public
from qrskit._core.source import Source
from qrskit._core.spans import NO_SPANS, Spans, without
from qrskit._core.species import SPECIES
from qrskit._leads.architectures import DETECTOR
from qrskit._leads.band import BLOCK, FRAME, RATE
from qrskit._leads.interference import without_interference
from qrskit._leads.logits import read_logits
from qrskit._network.weights import shipped
from qrskit.detectors._neural.first_pass import first_pass

_GLANCE, _PROBE = 8 * BLOCK, 20 * BLOCK  # 5 s and 13 s
_SHARES = (0.5, 0.3, 0.7, 0.1, 0.9)  # of the signal, where it is probed
_SHORTEST = 5.0  # seconds that are enough to tell
_MOST = 0.6  # of the time
_RACING = 165  # beats a minute, above which the heart may be a smaller one
_SCALES = sorted({*SPECIES.values(), 2, 2.8, 4})  # Those above 1 stand for a rate given too low.

_NO_ECG = "Most of this signal does not look like an ECG, so its beats cannot be trusted."
_NOISY = "Most of this signal does not look like an ECG, or is one whose beats noise hides."


class SignalWarning(UserWarning, metaclass=Public):
    """The input does not look like an ECG, at the rate and the time scale that were given."""


class Probe(NamedTuple):
    """What the networks make of a short stretch."""

    pulse: float = 0
    """Beats a minute."""
    logit: float = 0
    """Their median."""
    hertz: float = 0
    """Their complexes' mean frequency."""
    is_readable: bool = False
    """Most of it."""
    is_tachyarrhythmia: bool = False

    @property
    def is_ecg(self) -> bool:
        has_beats = self.pulse > 15 and self.logit > 2.5
        return self.is_tachyarrhythmia or (self.is_readable and has_beats)

    @property
    def distance(self) -> float:
        """How far it is from the clear ECG of an adult at rest."""
        if not (self.is_readable and 35 < self.pulse < 145 and self.logit > 3):
            return np.inf
        by_rate = abs(math.log(self.pulse / 80))
        by_width = abs(math.log(self.hertz / 15 + 1e-9))
        return by_rate + by_width - self.logit / 8


def diagnose(source: Source, beats: Beats) -> str | None:
    """What is wrong with ``source``, in which ``beats`` were found, and what to try; or None."""
    n_live = source.n_samples - _length(beats.gaps)
    if n_live < _SHORTEST * min(source.rate, source.fs):
        return None
    no_ecg = _length(beats.episodes.get("no_ecg", NO_SPANS))
    noisy = _length(beats.episodes.get("noisy", NO_SPANS))
    is_unusable = no_ecg + noisy > _MOST * n_live
    has_confidence = "confidence" in beats.columns
    is_sure = has_confidence and _between_sure_beats(source, beats) > _MOST * (n_live - no_ecg)
    if is_sure and no_ecg <= _MOST * n_live:
        return None

    positions = _probe_positions(source, beats.gaps)
    if is_unusable:
        fault = _NO_ECG if no_ecg > noisy else _NOISY
        return f"{fault} {_advice(source, positions[:3])}"
    if not has_confidence and _probe(source, positions[0], _GLANCE).distance < np.inf:
        return None

    fault, passed = _NO_ECG, 0
    for position in positions:
        probe = _probe(without_interference(source), position)
        if probe.pulse > _RACING and probe.hertz > 20:
            pulse = probe.pulse / source.time_scale
            fault = f"These beats, at {pulse:.0f} a minute, are too brief and fast to be trusted."
        elif probe.is_ecg:
            passed += not _is_clearer_at_another_scale(source, position, probe)
        if passed > len(positions) / 2:
            return None
    return f"{fault} {_advice(source, positions[:3])}"


def _length(spans: Spans) -> float:
    if not len(spans):
        return 0.0
    return float((spans[:, 1] - spans[:, 0]).sum())


def _probe_positions(source: Source, gaps: Spans) -> NDArray[np.float64]:
    """Samples that are spread over the signal outside the gaps."""
    live = without(np.array([[0.0, source.n_samples]]), gaps)
    ends = (live[:, 1] - live[:, 0]).cumsum()
    is_short = source.n_samples * RATE <= _PROBE * source.rate
    into = np.multiply(_SHARES[:1] if is_short else _SHARES, ends[-1])
    span = ends.searchsorted(into)
    return live[span, 1] - ends[span] + into


def _between_sure_beats(source: Source, beats: Beats) -> float:
    """How many samples lie between confident beats at an ordinary rate."""
    rr = beats.position[1:] - beats.position[:-1]
    is_ordinary = (rr > 60 / _RACING * source.rate) & (rr < 1.7 * source.rate)
    return float(rr.dot(is_ordinary & (beats.confidence[1:] > 0.98)))


def _is_clearer_at_another_scale(source: Source, position: float, probe: Probe) -> bool:
    """A true tachycardia or bradycardia has complexes of the usual width, and is not."""
    if 35 <= probe.pulse <= 120:
        return False
    factors = (0.4, 0.22) if probe.pulse > 120 else (2.8,)
    others = (_probe(source.at_scale(f * source.time_scale), position) for f in factors)
    clearer = max(probe.logit + 2.5, 6)
    return any(other.is_readable and other.logit > clearer for other in others)


def _advice(source: Source, positions: NDArray[np.float64]) -> str:
    """What to try, with the time scale that fits, if one does."""
    distances = {}
    for scale in _SCALES:
        scaled = source.at_scale(scale)
        distances[scale] = np.median([_probe(scaled, at).distance for at in positions])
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


def _probe(source: Source, position: float, length: int = _PROBE) -> Probe:
    total = int(source.n_samples * RATE / source.rate / BLOCK) * BLOCK
    if not (LOWEST_RATE <= source.rate <= HIGHEST_RATE and total):
        return Probe()
    centred = int(position * RATE / source.rate - length / 2)
    start = max(min(centred, total - length), 0)
    # The screening network is less sure of a plain beat, which would blur the comparison of rates.
    judge = shipped().network(DETECTOR) if length == _PROBE else None
    logits = read_logits(source, start, start + min(length, total), judge)
    first = first_pass(logits, t_ref=0.2)
    states = first.states
    is_readable = np.maximum(states.unreadable, states.no_ecg) < 0
    is_tachyarrhythmia = _mostly(states.tachyarrhythmia > 0)
    place, logit = first.candidates.where(first.candidates.logit > 0)
    if not len(place):
        return Probe(is_tachyarrhythmia=is_tachyarrhythmia)

    around = place[:, None].astype(np.intp) + np.arange(-6, 7)
    waves = first.band[0].take(around, mode="clip").astype(np.float64)

    # A wave's correlation with itself, one sample later, is the cosine of its mean frequency.
    lagged = (waves[:, 1:] * waves[:, :-1]).sum(axis=1)
    energy = (waves**2).sum(axis=1) + 1e-300
    radians = math.acos(statistics.median((lagged / energy).tolist()))
    minutes = np.count_nonzero(logits.present.any(axis=0)) * FRAME / RATE / 60
    return Probe(
        pulse=len(place) / max(minutes, 0.01),
        logit=statistics.median(logit.tolist()),
        hertz=radians / (2 * math.pi) * RATE,
        is_readable=_mostly(is_readable),
        is_tachyarrhythmia=is_tachyarrhythmia,
    )


def _mostly(mask: NDArray[np.bool_]) -> bool:
    return bool(2 * np.count_nonzero(mask) > len(mask))
