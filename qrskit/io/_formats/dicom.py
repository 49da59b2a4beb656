"""DICOM waveforms, through pydicom.

A file has multiplex groups, each of which is some channels at one rate, from an offset in time.
One lead may be spread over several groups, or be repeated in them.
"""

import re
import warnings
from collections import Counter, defaultdict
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qrskit.io._channels import Request
from qrskit.io._formats.extra import library
from qrskit.io._formats.parts import Part, place, without_repeats
from qrskit.io._lead import VOLTS, Floats, Lead, blaming
from qrskit.io._packed import check_deflated
from qrskit.io._timeline import Event, Timeline

_FAULT = "is truncated, or is not a DICOM waveform"
_META_START = 144  # After the preamble, the magic, and the length of the file's meta information.
_TAGS = (
    *("Modality", "WaveformSequence", "WaveformAnnotationSequence", "AcquisitionDateTime"),
    *("ContentDate", "ContentTime", "TimezoneOffsetFromUTC"),
)


class _Channel(NamedTuple):
    """What is the same lead in every group. ``namesake`` counts those of its label in a group."""

    label: str
    fs: float
    namesake: int


def open_dicom(path: Path, request: Request) -> list[Lead]:
    """Leads of a DICOM file's recorded waveforms, leaving out derived ones such as median beats."""
    pydicom = library("pydicom", path, "a DICOM file")
    # pydicom warns of every field that bends the standard.
    with blaming(path, _FAULT), warnings.catch_warnings(action="ignore"):
        meta = pydicom.filereader.read_file_meta_info(path)
        if meta.get("TransferSyntaxUID") == pydicom.uid.DeflatedExplicitVRLittleEndian:
            start = _META_START + meta.FileMetaInformationGroupLength
            check_deflated(path, start, path.stat().st_size, raw=True)
        file = pydicom.dcmread(path, specific_tags=list(_TAGS))
        if not file.get("WaveformSequence"):
            raise ValueError(f"{path} is a DICOM file with no waveform, such as an image.")
        found = _channels(pydicom, file)
        channels = list(found)
        parts = [_in_sequence(found[channel], channel.fs) for channel in channels]
        seconds = [
            sum(np.isfinite(part.samples).sum() for part in own) / channel.fs
            for channel, own in zip(channels, parts, strict=True)
        ]
        labels = _labels(channels, seconds)
        ecgs = labels if file.get("Modality") == "ECG" else ()
        # A sample more or less does not make a lead the longest.
        picked = request.pick(labels, ecgs, merit=lambda index: round(seconds[index], 1))
    timeline = Timeline(partial(_start_time, pydicom, file), partial(_events, pydicom, file))

    def lead(index: int) -> Lead:
        fs, runs = channels[index].fs, [part.samples for part in parts[index]]
        onsets = [part.onset for part in parts[index]]
        starts = np.round(fs * place(path, onsets, [len(run) / fs for run in runs], fs))
        label = labels[index] or str(index)
        return Lead.of(path, label, fs, runs, starts=starts, origin=onsets[0], timeline=timeline)

    return list(map(lead, picked))


def _recorded(file: Any) -> list[int]:
    """The groups that were recorded; if all are derived, those."""
    kinds = [group.get("WaveformOriginality") for group in file.WaveformSequence]
    return [g for g, kind in enumerate(kinds) if kind != "DERIVED"] or list(range(len(kinds)))


def _offset(group: Any) -> float:
    """A group's start in seconds, or NaN."""
    offset = group.get("MultiplexGroupTimeOffset")
    return np.nan if offset in (None, "") else float(offset) / 1000


def _channels(pydicom: Any, file: Any) -> dict[_Channel, list[Part]]:
    """Each lead's part in every group that has it, in the unit of the first."""
    parts: dict[_Channel, list[Part]] = defaultdict(list)
    first_units: dict[_Channel, float] = {}
    for index in _recorded(file):
        group, samples = file.WaveformSequence[index], _samples(pydicom, file, index)
        seen = Counter[str]()
        for column, definition in enumerate(group.ChannelDefinitionSequence):
            label = _label(definition)
            channel = _Channel(label, float(group.SamplingFrequency), seen[label])
            seen[label] += 1
            units = definition.get("ChannelSensitivityUnitsSequence") or [{}]
            if volts := VOLTS.get(str(units[0].get("CodeValue")).lower()):
                samples[:, column] *= volts / first_units.setdefault(channel, volts)
            onset = _offset(group) + float(definition.get("ChannelOffset") or 0)
            parts[channel].append(Part(onset, samples[:, column]))
    return parts


