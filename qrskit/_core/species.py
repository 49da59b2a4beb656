"""The length of a heart's beat relative to an adult human's."""

SPECIES = {"human": 1.0, "infant": 0.6, "dog": 0.6, "rabbit": 0.4, "rat": 0.22, "mouse": 0.15}
