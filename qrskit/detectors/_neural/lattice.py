"""Every hypothesis of a beat, the evidence for it, and its chance given all the others.

It is a conditional random field: a linear score for each hypothesis, and the person's own density
for the interval between two.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from qrskit._kernels.neural.sequence import posterior
from qrskit._leads.band import Band
from qrskit._network.weights import shipped
from qrskit.detectors._neural.first_pass import Floats, Indices, non_maximum_suppression
from qrskit.detectors._neural.rhythm import PAUSE

_ONE_BEAT = 0.1  # seconds within which hypotheses are of the same beat


class Hypotheses(NamedTuple):
    """That there is a beat of some ``shape`` at a ``place``. The last shape is any new one."""

    place: Floats
    shape: Indices
    logit: Floats
    """The networks'."""
    log_ratio: Floats
    """Of the likelihoods with and without the template."""
    gain: Floats
    """At which the template fits."""

    def where(self, which: NDArray[np.bool_] | Indices) -> "Hypotheses":
        return Hypotheses._make(column[which] for column in self)


class EvidenceWeights(NamedTuple):
    """What each piece of evidence adds to a hypothesis's log-odds."""

    # Of a beat that has one of the person's templates:
    known: float  # to start from
    known_if_readable: float
    known_logit: float  # the networks' logit, as far as the signal is readable
    known_certainty: float  # what that logit has beyond 4
    fit: float  # the template's log-likelihood ratio, from 0 to 8
    close_fit: float  # and from 8 to 30
    smallness: float  # the logarithm of its gain, below 1
    # Of a beat that only the networks see:
    new: float  # to start from
    new_logit: float
    new_certainty: float
    new_if_readable: float  # In noise, most new shapes are noise,
    new_in_tachycardia: float  # but a tachycardia that begins there has no template yet.


def evidence_for(
    hypotheses: Hypotheses, n_templates: int, unreadable: Band, no_ecg: Band, tachyarrhythmia: Band
) -> Floats:
    """A row for each hypothesis, with a column for each of `EvidenceWeights`."""
    known = hypotheses.shape < n_templates
    new = ~known
    logit = hypotheses.logit.clip(-8, 4)
    certainty = hypotheses.logit.clip(4, 12) - 4
    readable = expit(-np.maximum(unreadable, no_ecg) / 2 - 0.5)
    columns = {
        "known": known,
        "known_if_readable": known * readable,
        "known_logit": known * logit * readable,
        "known_certainty": known * certainty,
        "fit": hypotheses.log_ratio.clip(0, 8),
        "close_fit": hypotheses.log_ratio.clip(8, 30) - 8,
        "smallness": np.log(hypotheses.gain.clip(max=1)),
        "new": new,
        "new_logit": new * logit,
        "new_certainty": new * certainty,
        "new_if_readable": new * readable,
        "new_in_tachycardia": new * expit(tachyarrhythmia + 1),
    }
    return np.array([columns[name] for name in EvidenceWeights._fields]).T


class Lattice(NamedTuple):
    """The hypotheses in order of ``time``, in seconds, and the rhythm."""

    time: Floats
    shape: Indices
    evidence: Floats
    expected: Floats
    """The interval, at each hypothesis."""
    density: Floats
    """As `interval_density` gives it."""

    @staticmethod
    def score_of(evidence: Floats) -> Floats:
        """Each hypothesis's log-odds, on its own."""
        return evidence.dot(shipped().coefficients("second_pass", EvidenceWeights))

    def chances(self, t_ref: float) -> Floats:
        """Each hypothesis's probability among all sequences."""
        chance = np.empty(len(self.time))
        odds = np.exp(self.score_of(self.evidence).clip(-40, 40))
        posterior(self.time, self.shape, odds, self.expected, self.density, PAUSE, t_ref, chance)
        return chance

    def beats(self, t_ref: float) -> tuple[Indices, Floats]:
        """The likeliest hypothesis of each possible beat, and the summed chance of all of them."""
        return non_maximum_suppression(self.time, self.chances(t_ref), t_ref, _ONE_BEAT)