def _in_sequence(parts: list[Part], fs: float) -> list[Part]:
    """A lead's parts in order of time, without what a longer one covers."""
    if len(parts) > 1:
        parts = [part for part in map(partial(_unpadded, fs), parts) if part] or parts[:1]
    # A printed layout shows a lead both in its column and as the rhythm strip.
    firsts = np.round([part.onset * fs for part in parts])
    lengths = np.array([len(part.samples) for part in parts])
    stops = firsts + lengths
    kept = [
        part
        for part, first, stop, length in zip(parts, firsts, stops, lengths, strict=True)
        if not np.any((firsts <= first) & (stop <= stops) & (length < lengths))
    ]
    timed = all(np.isfinite(part.onset) for part in kept)
    kept = [part._replace(onset=float(np.nan_to_num(part.onset))) for part in kept]
    if timed:
        kept.sort(key=lambda part: part.onset)
    return without_repeats(kept, fs) or kept[:1]


def _unpadded(fs: float, part: Part) -> Part | None:
    held = np.flatnonzero(np.isfinite(part.samples))
    if not len(held):
        return None
    return Part(part.onset + held[0] / fs, part.samples[held[0] : held[-1] + 1])


def _labels(channels: list[_Channel], seconds: list[float]) -> dict[int, str]:
    """The labels. Of leads that share one the longest keeps it, and the rest are numbered."""
    labels, seen = {}, Counter[str]()
    for index in sorted(range(len(channels)), key=lambda index: -seconds[index]):
        label = channels[index].label
        seen[label] += 1
        labels[index] = f"{label} ({seen[label]})" if label and seen[label] > 1 else label
    return dict(sorted(labels.items()))


def _label(channel: Any) -> str:
    """A channel's label, with ``Lead I (Einthoven)`` as ``I``."""
    sources = channel.get("ChannelSourceSequence") or [{}]
    label = str(sources[0].get("CodeMeaning") or channel.get("ChannelLabel") or "").strip()
    lead = re.fullmatch(r"Lead (\D\w*)(?: \(.*\))?", label)
    return lead[1] if lead else label


def _samples(pydicom: Any, file: Any, group: int) -> Floats:
    samples: Floats = file.waveform_array(group)
    if padding := file.WaveformSequence[group].get("WaveformPaddingValue"):
        counts = pydicom.waveforms.multiplex_array(file, group)
        samples[counts == np.frombuffer(padding, counts.dtype, 1)] = np.nan
    return samples


def _start_time(pydicom: Any, file: Any) -> datetime | None:
    """The time that the groups' offsets count from."""
    with warnings.catch_warnings(action="ignore"):
        text = str(file.get("AcquisitionDateTime") or "")
        if not text and file.get("ContentDate") and file.get("ContentTime"):
            text = f"{file.ContentDate}{file.ContentTime}"
        # The standard lets a time be cut short, down to the year.
        return _date_time(pydicom, file, text) if re.match(r"\d{12}", text) else None


def _date_time(pydicom: Any, file: Any, text: str) -> datetime:
    if not re.search("[+-]", text):
        text = text.strip() + str(file.get("TimezoneOffsetFromUTC") or "")
    found = pydicom.valuerep.DT(text)
    return datetime.combine(found.date(), found.timetz())


def _events(pydicom: Any, file: Any) -> list[Event]:
    """The annotations that have a time, but for those on derived waveforms."""
    events: list[Event] = []
    recorded = _recorded(file)
    with warnings.catch_warnings(action="ignore"):
        for annotation in file.get("WaveformAnnotationSequence") or ():
            index = int(np.ravel(annotation.get("ReferencedWaveformChannels") or 1)[0]) - 1
            if index not in recorded:
                continue
            group = file.WaveformSequence[index]
            times = _annotation_times(pydicom, file, group, annotation)
            names = annotation.get("ConceptNameCodeSequence") or [{}]
            label = str(annotation.get("UnformattedTextValue") or names[0].get("CodeMeaning") or "")
            if "SEGMENT" in str(annotation.get("TemporalRangeType")):
                events += map(partial(Event, label=label), times[::2], times[1::2])
            else:
                events += [Event(time, time, label) for time in times]
    return events


def _annotation_times(pydicom: Any, file: Any, group: Any, annotation: Any) -> list[float]:
    def values(keyword: str) -> list[Any]:
        value = annotation.get(keyword)
        return [] if value in (None, "") else list(np.ravel(value))

    onset, fs = float(np.nan_to_num(_offset(group))), float(group.SamplingFrequency)
    times = [onset + (sample - 1) / fs for sample in values("ReferencedSamplePositions")]
    times += [onset + float(offset) for offset in values("ReferencedTimeOffsets")]
    if (stamps := values("ReferencedDateTime")) and (zero := _start_time(pydicom, file)):
        times += [(_date_time(pydicom, file, str(s)) - zero).total_seconds() for s in stamps]
    return times
