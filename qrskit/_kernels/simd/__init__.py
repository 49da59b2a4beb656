"""The vector loops, and the choice of instruction set."""
