"""The flat form in which pickles and review journals hold `Beats`.

It has the constructor's first arguments and the columns under their own names. Whatever was added
after 0.2.0 has a name that starts with an underscore, which no column can have had. Every value
is an array, a number or a string, and what is unknown is left out.
"""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from qrskit._core.episodes import KINDS, Episodes, in_order
from qrskit._core.selection import Earlier, Selection

if TYPE_CHECKING:
    from qrskit._core.beats import Beats

_FIRST_FIELDS = ("position", "fs", "rejected", "flutter_waves", "gaps", "excluded")


def to_state(beats: Beats) -> dict[str, Any]:
    """Everything that ``beats`` hold."""
    state = {name: getattr(beats, name) for name in _FIRST_FIELDS} | dict(beats.columns)
    if beats.start_time is not None:
        state["_start_time"] = beats.start_time.isoformat()
    if beats.time_scale != 1:
        state["_time_scale"] = beats.time_scale
    if beats._extent is not None:
        state["_extent"] = np.array(beats._extent)
    state |= {f"_{kind}": spans for kind, spans in beats.episodes.items()}

    if earlier := beats._earlier:
        state["_earlier_beat"] = earlier.position
        state["_earlier_gaps"] = earlier.gaps
    if selection := beats._selection:
        state["_omitted"] = selection.omitted
        state["_doubted"] = selection.doubted
        state["_bounds"] = selection.bounds
        state |= {f"_inherited_{kind}": spans for kind, spans in selection.episodes.items()}
    return state


def from_state(state: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any], Selection | None]:
    """The constructor's arguments, the columns, and what a selection remembers."""
    fields = {name: state[name] for name in _FIRST_FIELDS if name in state}
    columns = {name: state[name] for name in state if name not in fields and name[:1] != "_"}

    fields["fs"] = float(fields["fs"])
    if "_start_time" in state:
        fields["start_time"] = datetime.fromisoformat(str(state["_start_time"]))
    fields["time_scale"] = float(state.get("_time_scale", 1))
    fields["extent"] = state.get("_extent")
    fields["episodes"] = _episodes(state, "_")

    if "_bounds" not in state:
        return fields, columns, None
    selection = Selection(
        omitted=np.sort(np.array(state.get("_omitted", ()), np.float64)),
        doubted=np.sort(np.array(state.get("_doubted", ()), np.float64)),
        bounds=np.array(state["_bounds"], np.float64).reshape(2),
        episodes=_episodes(state, "_inherited_"),
    )
    return fields, columns, selection


def earlier_from_state(state: Mapping[str, Any]) -> Earlier | None:
    if "_earlier_beat" not in state:
        return None
    gaps = np.array(state["_earlier_gaps"], np.float64).reshape(-1, 2)
    return Earlier(float(state["_earlier_beat"]), gaps)


def _episodes(state: Mapping[str, Any], prefix: str) -> Episodes:
    found = {kind: np.array(state.get(prefix + kind, ()), np.float64) for kind in KINDS}
    return in_order({kind: spans.reshape(-1, 2) for kind, spans in found.items()})
