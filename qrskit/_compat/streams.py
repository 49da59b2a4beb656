"""The stream record of 0.2.0, which `pickles` makes of a stream of 0.1.0 too."""

from typing import Any


def upgraded_stream(record: dict[str, Any]) -> dict[str, Any]:
    """A record of version 2 or 3, as one of version 3."""
    if record["version"] != 2:
        return record
    stages = [record["detector"], record["localizer"]]
    # It did not keep its last beat, so the first interval after it is resumed is unknown.
    return record | {"stages": [(*stage, {}) for stage in stages if stage], "earlier": None}
