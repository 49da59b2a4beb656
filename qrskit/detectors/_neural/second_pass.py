"""The second pass: where the networks are in doubt, look for this person's own beats and rhythm."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from qrskit._core.spans import widened
from qrskit._kernels.neural.matching import HOP, MOST_LEADS
from qrskit._leads.band import BLOCK, FRAME, RATE
from qrskit._leads.states import lead_weights
from qrskit.detectors._neural import rhythm
from qrskit.detectors._neural.first_pass import (
    Candidates,
    FirstPass,
    Floats,
    Indices,
    at_places,
    non_maximum_suppression,
    pooled_odds,
)
from qrskit.detectors._neural.lattice import Hypotheses, Lattice, evidence_for
from qrskit.detectors._neural.templates import OwnBeats, doubled, learn_templates, template_fits

Mask = NDArray[np.bool_]

_HOP = HOP // 2  # samples of the band: 2.56 s
_DOUBT = 1.5  # A logit that is nearer to 0 is in doubt,
_SURE_IN_NOISE, _NOISY = 4.0, -1.0  # and so is one below this, where the signal is this unreadable.
_NO_HEART = 2.0  # the logit of there being no ECG, from which no beats are looked for
_LONGEST, _AROUND = 105, 35  # hops that are decided together, and learned from on either side
_AT_END = 3  # hops of a live signal that are decided anew
_LASTING = 16  # hops of doubt, from which on the rate is in doubt too
_SURE, _FAIRLY_SURE = 4.0, 1.5  # logits of the beats that templates learn from
_WARY = 0.08  # of a hypothesis's odds, for tracking the rate: with more, noise sets a fast one
_FEWEST = 6  # beats that show a rhythm
_FAINT = -6  # the least sum of a template's log-likelihood ratio and the networks' logit
_BORDER = 8  # samples of the band, by which the two passes may place one beat apart


def second_pass(first: FirstPass, t_ref: float) -> Candidates:
    """The candidates, with those in doubtful stretches decided anew."""
    found = first.candidates
    for segment in segments(first):
        old = found.between(segment.first, segment.last).moved(-segment.first)
        merged = segment.merged(old, segment.decide(t_ref), t_ref)
        new = merged.moved(segment.first)
        before = found.between(-np.inf, segment.first)
        after = found.between(segment.last, np.inf)
        found = before.followed_by(new).followed_by(after)
    return found


def second_pass_at_end(first: FirstPass, known: Candidates, t_ref: float) -> Candidates:
    """As `second_pass`, for the end of a live signal, after some beats that are ``known``."""
    is_clean = ~widened(_hops_with(first, in_doubt(first)), 3)
    last_known = known.place.max(initial=-np.inf)
    is_later = first.candidates.place > last_known + t_ref * RATE
    # The networks' sure beats count even if they were passed over, or no new shape were learned.
    is_sure = first.candidates.logit > _SURE
    found = _likeliest_of(known, first.candidates.where(is_later | is_sure), t_ref)
    doubted = np.arange(len(is_clean))[-_AT_END:]
    segment = Segment(first._replace(candidates=found), 0, doubted, is_clean)
    return segment.decide(t_ref)


def in_doubt(first: FirstPass) -> Floats:
    """The places that are in doubt. In noise, even a fairly sure candidate is."""
    place, logits = first.candidates
    is_noisy = at_places(first.states.unreadable, place) > _NOISY
    is_unsure = logits < np.where(is_noisy, _SURE_IN_NOISE, _DOUBT)
    doubtful = place[(logits > -_DOUBT) & is_unsure]
    # Heavy noise can hide the beats so well that there is not even a candidate.
    is_hidden = (first.states.unreadable > 0) & (first.states.no_ecg < _NO_HEART)
    return np.concatenate([doubtful, is_hidden.nonzero()[0] * BLOCK])


def segments(first: FirstPass) -> Iterator["Segment"]:
    """Up to 4.5 minutes of doubt at a time, with enough signal around to learn from."""
    doubted_places = in_doubt(first)
    if not len(doubted_places):
        return
    has_doubt = _hops_with(first, doubted_places)
    is_clean = ~widened(has_doubt, 3)

    remaining = widened(has_doubt, 1).nonzero()[0]
    while len(remaining):
        count = remaining.searchsorted(remaining[0] + _LONGEST)
        doubted, remaining = remaining[:count], remaining[count:]
        around = min(max(3 * len(doubted), 12), _AROUND)
        start = max(doubted[0] - around, 0)
        stop = doubted[-1] + 1 + around
        yield Segment(first, start, doubted - start, is_clean[start:stop])


def _likeliest_of(some: Candidates, others: Candidates, t_ref: float) -> Candidates:
    """Both sets in order; of those within ``t_ref`` of each other, the likelier."""
    both = some.followed_by(others)
    both = both.where(both.place.argsort(kind="stable"))
    kept, _ = non_maximum_suppression(both.place, both.chance, t_ref * RATE)
    return both.where(kept)


def _surest(logits: Floats) -> Mask:
    """The sure ones. In lasting noise, which leaves few of those, the better half must do."""
    median = np.sort(logits)[len(logits) // 2]
    return logits >= min(max(median, _FAIRLY_SURE), _SURE)


def _hops_with(first: FirstPass, place: Floats) -> Mask:
    has_doubt = np.zeros(-(-first.band.shape[1] // _HOP), bool)
    has_doubt[(place / _HOP).astype(np.intp)] = True
    return has_doubt


class Segment:
    """Some hops that share one set of templates. Places in it count from its ``first`` sample."""

    def __init__(self, whole: FirstPass, start: int, doubted: Indices, is_clean: Mask) -> None:
        self.first, self.last = start * _HOP, (start + len(is_clean)) * _HOP
        self.is_clean = is_clean
        self.is_doubted = np.zeros(len(is_clean), bool)
        self.is_doubted[doubted] = True
        self.is_lasting = len(doubted) >= _LASTING
        self.states = whole.states

        within = whole.candidates.between(self.first, self.last)
        self.candidates = within.moved(-self.first)

        frames = slice(self.first // FRAME, self.last // FRAME)
        self.pooled_logits = np.log(pooled_odds(whole.beat[frames]))
        # Templates gain from a noisy lead long after the networks have ceased to.
        self.lead_weight = lead_weights(whole.quality[:MOST_LEADS, frames]) ** 0.25
        bands = whole.band[:MOST_LEADS, self.first : self.last]
        self.signal = doubled(bands, self.candidates.place[self.candidates.logit > 0])

    def decide(self, t_ref: float) -> Candidates:
        """The beats by the `lattice`, or the networks' where nothing recurs."""
        lattice = self.lattice(t_ref)
        return self.candidates if lattice is None else self._beats_of(lattice, t_ref)

    def lattice(self, t_ref: float) -> Lattice | None:
        """Learn from the networks' beats, and where doubt lasts, again from those so found."""
        lattice = self._lattice(self.candidates)
        if lattice is None or not self.is_lasting:
            return lattice
        better = self.merged(self.candidates, self._beats_of(lattice, t_ref), t_ref)
        return self._lattice(better) or lattice

    def merged(self, old: Candidates, new: Candidates, t_ref: float) -> Candidates:
        """``new`` in the doubted hops, and ``old`` elsewhere. No beat is lost at a border."""
        before, after = self._doubted_beside(old.place)
        is_at_border = before != after
        is_outside = ~(before | after)
        is_sure = old.logit > _SURE
        old = old.where(is_outside | (is_at_border & is_sure))
        before, after = self._doubted_beside(new.place)
        return _likeliest_of(old, new.where(before | after), t_ref)

    def _beats_of(self, lattice: Lattice, t_ref: float) -> Candidates:
        likeliest, chance = lattice.beats(t_ref)
        place = lattice.time[likeliest] * RATE
        return Candidates(place, logit(chance.clip(1e-7, 1 - 1e-7)))

    def _lattice(self, found: Candidates) -> Lattice | None:
        """Every hypothesis of a beat, by the templates and the rhythm of the ``found`` ones."""
        is_in_ecg = at_places(self.states.no_ecg, found.place + self.first) < 0
        beats = found.where((found.logit > 0) & is_in_ecg)
        if len(beats.place) < _FEWEST:
            return None
        # Beats in noise count for little, and for less if there are enough clean ones.
        is_clean = at_places(self.is_clean, beats.place, _HOP)
        is_sure = _surest(beats.logit)
        has_clean_beats = np.count_nonzero(is_clean & is_sure) >= 20
        weight = np.where(is_clean, 1, 0.1 if has_clean_beats else 0.25)
        own = learn_templates(
            self.signal, self.lead_weight, beats.place, weight * is_sure, is_clean
        )
        if not len(own.share):
            return None
        hypotheses = self._hypotheses(own)
        if not len(hypotheses.place):
            return None
        in_chunk = hypotheses.place + self.first
        states = [at_places(state, in_chunk) for state in self.states]
        evidence = evidence_for(hypotheses, len(own.share), *states)

        time, offered = own.place / RATE, hypotheses.place / RATE
        expected = rhythm.expected_intervals(time)
        if self.is_lasting:
            prior = _WARY * np.append(own.share, 0.05)[hypotheses.shape]
            score = Lattice.score_of(evidence) + np.log(prior)
            expected = rhythm.tracked_intervals(time, expected, is_clean, offered, score)
        weight = np.where(is_clean, 1, 2 * weight * expit(beats.logit) ** 2)
        n_shapes = len(own.share) + 1  # with one for any new shape
        density = rhythm.interval_density(time, own.shape, weight, expected, n_shapes)
        return Lattice(
            offered, hypotheses.shape, evidence, np.interp(offered, time, expected), density
        )

    def _hypotheses(self, own: OwnBeats) -> Hypotheses:
        """Where a template fits; and the networks' candidates, whose shape may be a new one."""
        is_searched = widened(self.is_doubted, 1)
        fits = template_fits(self.signal, self.lead_weight, own, is_searched.nonzero()[0])
        fit_logit = at_places(self.pooled_logits, fits.place, FRAME)
        matched = Hypotheses(fits.place, fits.shape, fit_logit, fits.log_ratio, fits.gain)
        matched = matched.where(fits.log_ratio + fit_logit.clip(-12, 8) > _FAINT)

        others = self.candidates.where(at_places(is_searched, self.candidates.place, _HOP))
        n = len(others.place)
        new_shape = np.full(n, len(own.share))
        unmatched = Hypotheses(
            place=others.place,
            shape=new_shape,
            logit=others.logit,
            log_ratio=np.zeros(n),
            gain=np.ones(n),
        )

        columns = zip(matched, unmatched, strict=True)
        both = Hypotheses._make(map(np.concatenate, columns))
        return both.where(both.place.argsort(kind="stable"))

    def _doubted_beside(self, place: Floats) -> tuple[Mask, Mask]:
        before = at_places(self.is_doubted, place - _BORDER, _HOP)
        return before, at_places(self.is_doubted, place + _BORDER, _HOP)
