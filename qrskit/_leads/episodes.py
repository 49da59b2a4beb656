"""From the leads' states to episodes: flat, no ECG, noisy, and ventricular tachyarrhythmia."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import logit

from qrskit._core.beats import Beats
from qrskit._core.episodes import joined
from qrskit._core.source import Source
from qrskit._core.spans import (
    NO_SPANS,
    Spans,
    closed,
    common,
    count_within,
    overlaps,
    runs,
    touches,
    union,
    without,
)
from qrskit._leads.band import BLOCK, RATE, Band
from qrskit._leads.logits import quality
from qrskit._leads.states import States, block_of, lead_weights, states_of

Mask = NDArray[np.bool_]

NOISY = 0.0
"""The logit of being unreadable above which a stretch is noisy."""
JOINED = 2.0
"""Seconds: less readable signal than this, between two noisy stretches, is of no use."""

_AROUND = 47  # blocks, or 30 s, over which noise is lasting
_LASTING = 2.0  # By so much their mean logit may fall short of `NOISY`,
_DOUBTFUL = 3.0  # and by so much that of a stretch among them.
_N_SURE = 31  # So many beats in a row
_SURE = 2.0  # must exceed this logit of their confidence, for noise to count less,
_MOST_SEEN = 2.5  # by up to so much.
_PLAINLY = 2.0  # a logit
_STILL_RACING = -2.5  # the logit of a tachyarrhythmia that has begun, in unreadable signal
_A_BLOCK = BLOCK / RATE  # seconds
_SILENCE, _LONGEST_PAUSE = 2.0, 30.0  # seconds without a beat
_FRINGE = 1.5  # seconds
_QUIET = 0.3  # of the height of the beats on either side
_BEATS_A_SECOND = 0.4  # With more, a stretch has an ECG after all.
_CLEARANCE = 0.4  # seconds from a beat, which its P and T waves take
_READ_AT_ONCE = 1 << 20


class FusedStates(NamedTuple):
    """The logits of all the leads together, in each block. Where none has signal, they are low."""

    unreadable: Band
    no_ecg: Band
    tachyarrhythmia: Band


def fused_states(unreadable: Band, no_ecg: Band, tachyarrhythmia: Band) -> FusedStates:
    """One readable lead is enough, and the rhythm is what the better leads show."""
    if len(unreadable) > 1:
        # Fibrillation may pass for no ECG, which must not cost a lead its say on that.
        weights = lead_weights(quality(unreadable, np.minimum(no_ecg, -tachyarrhythmia)))
        tachyarrhythmia = np.nansum(weights * tachyarrhythmia, axis=0, keepdims=True)
        with np.errstate(invalid="ignore"):
            tachyarrhythmia /= weights.sum(axis=0)
        unreadable = np.fmin.reduce(unreadable, keepdims=True)
        no_ecg = np.fmin.reduce(no_ecg, keepdims=True)
    fused = np.concatenate([unreadable, no_ecg, tachyarrhythmia])
    fused[np.isnan(fused)] = -5
    return FusedStates(fused[0], fused[1], fused[2])


def with_signal_episodes(source: Source, beats: Beats, goes_on: bool = False) -> Beats:
    """``beats`` with the episodes that the signal shows, beside those that they have."""
    found = signal_episodes(source, beats, goes_on=goes_on)
    return beats._with_episodes(joined(beats.episodes, found)) if found else beats


def signal_episodes(
    source: Source,
    beats: Beats,
    noisy_above: float = NOISY,
    joined_within: float = JOINED,
    goes_on: bool = False,
) -> dict[str, Spans]:
    """Spans in samples, by kind. A live signal, which ``goes_on``, may end within a pause."""
    if not source.n_samples:
        return {}
    leads = states_of(source)
    is_plain = max(map(_highest, leads)) <= min(noisy_above, 0)
    if is_plain and not len(beats.gaps):
        return {}
    each_lead = np.array([lead.unreadable for lead in leads])
    states = fused_states(
        each_lead,
        np.array([lead.no_ecg for lead in leads]),
        np.array([lead.tachyarrhythmia for lead in leads]),
    )

    is_absent = np.isnan(each_lead).all(axis=0)

    def is_above(logits: Band, level: float, smoothed: int) -> Mask:
        """In the mean of some blocks. Those without signal have no say."""
        excess = (logits - level).clip(-4, 4) * ~is_absent
        totals = np.convolve(excess, np.ones(smoothed, np.float32))
        return totals[smoothed // 2 :][: len(excess)] > 0

    def stretches(mask: Mask, joined: float, least: float) -> Spans:
        if not mask.any():
            return NO_SPANS
        found = closed(runs(mask), round(joined / _A_BLOCK))
        # A clip that is shorter than an episode can still be one throughout.
        shortest = least / _A_BLOCK if goes_on else min(least / _A_BLOCK, len(mask))
        found = found[found[:, 1] - found[:, 0] >= shortest]
        return np.rint(found * _A_BLOCK * source.rate).clip(0, source.n_samples)

    shows_no_ecg = is_above(states.no_ecg, 0, smoothed=7)
    no_ecg = stretches(shows_no_ecg, joined=4, least=3)
    seen_through = _seen_through(source, beats, len(states.unreadable))
    # Whoever asks for a stricter limit is granted less of that.
    unreadable = states.unreadable - seen_through.clip(max=max(_MOST_SEEN + noisy_above, 0))
    is_noisy = is_above(unreadable, noisy_above, smoothed=3)
    # Within lasting noise, a stretch that only just looks readable seldom is.
    level = max(noisy_above, NOISY)
    # A stretch that is plainly no ECG says nothing of the noise beside it.
    noise = np.where(states.no_ecg > _PLAINLY, level - _LASTING, unreadable)
    is_doubtful = is_above(unreadable, level - _DOUBTFUL, smoothed=3)
    is_noisy |= is_doubtful & is_above(noise, level - _LASTING, smoothed=_AROUND)
    noisy = stretches(is_noisy, joined=joined_within, least=1.2)
    is_racing = is_above(states.tachyarrhythmia, 0, smoothed=5)
    tachyarrhythmia = stretches(is_racing, joined=3, least=2.5)
    if len(tachyarrhythmia):
        # Fibrillation grows finer, and ever more like noise, so it lasts while it is plausible.
        may_last = is_noisy & is_above(states.tachyarrhythmia, _STILL_RACING, smoothed=5)
        longer = stretches(is_racing | may_last, joined=3, least=2.5)
        tachyarrhythmia = longer[overlaps(tachyarrhythmia, *longer.T)]

    if len(no_ecg) or len(noisy):
        # The networks see 5 s on either side, and the detector's second pass 90 s.
        seconds = np.diff(no_ecg).ravel() / source.rate
        has_beats = count_within(beats.position, *no_ecg.T) > _BEATS_A_SECOND * seconds + 2
        noisy = union(noisy, no_ecg[has_beats])
        no_ecg = no_ecg[~has_beats]

        silences = _silences(source, beats)
        no_ecg = union(no_ecg, silences[overlaps(no_ecg, *silences.T)])
        quiet = _quiet(source, leads, beats, goes_on)
        no_ecg = without(no_ecg, union(tachyarrhythmia, quiet, beats.gaps))
        noisy = _beyond(noisy, union(tachyarrhythmia, quiet, no_ecg), source.rate)
        noisy = without(noisy, beats.gaps)
    found = {
        "flat": flat_spans(source, beats.gaps),
        "no_ecg": no_ecg,
        "noisy": noisy,
        "ventricular_run": without(tachyarrhythmia, beats.gaps),
    }
    return {kind: spans for kind, spans in found.items() if len(spans)}


def _seen_through(source: Source, beats: Beats, n_blocks: int) -> Band:
    """By how much each block is more readable than it looks, as the beats around it are sure.

    The networks know nothing of this person's beats, which the second pass has learned.
    """
    from scipy.ndimage import minimum_filter1d

    if "confidence" not in beats.columns or len(beats) < 2:
        return np.zeros(n_blocks, np.float32)
    sureness = minimum_filter1d(logit(beats.confidence.clip(0.5, 0.9999)), _N_SURE)
    middle = (np.arange(n_blocks) + 0.5) * _A_BLOCK * source.rate
    after = beats.position[1:-1].searchsorted(middle) + 1
    is_bridged = beats.position[after] - beats.position[after - 1] < _SILENCE * source.rate
    return (sureness[after] - _SURE).clip(0, _MOST_SEEN) * is_bridged


def _beyond(noisy: Spans, explained: Spans, rate: float) -> Spans:
    """The rest of ``noisy``, but for the fringes that the networks' wide view leaves."""
    rest = without(noisy, explained)
    start, stop = rest.T
    is_fringe = touches(explained, start - 1, stop + 1)
    is_fringe &= stop - start < _FRINGE * rate
    return rest[~is_fringe]


