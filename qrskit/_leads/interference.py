"""A lead without its mains hum and its pacemaker's spikes.

Both are rare, and cost time to take out, so a few short probes decide whether a lead has either.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from qrskit._core.gaps import find_gaps
from qrskit._core.source import Source
from qrskit._kernels.blocks.probes import measure_probes, prominences

Floats = NDArray[np.float64]

_SEGMENT = 0.3  # seconds, which hold whole cycles of each kind of mains
_MAINS = np.array([50 / 3, 100 / 3, 50, 60])  # a railway's, its harmonic, and the two grids'
_BESIDE = np.array([0, -2, 2]) / _SEGMENT  # A line, and where a Hann window leaks none of it.
_SEGMENTS_A_PROBE = 10
_PROBE_EVERY, _MOST_PROBES = 240.0, 200  # seconds
_LEAST_SHARE = 0.1  # of the probes, that must show a disturbance
_LEAST_HUM = 0.025  # of the signal's range
_SMOOTHING = np.hanning(27)[1:-1]  # over half segments: 2 s on either side
_SPIKE_REACH = 0.003  # seconds, in which a spike has risen or fallen
_LEAST_SPIKE_RATE = 200  # Hz; at a lower one, a spike is as wide as a complex


class Interference(NamedTuple):
    """The frequencies of a lead's hum, and the least height of its spikes if it has any."""

    hertz: tuple[float, ...] = ()
    spike_height: float | None = None


_NONE = Interference()


def without_interference(source: Source) -> Source:
    """The same leads, cleaned as they are read. A clean lead is left exactly as it is."""
    leads = source.leads
    found = [interference_of(lead) for lead in leads]
    if found.count(_NONE) == len(found):
        return source
    cleaned = []
    for lead, interference in zip(leads, found, strict=True):
        cleaned.append(replace(lead, read=_Cleaned(lead, interference)))
    return Source.joined(cleaned)


def interference_of(lead: Source) -> Interference:
    """What the probes show. They are made once for each lead."""
    if isinstance(lead.read, _Cleaned):
        return _NONE
    if "interference" not in lead.memo:
        lead.memo["interference"] = _probed(lead)
    return lead.memo["interference"]


def _probed(lead: Source) -> Interference:
    probes = _probes(lead)
    measures = np.empty((3, len(probes)))
    measure_probes(probes, _spike_reach(lead.rate), measures)
    is_live = (measures[0] > 0) & (measures.sum(axis=0) < 1e100)  # neither flat nor missing
    if not is_live.all():
        probes, measures = probes[is_live], measures[:, is_live]
    if not len(probes):
        return _NONE

    ranges, spike, roughness = measures
    # A spike takes up most of the signal's range, is narrower than a complex, and is no noise.
    is_paced = (spike > 0.55 * ranges) & (spike > 50 * roughness)
    spike_height = None
    if lead.rate >= _LEAST_SPIKE_RATE and np.count_nonzero(is_paced) >= _LEAST_SHARE * len(probes):
        spike_height = _spike_height(probes[is_paced], spike[is_paced], lead.rate)
        probes = np.array([_blanked(row, lead.rate, spike_height) for row in probes])
        ranges = np.ptp(probes, axis=1)
    return Interference(_hum_frequencies(probes, ranges, lead.fs), spike_height)


