"""The former place of two names."""

from qrskit.io._beats.table import as_text, format_table

__all__ = ["as_text", "format_table"]
