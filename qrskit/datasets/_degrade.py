"""The degradations and the ground truth of Fonseca et al. (2014), to test timing and rejection."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from qrskit._core.beats import Beats
from qrskit._core.checks import Number
from qrskit._core.moving import apart, beats_of, checked
from qrskit._core.recording import Recording
from qrskit._core.source import Source
from qrskit._morphology.published import align_on_grid
from qrskit._morphology.sampling import Floats

_Seed = int | np.random.Generator | None


def clip(recording: Recording, factor: float) -> Recording:
    """Cut off the tops of the complexes, as a saturated amplifier does.

    Parameters
    ----------
    recording : Recording
        An upright lead, with its baseline wander taken out.
    factor : float
        How far the ceiling lies from the median towards the 99.9th percentile. 1 clips nothing.

    Examples
    --------
    >>> clip(Recording([0, 0, 10, 10, 0], fs=128), 0.3).signal
    array([0., 0., 3., 3., 0.])
    """
    Number(0, 1, above=True).check("factor", factor)
    signal, known = _samples(recording)
    if factor < 1 and len(known):
        median, top = np.percentile(known, [50, 99.9])
        np.minimum(signal, median + (top - median) * factor, out=signal, where=np.isfinite(signal))
    return _with_signal(recording, signal)


def add_noise(recording: Recording, snr: float, *, random_state: _Seed = 0) -> Recording:
    """Add white Gaussian noise.

    Parameters
    ----------
    recording : Recording
        Its variance counts as the signal's power, so take out its baseline wander first.
    snr : float
        The signal-to-noise ratio in decibels.
    random_state : int, numpy.random.Generator or None
        The seed.

    Examples
    --------
    >>> noisy = add_noise(Recording([1, -1] * 50_000, fs=128), snr=0)
    >>> round(float(noisy.signal.var()), 1)
    2.0
    """
    Number(-200, 200, unit="decibels").check("snr", snr)
    signal, known = _samples(recording)
    if len(known):
        size = known.std() * 10 ** (-snr / 20)
        signal += np.random.default_rng(random_state).normal(0, size, len(signal))
    return _with_signal(recording, signal)


def decimate(recording: Recording, fs: float) -> Recording:
    """Lower the rate, after a zero-phase low-pass filter at 0.8 of the new Nyquist frequency.

    Parameters
    ----------
    recording : Recording
        Its beats, if any, keep their times.
    fs : float
        The new rate in hertz. The nearest fraction of the old with a denominator of up to 1000
        is used, and the result's ``fs`` says what that came to.

    Examples
    --------
    >>> decimate(Recording(np.zeros(1000), fs=1000, beats=[505]), 100).beats.position
    array([50.5])
    """
    from scipy.signal import firwin, resample_poly

    signal, known = _samples(recording)
    Number(recording.fs / 1000, recording.fs, unit="hertz").check("fs", fs)
    up, down = Fraction(fs / recording.fs).limit_denominator(1000).as_integer_ratio()
    if up < down and len(signal):
        level = known.mean() if len(known) else 0
        taps = firwin(32 * down + 1, 0.8 / down, window=("kaiser", 6))
        signal = resample_poly(signal - level, up, down, window=taps, padtype="edge") + level
    return _with_signal(recording, signal, fs=recording.fs * up / down)


def add_false_positives(
    recording: Recording, share: float, *, random_state: _Seed = 0
) -> Recording:
    """Add mock detections at random samples, to see whether a rejector finds them.

    Parameters
    ----------
    recording : Recording
        It must have beats. Their columns are dropped, and the column ``mock`` is added.
    share : float
        How many to add for each beat: 2 is 200 %.
    random_state : int, numpy.random.Generator or None
        The seed.

    Examples
    --------
    >>> beats = add_false_positives(Recording(np.zeros(999), 128, beats=[100, 200]), 2).beats
    >>> len(beats), beats[~beats.mock].sample
    (6, array([100, 200]))
    """
    beats = beats_of(recording, None)
    n = len(recording.signal)
    taken = np.unique(beats.sample[(beats.sample >= 0) & (beats.sample < n)])
    Number(0, (n - len(taken)) / len(beats) if len(beats) else math.inf).check("share", share)
    rng = np.random.default_rng(random_state)
    mock = rng.choice(n - len(taken), round(share * len(beats)), replace=False)
    mock += np.searchsorted(taken - np.arange(len(taken)), mock, side="right")
    position = np.concatenate([beats.position, mock])
    order = np.argsort(position)
    mixed = Beats(position[order], beats.fs, gaps=beats.gaps, mock=order >= len(beats))
    return recording.replace(beats=mixed)


def ground_truth(
    recording: Recording, beats: Beats | ArrayLike | None = None, *, fs: float = 10_000.0
) -> Beats:
    """Reference times for real beats: cross-correlation on the signal upsampled to 10 kHz.

    Only the signal around the beats is upsampled, a few at a time, so a day's recording needs
    little more memory than it takes itself. There is one template, 200 ms long, so the beats
    should be of one shape. Its largest deflection marks the beat.

    This favours `XCorrLocalizer`, which shares its errors: check against `simulate` too.

    Parameters
    ----------
    recording : Recording
        The signal at its best, with its baseline wander taken out.
    beats : Beats or array-like, optional
        Marks within 60 ms of the complexes. By default, the recording's own.
    fs : float
        The least rate to upsample to, in hertz.

    Returns
    -------
    Beats
        Fractional positions at the recording's rate, with the columns that the marks had. Beats
        within 40 ms of an end are left out: part of their complex is missing.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> recording, truth = simulate(30, fs=250, ectopic=0)
    >>> error = ground_truth(recording, truth.sample).time - truth.time
    >>> bool(abs(error).max() < 0.0005)
    True
    """
    Number(0, 100_000, unit="hertz", above=True).check("fs", fs)
    marks = beats_of(recording, beats)
    source, position = Source.of(recording), marks.position
    if len(marks) and not 0 <= marks[0] <= marks[-1] < source.n_samples:
        raise ValueError(
            f"beats must lie within the signal's {source.n_samples} samples, got positions from "
            f"{marks[0]:g} to {marks[-1]:g}. Check that they are sample indices at this rate."
        )
    # The first passes bring every beat within a few points, which spares the last ones the lags.
    fine = math.ceil(fs / source.fs)
    coarse = min(math.ceil(1000 / source.rate), fine)
    for up, reach in [(coarse, 0.06 * source.rate)] * 2 + [(fine, 2 / coarse)] * 2:
        position = align_on_grid(source, position, up, 0.2 * source.rate, reach)
    inside = np.minimum(position, source.n_samples - 1 - position) >= 0.04 * source.rate
    return marks._with(position, apart(position, source.rate) & inside)


def _with_signal(recording: Recording, signal: Floats, **changes: float) -> Recording:
    """The recording with samples that nobody else holds, which it therefore need not copy."""
    signal.setflags(write=False)
    return recording.replace(signal=signal, feature=None, **changes)


def _samples(recording: Recording) -> tuple[Floats, Floats]:
    """A copy of the signal, and its finite samples."""
    signal = checked(recording).signal.astype(np.float64)
    finite = np.isfinite(signal)
    return signal, signal if finite.all() else signal[finite]
