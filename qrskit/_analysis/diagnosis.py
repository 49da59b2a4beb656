from qrskit.detectors._neural.diagnosis import diagnose  # noqa: F401
