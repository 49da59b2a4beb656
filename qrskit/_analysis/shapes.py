"""The shapes of a recording's beats, as the plots, the report and the review page show them."""

from qrskit._core.beats import Beats
from qrskit._core.source import Source
from qrskit._leads.states import main_lead
from qrskit._morphology.clusters import Indices
from qrskit._morphology.shapes import shapes_of
from qrskit.localizers import SlopeLocalizer


def beat_shapes(source: Source, beats: Beats) -> Indices:
    """Each beat's shape in the main lead: 0 is the commonest, and `NO_SHAPE` is like no other."""
    lead, peak = source.leads[main_lead(source, beats)], beats.position
    if "upslope" not in beats.columns:
        peak = SlopeLocalizer()._peaks(lead, peak)
    return shapes_of(lead, peak)
