"""The block engine, and the filters that run along a signal."""
