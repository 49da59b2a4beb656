"""Kernels for the shapes of beats: windows, clusters, and how a beat differs from a template."""
