"""Work on the windows of signal around beats."""
