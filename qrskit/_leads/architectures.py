"""The two networks that read a lead's band. Both give the same logits for every 80 ms."""

from enum import IntEnum

from qrskit._network.layers import LINEAR, MAGNITUDE, Architecture, Layer


class Output(IntEnum):
    """What each logit is the odds of."""

    BEAT = 0
    UNREADABLE = 1  # The beats cannot be trusted, or there is no ECG. It grows with the noise.
    NO_ECG = 2
    TACHYARRHYTHMIA = 3  # ventricular tachycardia, flutter or fibrillation


DETECTOR = Architecture(
    "detector",
    inputs=1,
    layers=(
        Layer(16, 20, stride=2, activation=MAGNITUDE),
        Layer(16, 4, stride=2),
        Layer(32, 4, stride=2),
        Layer(32, 3, skip=1),
        # Down to one row in 0.32 s, where dilated layers see the rhythm for 5 s on either side,
        Layer(32, 2, stride=2),
        Layer(32, 3, skip=1),
        Layer(64, 2, stride=2),
        Layer(64, 3, skip=1),
        Layer(64, 3, dilation=2, skip=1),
        Layer(64, 3, dilation=4, skip=1),
        Layer(64, 3, dilation=8, skip=1),
        # and up again, as in a U-Net.
        Layer(32, 1, upsample=2, skip=6),
        Layer(32, 3, skip=1),
        Layer(32, 1, upsample=2, skip=10),
        Layer(32, 3, skip=1),
        Layer(16, 1, activation=LINEAR),
    ),
    outputs=len(Output),
)

SCREEN = Architecture(
    "screen",
    inputs=1,
    layers=(
        Layer(16, 16, stride=4, activation=MAGNITUDE),
        Layer(16, 4, stride=2),
        Layer(16, 2, stride=2),
        Layer(16, 2, stride=2),
        Layer(16, 3, skip=1),
        Layer(16, 3, dilation=2, skip=1),
        Layer(16, 3, dilation=4, skip=1),
        Layer(16, 1, upsample=2, skip=5),
        Layer(16, 1, upsample=2, skip=7),
        Layer(16, 1, activation=LINEAR),
    ),
    outputs=len(Output),
)
"""It takes a tenth of the detector's work, and settles what is easy."""
