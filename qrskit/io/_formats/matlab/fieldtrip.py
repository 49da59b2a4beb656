"""FieldTrip's raw data: a struct with a matrix of channels by samples for each trial."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit.io._channels import Request
from qrskit.io._formats.matlab.variables import Variables, texts
from qrskit.io._formats.parts import Part, place, without_repeats
from qrskit.io._formats.timing import round_rate
from qrskit.io._lead import Floats, Lead
from qrskit.io._timeline import Event, Timeline

_FIRST_TRIAL = re.compile(r"(.*\.|)trial(?:\{1\})?")


class _Channel(NamedTuple):
    """A row of the trials of a struct, whose fields' names start with ``prefix``."""

    prefix: str
    row: int
    label: str


def fieldtrip_structs(variables: Variables) -> list[str]:
    """How the names of the fields start, for each struct of trials."""
    prefixes = (found[1] for found in map(_FIRST_TRIAL.fullmatch, variables) if found)
    return [prefix for prefix in prefixes if _has_trials(variables, prefix)]


def _has_trials(variables: Variables, prefix: str) -> bool:
    trials, times = _cells(variables, prefix, "trial"), _cells(variables, prefix, "time")
    if not (trials and times and isinstance(variables.get(f"{prefix}label"), str | list)):
        return False
    # One vector may as well hold the trial's number for each sample of another.
    is_vector = len(trials) == 1 and np.ndim(trials[0]) == 1
    return not is_vector and np.shape(trials[0])[-1:] == (np.size(times[0]),)


def fieldtrip_leads(request: Request, variables: Variables) -> list[Lead]:
    """The channels, each with its trials where they lay in the recording."""
    channels = [
        _Channel(prefix, row, label)
        for prefix in fieldtrip_structs(variables)
        for row, label in enumerate(texts(variables[f"{prefix}label"]))
    ]
    picked = request.pick({index: channel.label for index, channel in enumerate(channels)})
    return [_lead(request, variables, channels[index]) for index in picked]


def _lead(request: Request, variables: Variables, channel: _Channel) -> Lead:
    prefix = channel.prefix
    n_channels = len(texts(variables[f"{prefix}label"]))
    matrices = _cells(variables, prefix, "trial")
    # Time-locked data has one array of trials by channels by samples.
    matrices = list(matrices[0]) if np.ndim(matrices[0]) == 3 else matrices
    trials = [row for matrix in matrices for row in _rows(matrix, channel.row, n_channels)]
    times = [np.ravel(cell) for cell in _cells(variables, prefix, "time")]
    if not (fs := float(variables.get(f"{prefix}fsample", 0))):
        fs = round_rate((len(times[0]) - 1) / float(times[0][-1] - times[0][0]), 1e-6)

    onsets = _onsets(variables.get(f"{prefix}sampleinfo"), times, trials, fs)
    parts = without_repeats(map(Part, onsets, trials), fs)
    durations = np.array([len(part.samples) / fs for part in parts])
    starts = place(request.path, [part.onset for part in parts], durations, fs)

    def events() -> list[Event]:
        if len(trials) == 1 or len(parts) != len(trials):
            return []
        # Where trials overlap, a part has only the end of its trial.
        stops = starts + durations
        labels = _trial_labels(variables.get(f"{prefix}trialinfo"), len(trials))
        return [
            Event(stop - len(trial) / fs, stop, label)
            for stop, trial, label in zip(stops, trials, labels, strict=True)
        ]

    runs, timeline = [part.samples for part in parts], Timeline(events=events)
    firsts = np.round(starts * fs)
    return Lead.of(request.path, channel.label, fs, runs, starts=firsts, timeline=timeline)


def _cells(variables: Variables, prefix: str, field: str) -> list[Any]:
    """The arrays in a field. A cell array of one is loaded as its content."""
    name, cells = prefix + field, list[Any]()
    if isinstance(variables.get(name), np.ndarray):
        return [variables[name]]
    while (cell := f"{name}{{{len(cells) + 1}}}") in variables:
        cells.append(variables[cell])
    return cells


def _rows(matrix: Any, row: int, n_channels: int) -> list[NDArray[Any]]:
    """A channel's trials in a matrix: one, but every row where that channel is the only one."""
    rows = np.atleast_2d(matrix)
    if n_channels == 1:
        return list(rows)
    if len(rows) != n_channels:
        raise ValueError(f"a trial has {len(rows)} rows for {n_channels} labels")
    return [rows[row]]


def _onsets(sample_info: Any, times: list[Floats], trials: list[Any], fs: float) -> Floats:
    """When each trial began, in seconds: NaN if the struct does not say."""
    if np.size(sample_info) == 2 * len(trials):
        first, last = np.reshape(sample_info, (-1, 2)).astype(np.float64).T
        # After resampling, it may still count the samples of the original.
        if np.array_equal(last - first + 1, list(map(len, trials))):
            return first / fs
    # Times mostly count from each trial's own trigger. Those that run on are the recording's.
    if len(times) == len(trials):
        first, last = np.array([(own[0], own[-1]) for own in times], np.float64).T
        if np.all(first[1:] > last[:-1]):
            return first
    return np.full(len(trials), np.nan)


def _trial_labels(trial_info: Any, n_trials: int) -> list[str]:
    """The first column of ``trialinfo``, which is by custom the trigger's code; else numbers."""
    info = np.asarray(trial_info)
    if info.dtype.kind in "iuf" and info.ndim and len(info) == n_trials:
        return [f"{code:g}" for code in info.reshape(n_trials, -1)[:, 0]]
    return [f"trial {number + 1}" for number in range(n_trials)]
