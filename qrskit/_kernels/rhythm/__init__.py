"""Kernels over a series of intervals."""
