"""What the networks make of each lead in a chunk: the odds of a beat, and of each state."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from qrskit._core.source import Source
from qrskit._core.spans import Spans, runs, union, widened, without
from qrskit._kernels.neural.candidates import find_peaks, mark_doubts
from qrskit._leads.architectures import DETECTOR, SCREEN, Output
from qrskit._leads.band import BLOCK, FRAME, FRAMES_A_BLOCK, RATE, Band, Bands, levelled, read_bands
from qrskit._network.network import Network
from qrskit._network.weights import shipped

Mask = NDArray[np.bool_]

NO_BEAT = -30.0
"""The logit of a beat where there is no signal."""
ENOUGH_LEADS = 3
"""So many good leads show every beat, and more only cost time."""

# The screening network is in doubt about a peak whose logit is nearer to 0 than this,
_DOUBTFUL_BEAT = 3.0
# and about a block whose states have higher logits than these.
_DOUBTFUL_STATE = np.array([[-1.0], [-1.5], [-1.5]], np.float32)
_REDONE, _CONTEXT = 2, 3  # blocks on either side of a doubt, and more for the network to see
_PROBES, _PROBED = (0.05, 0.37, 0.58, 0.83), 12  # where to try many leads, and for how many blocks
_MEAN = np.full(FRAMES_A_BLOCK, 1 / FRAMES_A_BLOCK, np.float32)
_FAILED = 0.3  # the quality below which the best leads call for the others,
_NEARBY = 24  # for so many blocks on either side


class Logits(NamedTuple):
    """A row for each lead. In a block where a lead is absent or was not read, states are NaN."""

    band: Band
    present: Mask
    """In each frame."""
    beat: Band
    """In each frame."""
    unreadable: Band
    """In each block, as are the rest."""
    no_ecg: Band
    tachyarrhythmia: Band
    peak: Band
    """The band's largest size."""
    height: Band
    """Of the beats nearby, in the band."""
    gaps: list[Spans]
    """In samples of the source. They include what was not read."""

    @property
    def arrays(self) -> tuple[NDArray[Any], ...]:
        """All but the gaps."""
        return self[:-1]

    def blocks(self, start: int, stop: int | None) -> "Logits":
        """Some of the blocks, with all of the gaps."""
        samples = slice(start * BLOCK, stop and stop * BLOCK)
        frames = slice(start * FRAMES_A_BLOCK, stop and stop * FRAMES_A_BLOCK)
        return Logits(
            self.band[:, samples],
            self.present[:, frames],
            self.beat[:, frames],
            self.unreadable[:, start:stop],
            self.no_ecg[:, start:stop],
            self.tachyarrhythmia[:, start:stop],
            self.peak[:, start:stop],
            self.height[:, start:stop],
            self.gaps,
        )


def quality(unreadable: Band, no_ecg: Band) -> Band:
    """From 0 to 1: in noise, it goes with the height of the beats over the noise's."""
    # The odds of being unreadable go with the cube of the noise's size.
    clearness = expit(-(unreadable + 4) / 3)
    is_ecg = expit(-no_ecg)
    return np.fmax(clearness * is_ecg, 0)  # 0 where the lead is absent


def shows_beat(beat: Band, place: NDArray[np.float64]) -> Band:
    """How much of its quality each lead keeps for timing a beat at each place: 0.3 to 1."""
    frame = (place / FRAME).astype(np.intp)
    with_neighbours = frame[:, None] + np.arange(-1, 2)
    around = beat.take(with_neighbours, axis=1, mode="clip")
    return 0.3 + 0.7 * expit(around.max(axis=2) + 1)


def read_logits(source: Source, first: int, last: int, own: Network | None = None) -> Logits:
    """From the place ``first`` up to ``last``. A detector's ``own`` network judges the beats.

    Of many leads only the best few are read, and the rest where those fail.
    """
    n_leads, n_blocks = len(source.leads), (last - first) // BLOCK
    if n_leads <= ENOUGH_LEADS or n_blocks < 2 * _PROBED * len(_PROBES):
        return _all_leads(source, first, last, own)

    probed = np.zeros(n_leads)
    for share in _PROBES:
        start = first + BLOCK * int(share * n_blocks)
        probe = _all_leads(source, start, start + _PROBED * BLOCK, None)
        probed += quality(probe.unreadable, probe.no_ecg).sum(axis=1)
    order = np.argsort(-probed, kind="stable")
    best, rest = order[:ENOUGH_LEADS], order[ENOUGH_LEADS:]

    logits = blank_logits(n_leads, n_blocks)
    logits.gaps[:] = [_in_samples(source, first, last)] * n_leads
    few = _all_leads(source.only(best), first, last, own)
    _paste(logits, best, few, 0, logits.gaps[0])

    has_signal = few.present.any(axis=0).reshape(n_blocks, -1)
    is_lost = ~has_signal.all(axis=1)
    best_quality = quality(few.unreadable, few.no_ecg).max(axis=0)
    has_failed = is_lost | (best_quality < _FAILED)
    failures = runs(widened(has_failed, _NEARBY))
    for start, stop in failures.astype(int).tolist():
        places = first + start * BLOCK, first + stop * BLOCK
        more = _all_leads(source.only(rest), *places, own)
        _paste(logits, rest, more, start, _in_samples(source, *places))
    return logits


