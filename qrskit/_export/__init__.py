"""A tuned detector as C source for a microcontroller."""

from qrskit._export.files import export_c

__all__ = ["export_c"]
