"""Parquet tables, through pyarrow."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from qrskit.io._channels import Request
from qrskit.io._formats.extra import library
from qrskit.io._formats.table.layout import MAX_COLUMNS, Layout, column_kinds
from qrskit.io._formats.table.leads import table_leads
from qrskit.io._formats.table.rows import Numbers
from qrskit.io._lead import Floats, Lead, blaming
from qrskit.io._packed import check_unpacked

_FAULT = "is truncated, or is not a Parquet table"
_HEAD_ROWS = 600
_BLOCK_ROWS = 2**17


def open_parquet(path: Path, request: Request) -> list[Lead]:
    """Leads among a table's columns. The rows' index counts as one."""
    parquet = library("pyarrow.parquet", path, "a Parquet file")
    with (
        blaming(path, _FAULT),
        parquet.ParquetFile(path, pre_buffer=False, buffer_size=2**20) as file,
    ):
        names = [field.name for field in file.schema_arrow if not field.type.num_fields]
        if len(names) > MAX_COLUMNS:
            raise ValueError(f"{path} has over {MAX_COLUMNS:,} columns; samples must run down.")
        if not (n_rows := file.metadata.num_rows) or not names:
            raise ValueError(f"{path} is not a table of samples: it has no rows of numbers.")
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        check_unpacked(path, max(8 * n_rows, sum(group.total_byte_size for group in groups)))
        head = next(file.iter_batches(_HEAD_ROWS, columns=names, use_threads=False))
        columns = [_cells(column.to_pandas()) for column in head.columns]
        labels = ["" if name.startswith("__index_level_") else name for name in names]
        layout = Layout("\t", 0, [], labels, column_kinds(columns), columns, False)

        def parse(wanted: list[int]) -> Iterator[tuple[int, Floats]]:
            own, numbers = [names[column] for column in wanted], Numbers(path, layout, wanted)
            for batch in file.iter_batches(_BLOCK_ROWS, columns=own, use_threads=False):
                pairs = zip(wanted, own, strict=True)
                yield 0, np.array([numbers(i, batch[name].to_pandas()) for i, name in pairs])
            numbers.warn()

        return table_leads(request, layout, parse)


def _cells(column: Any) -> list[str]:
    return ["" if empty else str(v) for v, empty in zip(column, column.isna(), strict=True)]
