"""LabChart's export, which strings all blocks of all channels together in one vector.

What describes them are matrices with a row for each channel and a column for each block.
"""

from datetime import datetime
from functools import partial
from typing import Any

import numpy as np

from qrskit.io._channels import Request
from qrskit.io._formats.matlab.variables import Variables, texts
from qrskit.io._formats.parts import place
from qrskit.io._lead import JOIN, Floats, Lead
from qrskit.io._timeline import Event, Timeline, from_days

_DAY = 86_400
_EPOCH, _EPOCH_DAY = datetime(1970, 1, 1), 719_529  # MATLAB counts days from the year 0.


def is_labchart(variables: Variables) -> bool:
    """Whether a file has the variables of the export."""
    return {"data", "datastart", "dataend", "samplerate"} <= variables.keys()


def labchart_leads(request: Request, variables: Variables) -> list[Lead]:
    """The channels in their units, with each block at its time."""
    labels = dict(enumerate(texts(variables["titles"])))
    data = variables["data"]

    def matrix(name: str) -> Floats:
        return np.reshape(variables[name], (len(labels), -1)).astype(np.float64)

    firsts, lasts, rates = matrix("datastart"), matrix("dataend"), matrix("samplerate")
    held = firsts > 0  # A channel that was off during a block has -1.
    if lasts.max() > len(data):
        raise ValueError("it has fewer samples than its blocks need")
    durations = np.max((lasts - firsts + 1) / np.where(held, rates, np.inf), axis=0)
    days = _block_days(variables, len(durations))
    picked = request.pick(labels)
    onsets = place(request.path, days * _DAY, durations, rates[picked].max() or 1, JOIN)
    timeline = Timeline(partial(_start_time, days[0]), partial(_comments, variables, onsets))

    def block(channel: int, number: int) -> Any:
        if not held[channel, number]:
            return data[:0]
        samples = data[int(firsts[channel, number]) - 1 : int(lasts[channel, number])]
        if "scaleunits" not in variables:
            return samples
        # Only the export with 16-bit samples has a scale.
        offset = matrix("scaleoffset")[channel, number] if "scaleoffset" in variables else 0.0
        return (samples + offset) * matrix("scaleunits")[channel, number]

    def lead(channel: int) -> Lead:
        label, own_rates = labels[channel], np.unique(rates[channel, held[channel]])
        if len(own_rates) != 1:
            raise ValueError(f"channel {label!r} is empty, or changes its rate")
        fs, runs = own_rates[0], [block(channel, number) for number in range(len(onsets))]
        starts = np.round(onsets * fs)
        return Lead.of(request.path, label, fs, runs, starts=starts, timeline=timeline)

    return list(map(lead, picked))


def _block_days(variables: Variables, n_blocks: int) -> Floats:
    """When each block began, in days from 1970: NaN where the file does not say."""
    days = np.ravel(variables.get("blocktimes", ()))
    if days.dtype.kind not in "iuf" or len(days) != n_blocks:
        return np.full(n_blocks, np.nan)
    return np.where(days > 0, days.astype(np.float64) - _EPOCH_DAY, np.nan)


def _start_time(day: float) -> datetime | None:
    return from_days(day, _EPOCH) if np.isfinite(day) else None


def _comments(variables: Variables, onsets: Floats) -> list[Event]:
    if not np.size(variables.get("com", ())):
        return []
    labels, tick_rates = texts(variables["comtext"]), np.ravel(variables["tickrate"])
    events = []
    for _channel, block, tick, _kind, text in np.reshape(variables["com"], (-1, 5)).tolist():
        time = onsets[int(block) - 1] + tick / tick_rates[int(block) - 1]
        events.append(Event(time, time, labels[int(text) - 1]))
    return events
