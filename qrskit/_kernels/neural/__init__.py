"""The network, and what turns its output into beats."""
