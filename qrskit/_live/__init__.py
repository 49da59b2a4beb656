"""Detection in samples as they arrive."""
