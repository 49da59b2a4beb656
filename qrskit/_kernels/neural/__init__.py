"""Kernels of the default detector: candidates, matched filters, and sequences of beats."""
