"""The one name and colour of each class of beat and each kind of episode.

The plots, the report and the review page all take them from here.
"""

from typing import NamedTuple

# Okabe and Ito's palette, which colour-blind readers can tell apart.
PALETTE = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
BLUE, RED, GREEN, ORANGE, PURPLE, SKY = PALETTE
BLACK, INK, GREY = "#111111", "#3d4854", "#8a949e"


class Style(NamedTuple):
    """What something is called in a legend, and how it is drawn."""

    name: str
    color: str
    marker: str = "o"


CLASSES = {
    "N": Style("Normal", BLUE),
    "S": Style("Supraventricular", GREEN, "s"),
    "V": Style("Ventricular", RED, "D"),
    "F": Style("Fusion", PURPLE, "P"),
    "Q": Style("Unclassified", GREY),
}
"""By AAMI class."""

EPISODES = {
    "missing": Style("Missing", GREY),
    "flat": Style("Flat", "#5f7f96"),
    "no_ecg": Style("No ECG", "#85601f"),
    "noisy": Style("Noisy", "#e6c000"),
    "excluded": Style("Excluded", BLACK),
    "pause": Style("Pause", "#1fb0f0"),
    "atrial_fibrillation": Style("Atrial fibrillation", "#a040d0"),
    "supraventricular_run": Style("Supraventricular run", GREEN),
    "ventricular_run": Style("Ventricular run", RED),
}
"""By kind. A run has the colour of its beats."""

TINT = 0.22
"""The opacity of an episode's shading."""
