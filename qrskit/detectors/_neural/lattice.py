"""Every way in which there could be a beat, with its evidence, and the chance of each."""

from typing import NamedTuple

import numpy as np

from qrskit._kernels.neural.sequence import gather, posterior
from qrskit.detectors._neural.rhythm import PAUSE
from qrskit.detectors._neural.templates import Floats, Indices

# scripts/fit_second_pass.py fits these two, on MIT-BIH with added noise.
WEIGHTS = np.array(
    [
        -1.21,
        -0.04,
        1.42,
        0.64,
        0.31,
        0.42,
        0.14,
        -0.82,
        1.72,
        0.36,
        -1.09,
        0.56,
        1.84,
        0.41,
        0.22,
        2.66,
        4.11,
    ]
)
CEILING = np.array([[-1.25, -0.53, 1.53, 0, 0, 0], [-8.38, 0, 0, 6.37, 11.89, 2.75]])
_CLEAN = 9  # the feature that is a template's share from clean signal


def features(
    logit: Floats, quiet: Floats, ratio: Floats, gain: Floats, clean: Floats, run: Floats
) -> Floats:
    """A row of evidence for each way to be a beat, of which `WEIGHTS` make its log-odds.

    A template has a log-likelihood ``ratio``, a ``gain``, and a share from ``clean`` stretches. A
    candidate of the networks, which may have a shape never seen, has NaN as that share, and
    counts for more within a ``run`` of its like. ``quiet`` goes from 0 in heavy noise to 1.
    """
    known, size = ~np.isnan(clean), np.log(gain)
    doubt, certainty = logit.clip(-8, 4), logit.clip(4, 12) - 4
    template = [known, doubt, certainty, quiet * doubt]
    template += [ratio.clip(max=0), ratio.clip(0, 8), ratio.clip(8, 30) - 8]
    template += [size.clip(min=0), size.clip(max=0), np.nan_to_num(clean)]
    other = [~known, doubt, certainty, quiet, quiet * doubt, run, run**2]
    return np.concatenate([np.array(template) * known, np.array(other) * ~known]).T


class Lattice(NamedTuple):
    """The ways in order of time, and the rhythm: as `posterior` takes them."""

    time: Floats
    shape: Indices
    features: Floats
    expected: Floats
    density: Floats
    ratio: Floats  # the log-likelihood ratio of each way's template, or 0

    def chances(self, score: Floats, t_ref: float) -> tuple[Floats, float]:
        """Each way's probability, given its log-odds ``score``, and the log of the normalizer."""
        out, odds = np.empty(len(self.time)), np.exp(score.clip(-40, 40))
        rhythm = self.expected, self.density, PAUSE, t_ref
        return out, posterior(self.time, self.shape, odds, *rhythm, out)

    def beats(self, t_ref: float) -> tuple[Indices, Floats]:
        """The likeliest way of each possible beat, and the summed chance of all its ways."""
        return thinned(self.time, self.chances(self.features @ WEIGHTS, t_ref)[0], 0.1, t_ref)

    def conditions(self, ways: Indices, chance: Floats) -> Floats:
        """Rows that say how far to believe each beat, for `ceiling`.

        After a row of 1 come the doubt and the templates' fit among the 15 beats around. Then come,
        for all the beats, that fit, their templates' share from clean signal, and the share of the
        commonest template: noise recurs too, but in many shapes, loosely, and is never clean.
        """
        from scipy.ndimage import uniform_filter1d

        time, rows, likely = self.time[ways], np.zeros((6, len(ways))), chance > 0.5
        rows[0], beats = 1, ways[likely]
        if len(beats):
            fit = self.ratio[beats].clip(-30, 30) / 10
            doubt, near = uniform_filter1d([1.001 - chance[likely], fit], 15)
            rows[1:3] = [np.interp(time, time[likely], row) for row in (np.log(doubt), near)]
            whole = [fit, self.features[beats, _CLEAN], self.shape[beats] == 0]
            rows[3:] = np.mean(whole, axis=1, keepdims=True)
        return rows


def ceiling(conditions: Floats, weights: Floats = CEILING) -> Floats:
    """The highest logit to believe: lower than each of two, for local noise and for no heart."""
    return 1 / np.exp(-(weights @ conditions).clip(-3, 9)).sum(axis=0)


def thinned(time: Floats, chance: Floats, reach: float, apart: float) -> tuple[Indices, Floats]:
    """The likeliest that lie ``apart``, each with the summed chance of those within ``reach``."""
    total, likely = np.empty(len(time)), np.flatnonzero(chance > 0.002)
    gather(time, chance, likely[np.argsort(-chance[likely], kind="stable")], reach, apart, total)
    kept = np.flatnonzero(total > 0.01)
    return kept, total[kept].clip(max=1)


def tempered(chance: Floats, limit: Floats | float) -> Floats:
    """``chance``, with its logit bent to stay within ``limit``, since the model can be wrong."""
    chance = chance.clip(1e-7, 1 - 1e-7)
    return 1 / (1 + np.exp(-limit * np.tanh(np.log(chance / (1 - chance)) / limit)))
