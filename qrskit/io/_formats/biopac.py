"""BIOPAC's AcqKnowledge files, through bioread."""

from pathlib import Path

from qrskit.io._channels import Request
from qrskit.io._formats.extra import library
from qrskit.io._lead import Lead, blaming, peek
from qrskit.io._packed import check_deflated, check_unpacked

_FAULT = "is truncated, or is not an AcqKnowledge file"


def open_biopac(path: Path, request: Request) -> list[Lead]:
    """Leads of an .acq file, each at its own rate."""
    bioread = library("bioread", path, "a BIOPAC AcqKnowledge file")
    # The third to sixth bytes are a small revision number, in either byte order.
    if peek(path, 4, 2).count(0) != 3:
        raise ValueError(f"{path} {_FAULT}.")
    with blaming(path, _FAULT):
        headers = bioread.reader.Reader.read_headers(str(path))
    if (file := headers.datafile) is None:
        raise ValueError(f"{path} {_FAULT}.")
    labels = {index: channel.name.strip() for index, channel in enumerate(file.channels)}
    picked = request.pick(labels)
    check_unpacked(path, sum(file.channels[index].data_length for index in picked))
    with blaming(path, _FAULT):
        if file.is_compressed:
            for part in (headers.channel_compression_headers[index] for index in picked):
                check_deflated(path, part.compressed_data_offset, part.compressed_data_len)
        elif sum(channel.data_length for channel in file.channels) > path.stat().st_size:
            raise ValueError("its header promises more samples than it holds")
        channels = bioread.read(str(path), channel_indexes=picked).channels
        return [
            Lead.of(path, labels[i] or str(i), channels[i].samples_per_second, [channels[i].data])
            for i in picked
        ]
