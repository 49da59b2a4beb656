"""Beats whose variability is known, for the tests and for benchmarks/hrv.py."""

import numpy as np

from qrskit import Beats

LF, HF = 800.0, 450.0  # ms², of the beats that `of_known_power` makes
TONES = ([0.1], [0.25])
BROAD = (np.arange(45, 126) / 900, np.arange(144, 343) / 900)  # whole cycles in 15 minutes


def beats_of(rr, symbol=None, **more):
    """Beats with the intervals ``rr`` in seconds, all normal unless ``symbol`` says otherwise."""
    position = 1000 * np.cumsum(np.r_[0.5, rr])
    return Beats(position, 1000, symbol=list(symbol or "N" * len(position)), **more)


def of_known_power(seconds=900, heart_rate=70, frequencies=TONES, seed=0):
    """Each interval is the value, at its end, of sines that share the powers `LF` and `HF`."""
    hertz = np.concatenate(frequencies)
    counts = list(map(len, frequencies))
    amplitude = np.repeat(np.sqrt(2 * np.divide([LF, HF], counts)), counts) / 1000
    phase = np.random.default_rng(seed).uniform(0, 2 * np.pi, len(hertz))

    rr = np.full(round(seconds * heart_rate / 60), 60 / heart_rate)
    now = 0.5
    for index in range(len(rr)):
        for _ in range(3):  # An interval's end depends a little on its length.
            wave = np.sin(2 * np.pi * hertz * (now + rr[index]) + phase)
            rr[index] = 60 / heart_rate + amplitude @ wave
        now += rr[index]
    return beats_of(rr)


def with_ectopic(beats, share, seed=0):
    """A share of the beats come early and are ``V``; the sinus node keeps its time."""
    rng = np.random.default_rng(seed)
    early = rng.choice(np.arange(1, len(beats)), round(share * len(beats)), replace=False)
    position, symbol = beats.position.copy(), beats.symbol.copy()
    position[early] -= 0.35 * (position[early] - position[early - 1])
    symbol[early] = "V"
    return beats.replace(position=position, symbol=symbol)
