"""The headers that particular programs write above a table."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple

from qrskit.io._timeline import SPREADSHEET_EPOCH, from_days

# LabChart starts every block with lines such as "Interval=<tab>2 ms".
SETTING = re.compile(r"^([A-Za-z]{1,20})=[\t,;](.*)\n?", re.MULTILINE)
_BLOCK_DAY = re.compile(r"#?ExcelDateTime=[\t,;](\d+(?:[.,]\d+)?(?:e\+?\d{1,3})?)", re.IGNORECASE)
_N_CHANNELS = re.compile(r"(\d{1,3}) channels?[\s,;]*")
_CHANNEL_ROW = re.compile(r"(?:(?!CH)(\w*)[\s,;]++)?(?:CH\d+[\s,;]*)+")
_LENGTHS = re.compile(r"[\s,;]*(?:\d{1,12}\b(?: samples)?[\s,;]*)+")


class Header(NamedTuple):
    """A table's first lines with the header commented out, and what the header says.

    ``titles`` name the last columns, which are signals, and ``time`` any before them.
    ``settings`` are those of LabChart's that all its blocks must share.
    """

    lines: list[str]
    titles: list[str]
    time: str = "time"
    settings: dict[str, str] | None = None


def find_header(lines: list[str]) -> Header:
    """The header of AcqKnowledge or of LabChart, or else one that says nothing."""
    return _acqknowledge(lines) or _labchart(lines) or Header(lines, [])


def opensignals_labels(lines: list[str]) -> list[str]:
    """The columns of an OpenSignals file, each channel with its sensor: ``A2 (ECG)``."""
    with suppress(ValueError, LookupError, TypeError):
        labels = []
        for device in _opensignals_devices(lines):
            sensors = dict(zip(device["label"], device["sensor"], strict=False))
            for name in device["column"]:
                labels.append(f"{name} ({sensors[name]})" if name in sensors else str(name))
        return labels
    return []


def device_start(lines: Sequence[str]) -> datetime | None:
    """The start that a header of LabChart or of OpenSignals gives."""
    if day := block_day(lines):
        return from_days(day, SPREADSHEET_EPOCH)
    for device in _opensignals_devices(lines):
        if device.get("date") and device.get("time"):
            fraction = ".%f" if "." in device["time"] else ""
            written = f"{device['date']} {device['time']}"
            return datetime.strptime(written, f"%Y-%m-%d %H:%M:%S{fraction}")
    return None


def block_day(lines: Sequence[str]) -> float | None:
    """When a block of LabChart's began, in a spreadsheet's days."""
    found = next(filter(None, map(_BLOCK_DAY.match, lines)), None)
    return float(found[1].replace(",", ".")) if found else None


def _opensignals_devices(lines: Sequence[str]) -> list[dict[str, Any]]:
    for line in lines:
        if line.startswith("# {"):
            with suppress(ValueError, TypeError, AttributeError, RecursionError):
                devices = json.loads(line[1:]).values()
                return sorted(devices, key=lambda device: device.get("position"))
    return []


def _acqknowledge(lines: list[str]) -> Header | None:
    """A line for each channel's name and unit; then may come CH1, CH2 ... and their lengths."""
    for at, line in enumerate(lines[:8]):
        if at and (count := _N_CHANNELS.fullmatch(line)) and "/sample" in lines[at - 1]:
            stop = at + 1 + 2 * int(count[1])
            texts = [text.strip(" \t,;") for text in lines[at + 1 : stop]]
            pairs = zip(texts[::2], texts[1::2], strict=False)
            titles = [f"{name} [{unit}]" if unit else name for name, unit in pairs]
            top, lengths = [*lines[stop : stop + 2], "", ""][:2]
            if row := _CHANNEL_ROW.fullmatch(top):
                counts = re.findall(r"\d+", lengths) if _LENGTHS.fullmatch(lengths) else [-1]
                # Samples may be whole numbers too, but then they do not count the rows.
                stop += 1 + (max(map(int, counts)) >= sum(map(bool, lines[stop + 2 :])))
            unit = row[1].lower() if row and row[1] else "time"
            return Header([*lines[:at], *"#" * (stop - at), *lines[stop:]], titles, unit)
    return None


def _labchart(lines: list[str]) -> Header | None:
    found = {at: match for at, line in enumerate(lines) if (match := SETTING.match(line))}
    starts = [at for at, match in found.items() if match[1] == "Interval"]
    stop = starts[1] if len(starts) > 1 else len(lines)
    said = {match[1]: match[2].rstrip("\t,; ") for at, match in found.items() if at < stop}
    settings = {key: said[key] for key in ("Interval", "ChannelTitle") if key in said}
    if not settings:
        return None
    text = said.get("ChannelTitle", "")
    titles = text.split(max("\t;,", key=text.__contains__)) if text else []
    first = [f"#{line}" if at in found else line for at, line in enumerate(lines[:stop])]
    return Header(first, [title.strip() for title in titles], settings=settings)