def _highest(lead: States) -> float:
    """The highest logit of any state."""
    logits = np.concatenate([lead.unreadable, lead.no_ecg, lead.tachyarrhythmia])
    return np.fmax.reduce(logits, initial=-np.inf)


def flat_spans(source: Source, gaps: Spans) -> Spans:
    """The parts of ``gaps`` in which some lead has samples. Only the gaps are read."""
    if not len(gaps):
        return NO_SPANS
    missing = [_missing(lead, gaps) for lead in source.leads]
    flat = without(gaps, common(missing))
    # Gaps that were found at another rate overhang the missing samples a little.
    return flat[np.diff(flat).ravel() > 1]


def _missing(lead: Source, gaps: Spans) -> Spans:
    found, done = [], 0
    ends = np.ceil(gaps[:, 1]).clip(max=lead.n_samples)
    while (first := ends.searchsorted(done, side="right")) < len(gaps):
        start = max(int(gaps[first, 0]), done)
        last = gaps[:, 0].searchsorted(start + _READ_AT_ONCE) - 1
        done = max(min(int(ends[last]), start + _READ_AT_ONCE), start + 1)
        is_missing = ~np.isfinite(lead.read(start, done))
        found.append(start + runs(is_missing))
    return union(*found)


def _silences(source: Source, beats: Beats) -> Spans:
    """The long stretches without a beat, clear of the beats at their ends."""
    clearance = round(_CLEARANCE * source.rate)
    starts = np.concatenate([[0], beats.sample + clearance])
    stops = np.concatenate([beats.sample - clearance, [source.n_samples]])
    is_long = stops - starts > _SILENCE * source.rate
    return np.column_stack([starts, stops])[is_long].astype(float)


def _quiet(source: Source, leads: list[States], beats: Beats, goes_on: bool) -> Spans:
    """The pauses: intervals in which a lead has signal, but nothing near a beat's height.

    The networks see each moment against its own surroundings, so to them the middle of a long
    pause is an open input.
    """
    edges = np.append(beats.position, [source.n_samples] * goes_on)
    intervals = np.column_stack([edges[:-1], edges[1:]])
    seconds = np.diff(edges) / source.rate
    intervals = intervals[(seconds > _SILENCE) & (seconds < _LONGEST_PAUSE)]
    is_quiet = np.zeros(len(intervals), bool)
    for states in leads:
        is_whole = ~touches(states.gaps, *intervals.T)
        for index, (first, last) in enumerate(block_of(source, intervals).tolist()):
            height = states.peak[first]
            if intervals[index, 1] < source.n_samples:
                height = min(height, states.peak[last])
            between = states.peak[first + 2 : max(last - 1, first + 3)]
            is_quiet[index] |= is_whole[index] and between.max() < _QUIET * height
    return intervals[is_quiet]
