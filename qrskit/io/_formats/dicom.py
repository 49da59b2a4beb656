"""DICOM waveforms, through pydicom."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from qrskit.io._channels import Request
from qrskit.io._formats.extra import library
from qrskit.io._lead import Lead, blaming
from qrskit.io._packed import check_deflated

_FAULT = "is truncated, or is not a DICOM waveform"
_META_START = 144  # After the preamble, the magic, and the length of the file's meta information.


def open_dicom(path: Path, request: Request) -> list[Lead]:
    """Leads of a DICOM file's recorded waveforms, leaving out derived ones such as median beats."""
    pydicom = library("pydicom", path, "a DICOM file")
    # pydicom warns of every field that bends the standard.
    with blaming(path, _FAULT), warnings.catch_warnings(action="ignore"):
        meta = pydicom.filereader.read_file_meta_info(path)
        if meta.get("TransferSyntaxUID") == pydicom.uid.DeflatedExplicitVRLittleEndian:
            start = _META_START + meta.FileMetaInformationGroupLength
            check_deflated(path, start, path.stat().st_size, raw=True)
        file = pydicom.dcmread(path, specific_tags=["Modality", "WaveformSequence"])
        groups = dict(enumerate(file.get("WaveformSequence", ())))
        if not groups:
            raise ValueError(f"{path} is a DICOM file with no waveform, such as an image.")
        recorded = [g for g in groups if groups[g].get("WaveformOriginality") != "DERIVED"]
        places = [
            (g, column, _label(channel))
            for g in recorded or groups
            for column, channel in enumerate(groups[g].ChannelDefinitionSequence)
        ]
        labels = {index: label for index, (_, _, label) in enumerate(places)}
        picked = request.pick(labels, ecgs=labels if file.get("Modality") == "ECG" else ())
        arrays = {g: _samples(pydicom, file, g) for g in {places[index][0] for index in picked}}

        def lead(index: int) -> Lead:
            g, column, label = places[index]
            origin = float(groups[g].get("MultiplexGroupTimeOffset") or 0) / 1000
            fs = float(groups[g].SamplingFrequency)
            return Lead.of(path, label or str(index), fs, [arrays[g][:, column]], origin=origin)

        return list(map(lead, picked))


def _label(channel: Any) -> str:
    """A channel's label, with ``Lead I (Einthoven)`` as ``I``."""
    sources = channel.get("ChannelSourceSequence") or [{}]
    label = str(sources[0].get("CodeMeaning") or channel.get("ChannelLabel") or "").strip()
    lead = re.fullmatch(r"Lead (\D\w*)(?: \(.*\))?", label)
    return lead[1] if lead else label


def _samples(pydicom: Any, file: Any, group: int) -> Any:
    samples = file.waveform_array(group)
    if padding := file.WaveformSequence[group].get("WaveformPaddingValue"):
        counts = pydicom.waveforms.multiplex_array(file, group)
        samples[counts == np.frombuffer(padding, counts.dtype, 1)] = np.nan
    return samples
