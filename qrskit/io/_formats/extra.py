"""The libraries of the extra ``formats``."""

import importlib
from pathlib import Path
from typing import Any


class MissingExtra(ImportError, ValueError):
    """A file's format needs a library that is not installed. The next file may not."""


def library(module: str, path: Path, what: str) -> Any:
    """A module that reading ``path``, which is ``what``, needs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtra(
            f"{path} is {what}, and reading it needs {module.partition('.')[0]}. Install that "
            'with: pip install "qrskit[formats]"'
        ) from error