def peaks(beat_logits: Band, floor: float, apart: float) -> tuple[NDArray[np.float64], Band]:
    """The place and the logit of each peak above ``floor``. Of close ones, the higher remains."""
    room = len(beat_logits) // 2 + 1
    place, logit = np.empty(room), np.empty(room, np.float32)
    count = find_peaks(beat_logits, floor, FRAME, apart, place, logit)
    return place[:count], logit[:count]


def _all_leads(source: Source, first: int, last: int, own: Network | None) -> Logits:
    bands = read_bands(source, first, last)
    n_leads = len(bands.values)
    logits = _unjudged(bands)
    for lead in range(n_leads):
        _judge_lead(logits, lead, own)
    return logits


def _judge_lead(logits: Logits, lead: int, own: Network | None) -> None:
    """Fill in a lead's rows, from its band."""
    kept: slice | Mask = slice(None)
    is_absent = None
    if not logits.present[lead].all():
        # The networks know a gap as a moment of silence, so the rest of it is left out.
        by_block = logits.present[lead].reshape(-1, FRAMES_A_BLOCK)
        is_absent = ~by_block.any(axis=1)
        kept = ~is_absent
        kept[1:] |= ~is_absent[:-1]
        kept[0] = True

    band = logits.band[lead].reshape(-1, BLOCK)
    blocks, peak, height = levelled(band[kept])
    beat, states = _cascade(blocks)
    if own is not None:
        beat, _ = _run(own, blocks)

    logits.beat[lead].reshape(-1, FRAMES_A_BLOCK)[kept] = beat
    logits.peak[lead, kept] = peak
    logits.height[lead, kept] = height
    rows = logits.unreadable, logits.no_ecg, logits.tachyarrhythmia
    for row, state in zip(rows, states, strict=True):
        row[lead, kept] = state
        if is_absent is not None:
            row[lead, is_absent] = np.nan


def _cascade(blocks: Band) -> tuple[Band, Band]:
    """The screening network's logits, but the detector's near where that is in doubt."""
    weights = shipped()
    beat, states = _run(weights.network(SCREEN), blocks)
    is_doubted = np.logical_or.reduce(states > _DOUBTFUL_STATE)
    if mark_doubts(beat, _DOUBTFUL_BEAT, is_doubted.view(np.uint8)):
        redone = widened(is_doubted, _REDONE)
        seen = widened(is_doubted, _REDONE + _CONTEXT)
        better_beat, better_states = _run(weights.network(DETECTOR), blocks[seen])
        beat[redone] = better_beat[redone[seen]]
        states[:, redone] = better_states[:, redone[seen]]
    return beat, states


def _run(network: Network, blocks: Band) -> tuple[Band, Band]:
    """A row of beat logits for each block, and a row of the blocks' means for each state."""
    by_frame = network(blocks.reshape(-1, 1))
    outputs = by_frame.T.reshape(-1, len(blocks), FRAMES_A_BLOCK)
    return outputs[Output.BEAT], outputs[Output.UNREADABLE :] @ _MEAN


def blank_logits(n_leads: int, n_blocks: int) -> Logits:
    """Of leads that have no signal."""
    band = np.zeros((n_leads, n_blocks * BLOCK), np.float32)
    present = np.zeros((n_leads, n_blocks * FRAMES_A_BLOCK), bool)
    return _unjudged(Bands(band, present, []))


def _unjudged(bands: Bands) -> Logits:
    n_leads, n_frames = bands.present.shape
    beat = np.empty((n_leads, n_frames), np.float32)
    beat[:] = NO_BEAT
    by_block = np.zeros((5, n_leads, n_frames // FRAMES_A_BLOCK), np.float32)
    by_block[:3] = np.nan
    unreadable, no_ecg, tachyarrhythmia, peak, height = by_block
    return Logits(
        bands.values,
        bands.present,
        beat,
        unreadable,
        no_ecg,
        tachyarrhythmia,
        peak,
        height,
        bands.gaps,
    )


def _paste(whole: Logits, leads: NDArray[np.intp], part: Logits, block: int, span: Spans) -> None:
    """Put in what some leads show from a block on, in this ``span`` of the source."""
    n_blocks = whole.peak.shape[1]
    for rows, new in zip(whole.arrays, part.arrays, strict=True):
        start = block * rows.shape[1] // n_blocks
        rows[leads, start : start + new.shape[1]] = new
    for lead, gaps in zip(leads, part.gaps, strict=True):
        whole.gaps[lead] = union(without(whole.gaps[lead], span), gaps)


def _in_samples(source: Source, first: int, last: int) -> Spans:
    places = np.array([[first, last]])
    return np.rint(places * source.rate / RATE).clip(0, source.n_samples)
