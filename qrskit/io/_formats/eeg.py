"""MNE's ``Raw``, and the BrainVision, FIF and EEGLAB files that MNE opens as one."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from qrskit.io._channels import Request
from qrskit.io._formats.extra import library
from qrskit.io._formats.matlab.variables import check_matlab
from qrskit.io._formats.parts import blanked, runs_around
from qrskit.io._formats.triggers import trigger_events
from qrskit.io._lead import BLOCK_VALUES, Floats, Lead, blaming, log, peek
from qrskit.io._packed import GZIP, check_gzip
from qrskit.io._timeline import Event, Timeline

_MAX_CHANNELS = 4096
_MAX_HEADER_BYTES = 2**22
_JOIN = re.compile(r"New Segment|(?:EDGE )?boundary$")
_SKIP = "bad_acq_skip"
_SUMMED_TRIGGERS = ("STI101", "STI 014")  # Other trigger channels hold one bit of these.


def open_brainvision(path: Path, request: Request) -> list[Lead]:
    """Leads of the recording whose header is ``path``."""
    header = peek(path, _MAX_HEADER_BYTES + 1)
    counts = re.findall(rb"(?i)NumberOfChannels *= *(\d+)", header)
    if len(header) > _MAX_HEADER_BYTES or any(float(n) > _MAX_CHANNELS for n in counts):
        raise ValueError(
            f"{path} is past the limit of {_MAX_CHANNELS:,} channels, or of "
            f"{_MAX_HEADER_BYTES:,} bytes of header."
        )
    load = partial(_load, path, "read_raw_brainvision", "a BrainVision recording")
    try:
        raw = load()
    except (OSError, ValueError) as error:
        raw = None
        with suppress(OSError, ValueError):
            raw = load(overrides={"marker_fname": False})
        if raw is None:
            raise
        log.warning("%s: leaving out its markers, which cannot be read. %s", path, error)
    # The file has the time on the laboratory's wall, which MNE calls UTC.
    return raw_leads(raw, request, zone=None)


def open_fif(path: Path, request: Request) -> list[Lead]:
    """Leads of a FIF file of continuous data."""
    if peek(path, 2) == GZIP:
        check_gzip(path)
    return raw_leads(_load(path, "read_raw_fif", "a continuous FIF recording"), request)


def open_eeglab(path: Path, request: Request) -> list[Lead]:
    """Leads of an EEGLAB data set of continuous data."""
    check_matlab(path)
    raw = _load(path, "read_raw_eeglab", "a continuous EEGLAB recording")
    return raw_leads(raw, request, zone=None)


def _load(path: Path, function: str, what: str, **options: Any) -> Any:
    mne = library("mne", path, what)
    with blaming(path, f"is corrupt, or is not {what}"):
        return getattr(mne.io, function)(path, preload=False, verbose="error", **options)


def raw_leads(raw: Any, request: Request, zone: tzinfo | None = UTC) -> list[Lead]:
    """The leads in volts, sample for sample as MNE counts them."""
    labels, kinds = dict(enumerate(raw.ch_names)), raw.get_channel_types()
    picked = request.pick(labels, ecgs=[index for index in labels if kinds[index] == "ecg"])
    annotations = _annotations(raw)
    triggers = [index for index in labels if kinds[index] == "stim"]
    triggers.sort(key=lambda index: labels[index] not in _SUMMED_TRIGGERS)

    def events() -> list[Event]:
        # Annotations are mostly made from the triggers, which would then count twice.
        if not triggers or not all(_is_break(event) for event in annotations):
            return annotations
        (trigger,) = _leads(request.path, raw, triggers[:1], annotations, Timeline())
        return annotations + trigger_events(trigger)

    timeline = Timeline(partial(_start_time, raw, zone), events)
    return _leads(request.path, raw, picked, annotations, timeline)


def _annotations(raw: Any) -> list[Event]:
    """The annotations, counted from the first sample that a crop has left."""
    events = []
    for mark in raw.annotations:
        start, label = float(mark["onset"] - raw.first_time), str(mark["description"])
        # The duration of EEGLAB's boundary is that of the samples that were cut out.
        duration = 0.0 if _JOIN.match(label) else float(mark["duration"])
        events.append(Event(start, start + duration, label))
    return events


def _is_break(event: Event) -> bool:
    return bool(_JOIN.match(event.label)) or event.label.lower().startswith((_SKIP, "bad boundary"))


def _start_time(raw: Any, zone: tzinfo | None) -> datetime | None:
    if not (measured := raw.info["meas_date"]):
        return None
    start: datetime = measured.replace(tzinfo=zone) + timedelta(seconds=raw.first_time)
    if zone and (offset := raw.info.get("utc_offset")):
        with suppress(ValueError):
            return start.astimezone(datetime.strptime(offset, "%z").tzinfo)
    return start


def _leads(
    path: Path, raw: Any, picked: list[int], annotations: list[Event], timeline: Timeline
) -> list[Lead]:
    fs = raw.info["sfreq"]
    # MNE fills an acquisition skip with zeros.
    missing = [(e.start, e.stop) for e in annotations if e.label.lower().startswith(_SKIP)]
    missing = [(start, stop) for start, stop in missing if start < stop]
    missing += blanked((e.start for e in annotations if _JOIN.match(e.label)), fs)
    starts, stops = runs_around(missing, fs, int(raw.n_times)).T

    @lru_cache(1)
    def block(start: int, stop: int) -> Any:
        with blaming(path, "is truncated or corrupt"):
            return raw.get_data(picked, start, stop, verbose="error")

    def fill(row: int, run: int, start: int, out: Floats) -> None:
        start += int(starts[run])
        out[:] = block(start, start + len(out))[row]

    options: dict[str, Any] = {"block": BLOCK_VALUES // len(raw.ch_names), "timeline": timeline}
    return [
        Lead(path, raw.ch_names[index], fs, partial(fill, row), stops - starts, starts, **options)
        for row, index in enumerate(picked)
    ]