@dataclass(frozen=True)
class _Cleaned:
    """Reads a stretch of a lead. The samples do not depend on where the stretch begins."""

    lead: Source
    interference: Interference

    def __call__(self, start: int, stop: int) -> NDArray[Any]:
        lead, (hertz, spike_height) = self.lead, self.interference
        if not hertz and spike_height is None:
            return lead.read(start, stop)
        hop = _segment_length(lead.fs) // 2
        margin = (len(_SMOOTHING) // 2 + 3) * hop
        first = max(start - margin, 0) // hop * hop
        last = min(stop + margin, lead.n_samples)
        signal = lead.read(first, last).astype(np.float64)
        with np.errstate(invalid="ignore", over="ignore"):
            if spike_height is not None:
                signal = _blanked(signal, lead.rate, spike_height)
            if hertz and len(signal) > 4 * hop:
                hum = sum(_hum(signal, lead.fs, each) for each in hertz)
                for gap in find_gaps(signal, lead.rate).astype(np.intp):
                    hum[slice(*gap)] = 0  # type: ignore[index]
                signal = signal - hum
        return signal[start - first : stop - first]


def _segment_length(fs: float) -> int:
    return 2 * max(round(_SEGMENT * fs / 2), 2)


def _probes(lead: Source) -> Floats:
    """Rows of 3 s from across the lead."""
    length = _SEGMENTS_A_PROBE * _segment_length(lead.fs)
    count = min(math.ceil(lead.n_samples / lead.fs / _PROBE_EVERY) + 3, _MOST_PROBES)
    count = min(count, lead.n_samples // length)
    probes = np.empty((count, length))
    for number, row in enumerate(probes):
        start = (2 * number + 1) * lead.n_samples // (2 * count) - length // 2
        row[:] = lead.read(start, start + length)
    return probes


@functools.lru_cache(maxsize=32)
def _demodulator(fs: float, hertz: tuple[float, ...]) -> NDArray[np.complex128]:
    """Columns that give a segment's complex amplitude at each frequency, and beside it."""
    length = _segment_length(fs)
    time = np.arange(length) / fs
    window = np.sin(np.pi * np.arange(length) / length) ** 2
    frequencies = np.add.outer(hertz, _BESIDE).ravel()
    waves = np.exp(-2j * np.pi * np.outer(time, frequencies))
    columns = 2 * window[:, None] * waves / window.sum()
    return columns - columns.mean(axis=0)  # so that an offset has no amplitude


def _amplitudes(segments: Floats, fs: float, hertz: tuple[float, ...]) -> NDArray[np.complex128]:
    """Along a last axis of three: at each frequency, below it and above it."""
    products = segments @ _demodulator(fs, hertz).view(np.float64)
    shape = *segments.shape[:-1], len(hertz), len(_BESIDE)
    return products.view(np.complex128).reshape(shape)


@functools.lru_cache(maxsize=32)
def _possible_mains(fs: float) -> tuple[float, ...]:
    """Those that aliasing puts neither among a heart's own frequencies, nor at half the rate."""
    alias = abs(_MAINS - fs * np.rint(_MAINS / fs))
    is_clear = (alias > 8) & (alias < fs / 2 - 3)
    return tuple(_MAINS[is_clear].tolist())


def _hum_frequencies(probes: Floats, ranges: Floats, fs: float) -> tuple[float, ...]:
    """Hum is a line in the spectrum even between the beats, unlike a heart's harmonics."""
    candidates = _possible_mains(fs)
    if not candidates:
        return ()
    segments = probes.reshape(len(probes), _SEGMENTS_A_PROBE, -1)
    amplitudes = _amplitudes(segments, fs, candidates)
    in_quiet_segments = np.sort(abs(amplitudes), axis=1)[:, _SEGMENTS_A_PROBE // 3]
    line = in_quiet_segments[..., 0]
    hums = line > _LEAST_HUM * ranges[:, None]
    if not hums.any():
        return ()
    hums &= line > 4 * in_quiet_segments[..., 1:].max(axis=-1)

    # The true frequency shows in how the phase moves on from one segment to the next.
    found: list[float] = []
    seconds = segments.shape[-1] / fs
    for index in np.flatnonzero(hums.mean(axis=0) >= _LEAST_SHARE):
        nominal = candidates[index]
        own = amplitudes[hums[:, index], :, index, 0]
        turns = own[:, 1:] * own[:, :-1].conj()
        nominal_turn = np.exp(2j * np.pi * nominal * seconds)
        excess = np.angle(turns / nominal_turn)
        hertz = nominal + float(np.median(excess)) / (2 * np.pi * seconds)
        if not any(_are_aliases(hertz, other, fs) for other in found):
            found.append(hertz)
    return tuple(found)


def _are_aliases(one: float, other: float, fs: float) -> bool:
    """Whether two frequencies add up to a multiple of the rate, to within 2 Hz."""
    remainder = (one + other) % fs
    return min(remainder, fs - remainder) < 2


def _hum(signal: Floats, fs: float, hertz: float) -> Floats:
    """The sinusoid in ``signal``, whose amplitude and phase may drift within seconds."""
    hop = _segment_length(fs) // 2
    segments = sliding_window_view(signal, 2 * hop)[::hop]
    levelled = segments - segments[:, :1]
    amplitudes = _amplitudes(levelled, fs, (hertz,))[:, 0]
    a_sample = 2j * np.pi * hertz / fs  # by so much the phase moves on
    phase = np.exp(a_sample * hop * np.arange(len(segments)))
    line = np.nan_to_num(amplitudes[:, 0] / phase, posinf=0, neginf=0)

    # A complex has power beside the line too, which gives away the segments that it spoils.
    beside = abs(amplitudes[:, 1:]) ** 2
    spoiled = beside.sum(axis=1) + 1e-5 * abs(line) ** 2
    weight = np.zeros(len(line))
    np.divide(1, spoiled, out=weight, where=spoiled > 1e-290)

    def smoothed(values: NDArray[Any]) -> NDArray[Any]:
        delay = len(_SMOOTHING) // 2
        return np.convolve(values, _SMOOTHING)[delay : delay + len(values)]

    steady = smoothed(weight * line) / (smoothed(weight) + 1e-300)

    # Each hop of the signal fades from the amplitude of one segment to that of the next.
    n_hops = -(-len(signal) // hop)
    steady = steady.take(np.arange(-1, n_hops), mode="clip")
    carrier = np.exp(a_sample * hop * np.arange(n_hops))
    ends = carrier[:, None] * sliding_window_view(steady, 2)
    fade = np.arange(hop) / hop
    within_hop = np.exp(a_sample * np.arange(hop))
    waves = np.array([1 - fade, fade]) * within_hop
    return (ends @ waves).real.ravel()[: len(signal)]


def _spike_reach(rate: float) -> int:
    return math.ceil(_SPIKE_REACH * rate)


def _spike_height(paced: Floats, spike: Floats, rate: float) -> float:
    """Smaller spikes than the probes' go too, down to where they could be the tips of complexes."""
    sure = 0.5 * spike.min()
    complexes = max(np.ptp(_blanked(row, rate, sure)) for row in paced)
    return float(np.clip(0.6 * complexes, 0.1 * sure, sure))


def _blanked(signal: Floats, rate: float, least: float) -> Floats:
    """With a straight line across each spike of at least this height."""
    reach = _spike_reach(rate)
    if len(signal) <= 4 * reach + 2:
        return signal
    prominence = np.empty(len(signal) - 2 * reach)
    prominences(signal, reach, prominence)
    spikes = np.flatnonzero((prominence > least) & (prominence < np.inf)) + reach
    if not len(spikes):
        return signal
    around = spikes[:, None] + np.arange(-reach, reach + 1)
    inside = np.unique(around).clip(1, len(signal) - 2)
    edges = np.setdiff1d(inside[:, None] + [-1, 1], inside)
    blanked = signal.copy()
    blanked[inside] = np.interp(inside, edges, signal[edges])
    return blanked
