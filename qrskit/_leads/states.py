"""The state of each lead over a whole recording, and which lead is best at each moment."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._core.source import Source
from qrskit._core.spans import NO_SPANS, Spans, touches, union
from qrskit._leads.band import BLOCK, RATE, Band, Chunk, chunks, unbridged
from qrskit._leads.interference import without_interference
from qrskit._leads.logits import Logits, quality, read_logits

Floats = NDArray[np.float64]

USABLE = 0.45
"""A lead with this share of the best one's quality is as good for timing beats."""

_HALF_A_COMPLEX = 0.04  # seconds


class States(NamedTuple):
    """One lead's `Logits` in each block of 0.64 s, and its gaps."""

    unreadable: Band
    no_ecg: Band
    tachyarrhythmia: Band
    peak: Band
    height: Band
    gaps: Spans

    @classmethod
    def of_chunk(cls, logits: Logits, chunk: Chunk) -> list[States]:
        """Of each lead, from the chunk's start to its stop."""
        start = (chunk.start - chunk.first) // BLOCK
        stop = (chunk.stop - chunk.first) // BLOCK
        own = logits.blocks(start, stop)
        return [cls.of_lead(own, lead) for lead in range(len(own.gaps))]

    @classmethod
    def of_lead(cls, logits: Logits, lead: int) -> States:
        return cls(
            logits.unreadable[lead],
            logits.no_ecg[lead],
            logits.tachyarrhythmia[lead],
            logits.peak[lead],
            logits.height[lead],
            logits.gaps[lead],
        )

    @classmethod
    def joined(cls, parts: Sequence[States]) -> States:
        if len(parts) == 1:
            return parts[0]
        no_blocks = np.empty(0, np.float32)
        nothing = cls._make([no_blocks] * 5 + [NO_SPANS])
        *rows, gaps = zip(nothing, *parts, strict=True)
        return cls._make([*map(np.concatenate, rows), union(*gaps)])


def states_of(source: Source) -> list[States]:
    """Of each lead. The networks run only if no earlier stage has run them."""
    if not all("states" in lead.memo for lead in source.leads):
        cleaned = without_interference(source)
        parts = [
            States.of_chunk(read_logits(cleaned, chunk.first, chunk.last), chunk)
            for chunk in chunks(source)
        ]
        remember(source, parts)
    return [lead.memo["states"] for lead in source.leads]


def remember(source: Source, parts: Sequence[Sequence[States]]) -> None:
    """Keep the leads' states in each chunk for later stages."""
    for number, lead in enumerate(source.leads):
        lead.memo["states"] = States.joined([part[number] for part in parts])


def block_of(source: Source, position: Floats) -> NDArray[np.intp]:
    """The block in which each of some samples lies."""
    last = math.ceil(source.n_samples * RATE / source.rate / BLOCK) - 1
    block = (position * (RATE / source.rate / BLOCK)).astype(np.intp)
    return np.minimum(np.maximum(block, 0), last)


def quality_at(source: Source, position: Floats) -> Band:
    """A row for each lead, with its `quality` at each position: 0 in a gap."""
    block, reach = block_of(source, position), _HALF_A_COMPLEX * source.rate
    rows = np.empty((len(source.leads), len(position)), np.float32)
    for row, states in zip(rows, states_of(source), strict=True):
        row[:] = quality(states.unreadable[block], states.no_ecg[block])
        gaps = unbridged(states.gaps, source.rate)
        row[touches(gaps, position - reach, position + reach)] = 0
    return rows


def ranking(qualities: Band) -> NDArray[np.intp]:
    """The leads from the best overall to the worst."""
    totals = qualities.sum(axis=1, dtype=np.float64)
    return np.argsort(-totals, kind="stable")


def is_usable(qualities: Band) -> NDArray[np.bool_]:
    """Whether each lead is nearly as good as the best one, at each moment."""
    return qualities >= USABLE * qualities.max(axis=0)


def lead_weights(qualities: Band) -> Band:
    """How much each lead counts at each moment, up to 1: inversely to the power of its noise."""
    best = qualities.max(axis=0) + np.float32(1e-30)
    return (qualities / best) ** 2


def timing_lead(qualities: Band) -> NDArray[np.int16]:
    """The lead to time each beat in: the best one overall that is usable at that beat.

    Every change of lead costs precision, so one is kept for as long as it will do.
    """
    order = ranking(qualities)
    first_usable = is_usable(qualities)[order].argmax(axis=0)
    return order[first_usable].astype(np.int16)


def leads_of(source: Source, beats: Beats) -> NDArray[np.int16]:
    """Each beat's timing lead: the column ``lead``, if that is about these leads."""
    if not source.others:
        return np.zeros(len(beats), np.int16)
    lead = beats.columns.get("lead")
    is_numbered = lead is not None and lead.dtype.kind in "iu"
    numbers = range(len(source.leads))
    if is_numbered and np.isin(beats.lead, numbers).all():
        return beats.lead.astype(np.int16, copy=False)
    return timing_lead(quality_at(source, beats.position))


def main_lead(source: Source, beats: Beats) -> int:
    """The lead that times most of the beats."""
    return int(np.bincount(leads_of(source, beats), minlength=1).argmax())


def with_lead(beats: Beats) -> Beats:
    """With the column ``lead``, which the beats of `Leads` have even if there is only one."""
    if "lead" in beats.columns:
        return beats
    return beats._with(lead=np.zeros(len(beats), np.int16))
