"""The former place of two names."""

from qrskit.io._formats.wfdb import named_files, read_header

__all__ = ["named_files", "read_header"]
