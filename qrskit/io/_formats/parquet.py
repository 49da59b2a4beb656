"""Parquet tables, through pyarrow."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from qrskit.io._channels import Request
from qrskit.io._formats.extra import library
from qrskit.io._formats.table.layout import MAX_COLUMNS, Layout, column_kinds
from qrskit.io._formats.table.leads import table_leads
from qrskit.io._formats.table.rows import Numbers, Section
from qrskit.io._lead import Floats, Lead, blaming, peek
from qrskit.io._packed import check_unpacked

_FAULT = "is truncated, or is not a Parquet table"
_HEAD_ROWS = 600
_BLOCK_ROWS = 2**17
_MAX_FOOTER_BYTES = 2**25
_MAX_SCHEMA = 16 * MAX_COLUMNS  # It also counts the fields of nested columns, which are not read.
# In Thrift's compact protocol a footer starts with its version, and the length of the schema.
_SCHEMA_LENGTH = re.compile(rb"\x15[\0-\x7f]\x19\xfc([\x80-\xff]*[\0-\x7f])")


def open_parquet(path: Path, request: Request) -> list[Lead]:
    """Leads among a table's columns. The rows' index counts as one."""
    parquet = library("pyarrow.parquet", path, "a Parquet file")
    _check_footer(path)
    with (
        blaming(path, _FAULT),
        parquet.ParquetFile(path, pre_buffer=False, buffer_size=2**20) as file,
    ):
        names = [field.name for field in file.schema_arrow if not field.type.num_fields]
        if len(names) > MAX_COLUMNS:
            raise _too_wide(path)
        if not (n_rows := file.metadata.num_rows) or not names:
            raise ValueError(f"{path} is not a table of samples: it has no rows of numbers.")
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        check_unpacked(path, max(8 * n_rows, sum(group.total_byte_size for group in groups)))
        head = next(file.iter_batches(_HEAD_ROWS, columns=names, use_threads=False))
        columns = [_cells(column.to_pandas()) for column in head.columns]
        labels = ["" if name.startswith("__index_level_") else name for name in names]
        layout = Layout("\t", 0, [], labels, column_kinds(columns), columns, False)

        def parse(numbers: Numbers) -> Iterator[tuple[Section, Floats]]:
            own = [names[column] for column in numbers.wanted]
            for batch in file.iter_batches(_BLOCK_ROWS, columns=own, use_threads=False):
                pairs = zip(numbers.wanted, own, strict=True)
                yield (
                    Section(),
                    np.array([numbers(i, batch[name].to_pandas()) for i, name in pairs]),
                )

        return table_leads(request, layout, parse)


def _check_footer(path: Path) -> None:
    """pyarrow parses all of the footer, at some kilobytes a column, before it tells anything."""
    size = path.stat().st_size
    length = int.from_bytes(peek(path, 4, max(0, size - 8)), "little")
    if length > size - 8:
        raise ValueError(f"{path} {_FAULT}.")
    if found := _SCHEMA_LENGTH.match(peek(path, 16, size - 8 - length)):
        n_fields = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(found[1]))
        if n_fields > _MAX_SCHEMA:
            raise _too_wide(path)
    if length > _MAX_FOOTER_BYTES:
        raise ValueError(
            f"{path} is past the limit of {_MAX_FOOTER_BYTES:,} bytes that describe its columns; "
            "save it with fewer columns, or with larger row groups."
        )


def _too_wide(path: Path) -> ValueError:
    return ValueError(
        f"{path} has over {MAX_COLUMNS:,} columns, which is the limit; samples must run down."
    )


def _cells(column: Any) -> list[str]:
    return ["" if empty else str(v) for v, empty in zip(column, column.isna(), strict=True)]
