"""Text tables, however they are written."""

from collections.abc import Callable
from functools import partial
from typing import TextIO

from qrskit.io._channels import Request
from qrskit.io._formats.table.layout import Layout, find_layout
from qrskit.io._formats.table.leads import table_leads
from qrskit.io._formats.table.lines import as_table, head
from qrskit.io._formats.table.rows import read_blocks
from qrskit.io._lead import Lead


def text_leads(
    request: Request, text: TextIO, described: Callable[[Layout], Layout] | None = None
) -> list[Lead]:
    """Leads of an open table. ``described`` adds to its layout what another file says of it."""
    stream = as_table(request.path, text)
    layout = find_layout(request.path, head(request.path, stream))
    layout = described(layout) if described else layout
    stream.seek(0)
    for _ in range(layout.skip):
        stream.readline()
    return table_leads(request, layout, partial(read_blocks, request.path, stream, layout))
