"""A stage that looks at one lead, applied to beats that are timed in several."""

from collections.abc import Callable

import numpy as np

from qrskit._core.beats import Beats
from qrskit._core.source import Source
from qrskit._core.spans import widened
from qrskit._leads.offsets import without_offsets
from qrskit._leads.states import is_usable, leads_of, quality_at

_CONTEXT = 100  # beats on either side of those of one lead, which it is shown as well


def lead_by_lead(
    refine: Callable[[Source, Beats], Beats], source: Source, beats: Beats, moves_beats: bool
) -> Beats:
    """Each beat refined in its timing lead, which the column ``lead`` then names."""
    lead = leads_of(source, beats)
    beats = beats._with(lead=lead)
    used = np.unique(lead).tolist() or [0]
    if len(used) == 1:
        return refine(source.leads[used[0]], beats)

    # A lead is also shown the beats around its own, for its templates and its offset.
    usable = is_usable(quality_at(source, beats.position))
    numbered = beats._with(row=np.arange(len(beats)))
    parts, rejected = {}, [beats.rejected]
    for number in used:
        is_own = lead == number
        is_shown = is_own | (widened(is_own, _CONTEXT) & usable[number])
        parts[number] = refine(source.leads[number], numbered._with(keep=is_shown))
        rejected.append(np.intersect1d(parts[number].rejected, beats.position[is_own]))

    owned = []
    for number, part in parts.items():
        owned.append(part._with(keep=lead[part.row] == number))
    columns = {}
    for name in owned[0].columns:
        columns[name] = np.concatenate([part.columns[name] for part in owned])
    row = columns.pop("row")
    if "row" in beats.columns:  # the caller's own
        columns["row"] = beats.row[row]

    position = without_offsets(parts, lead, source.rate) if moves_beats else beats.position
    position = position[row].clip(0, source.n_samples - 1)
    position, order = np.unique(position, return_index=True)
    columns = {name: values[order] for name, values in columns.items()}
    return beats.replace(position=position, rejected=np.concatenate(rejected), **columns)
