"""The last minutes of a live signal, and what the networks made of them."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._core.source import Source
from qrskit._core.spans import NO_SPANS, Spans, as_spans, clipped, union
from qrskit._leads.band import BLOCK, FRAME, FRAMES_A_BLOCK, RATE, Band
from qrskit._leads.episodes import fused_states
from qrskit._leads.interference import Interference, interference_of, without_interference
from qrskit._leads.logits import Logits, blank_logits, quality, read_logits, shows_beat
from qrskit._leads.states import States
from qrskit._network.network import Network

REMEMBERED = 240
"""Blocks, or 2.5 minutes: enough to recall the person's clean beats through a burst of noise."""
WINDOW = 12
"""The latest blocks, which the networks judge anew whenever the signal has grown."""

NOW = 4
"""The latest blocks, which tell the present state. The last has only begun."""
LOOK_AHEAD = 0.36
"""Seconds of signal after a beat, at least, before it is judged: enough to hold its T wave."""

_SUSPECT = -1.0  # A state's logit above this may be the beginning of an episode.
_SETTLED = 4  # The window's first blocks lack their past, so their earlier logits stay.
_PROBED = 20  # blocks, after which mains hum and pacing spikes are looked for again


class Recent:
    """It holds the blocks from ``first_block`` on, and the samples from ``origin`` to ``stop``."""

    def __init__(self, fs: float, time_scale: float, n_leads: int, own: Network | None) -> None:
        self.fs, self.time_scale, self.rate = fs, time_scale, fs * time_scale
        self.first_block = self.stop = 0
        self.logits = blank_logits(n_leads, 0)._replace(gaps=[NO_SPANS] * n_leads)
        """Their gaps count from the stream's first sample."""
        self._own = own
        self._interference = [Interference()] * n_leads
        self._buffer = np.empty((n_leads, 2 * self._sample_of(REMEMBERED + 2)))
        self._buffer_start = 0

    @property
    def origin(self) -> int:
        return self._sample_of(self.first_block)

    @property
    def n_blocks(self) -> int:
        return self.logits.peak.shape[1]

    @property
    def n_leads(self) -> int:
        return len(self._buffer)

    def extend(self, samples: NDArray[Any]) -> None:
        """Take less than a block of each lead, and judge the window that ends with it."""
        self._store(samples)
        last = math.ceil(self.stop * RATE / self.rate / BLOCK)
        first = max(last - WINDOW, 0)
        is_new_block = last > self.first_block + self.n_blocks
        if is_new_block and (last % _PROBED == 0 or last < _PROBED):
            self._probe(max(last - _PROBED, 0))

        # The signal is taken to end here, as a recording does.
        window = read_logits(self.cleaned(), first * BLOCK, last * BLOCK, self._own)
        seam = first + _SETTLED if first else 0
        oldest = max(last - REMEMBERED, 0)
        old = self.logits.blocks(oldest - self.first_block, seam - self.first_block)
        new = window.blocks(seam - first, last - first)
        self.first_block = oldest
        gaps_by_lead = zip(old.gaps, new.gaps, strict=True)
        gaps = [self._joined(*pair, seam) for pair in gaps_by_lead]
        arrays = zip(old.arrays, new.arrays, strict=True)
        rows = [np.concatenate(pair, axis=1) for pair in arrays]
        self.logits = Logits._make([*rows, gaps])

    def cleaned(self) -> Source:
        """The signal without interference, counted from the stream's first sample."""
        return without_interference(self._source(0))

    def remembered(self) -> Source:
        """The signal from ``origin`` on, with its states, as a stage would have it of a file."""
        source, logits, origin = self._source(self.origin), self.logits, self.origin
        for number, lead in enumerate(source.leads):
            states = States.of_lead(logits, number)
            lead.memo["states"] = states._replace(gaps=states.gaps - origin)
        return source

    def signal_state(self) -> str | None:
        """What the signal is now, in the words of `Stream.state`."""
        if not self.stop:
            return None
        if not self._presence()[:, -FRAMES_A_BLOCK:].any():
            return "missing"
        logits = self.logits.blocks(max(self.n_blocks - NOW, 0), None)
        states = fused_states(logits.unreadable, logits.no_ecg, logits.tachyarrhythmia)
        if states.tachyarrhythmia.mean() > 0:
            return "ventricular_run"
        if states.unreadable.mean() <= 0:
            return "readable"
        return "no_ecg" if states.no_ecg.mean() > 0 else "noisy"

    def qualities(self, position: float) -> Band:
        """Each lead's quality for timing a recent beat. A gap costs far more than its share."""
        unreadable = self.logits.unreadable[:, -NOW:]
        no_ecg = self.logits.no_ecg[:, -NOW:]
        now = quality(unreadable, no_ecg)
        share_present = self._presence().mean(axis=1, dtype=np.float32)
        now = now.min(axis=1) * share_present**8
        place = np.array([(position - self.origin) * RATE / self.rate])
        return now * shows_beat(self.logits.beat, place)[:, 0]

    def is_suspect(self, n_blocks: int) -> bool:
        """Whether the latest blocks may be anything but a readable ECG."""
        unreadable = np.fmin.reduce(self.logits.unreadable[:, -n_blocks:])
        tachyarrhythmia = self.logits.tachyarrhythmia[:, -n_blocks:]
        return bool((np.fmax(unreadable, tachyarrhythmia) > _SUSPECT).any())

    def _presence(self) -> NDArray[np.bool_]:
        """Whether each lead has signal in each of the latest frames that have passed."""
        passed = int(self.stop * RATE / self.rate / FRAME)
        stop = max(passed - self.first_block * FRAMES_A_BLOCK, 1)
        start = max(stop - (NOW - 1) * FRAMES_A_BLOCK, 0)
        return self.logits.present[:, start:stop]

    def state(self) -> dict[str, Any]:
        held = slice(self.origin - self._buffer_start, self.stop - self._buffer_start)
        return {
            "first_block": self.first_block,
            "samples": self._buffer[:, held].copy(),
            "interference": [tuple(each) for each in self._interference],
            "logits": self.logits._asdict(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.first_block = int(state["first_block"])
        self._buffer_start = self.stop = self.origin
        self._store(np.asarray(state["samples"], np.float64))
        self._interference = [
            Interference(tuple(hum), spikes) for hum, spikes in state["interference"]
        ]
        n_blocks = math.ceil(self.stop * RATE / self.rate / BLOCK) - self.first_block
        gaps = [as_spans("gaps", each) for each in state["logits"]["gaps"]]
        self.logits = blank_logits(self.n_leads, n_blocks)._replace(gaps=gaps)
        if not len(gaps) == len(self._interference) == self.n_leads:
            raise ValueError("each lead must have its gaps and its interference")
        for name in Logits._fields[:-1]:
            getattr(self.logits, name)[:] = state["logits"][name]

    def _sample_of(self, block: int) -> int:
        return round(block * BLOCK * self.rate / RATE)

    def _store(self, samples: NDArray[Any]) -> None:
        held, n = self.stop - self._buffer_start, samples.shape[1]
        if held + n > self._buffer.shape[1]:
            dropped = self.origin - self._buffer_start
            self._buffer[:, : held - dropped] = self._buffer[:, dropped:held]
            self._buffer_start, held = self.origin, held - dropped
        self._buffer[:, held : held + n] = samples
        self.stop += n

    def _source(self, zero: int) -> Source:
        """The leads so far, with the sample ``zero`` as their first."""
        leads = [
            Source(
                functools.partial(_stretch, lead, zero - self._buffer_start),
                self.stop - zero,
                self.fs,
                self.time_scale,
                memo={"interference": interference},
            )
            for lead, interference in zip(self._buffer, self._interference, strict=True)
        ]
        return Source.joined(leads)

    def _probe(self, block: int) -> None:
        leads = self._source(self._sample_of(block)).leads
        for lead in leads:
            lead.memo.clear()
        self._interference = [interference_of(lead) for lead in leads]

    def _joined(self, old: Spans, new: Spans, seam: int) -> Spans:
        if not (len(old) or len(new)):
            return NO_SPANS
        sample = self._sample_of(seam)
        before = clipped(old, self.origin, sample)
        after = clipped(new, sample, self.stop)
        return union(before, after)


def _stretch(lead: NDArray[Any], offset: int, start: int, stop: int) -> NDArray[Any]:
    return lead[start + offset : stop + offset]
