"""The detectors by name, and ``qrskit detectors``."""

import argparse
import re
from typing import Any

from qrskit import detectors
from qrskit.cli._parser import UsageError


def detector_classes() -> dict[str, Any]:
    """Every detector under its name on the command line, such as ``pan-tompkins``."""
    names = [name.removesuffix("Detector") for name in detectors.__all__ if "Detector" in name]
    hyphenate = re.compile("(?<=[a-z])(?=[A-Z])").sub
    return {hyphenate("-", name).lower(): getattr(detectors, f"{name}Detector") for name in names}


def detector_name(text: str) -> str:
    """The detector that ``text`` means, whatever its case, hyphens and "Detector" suffix."""
    names = list(detector_classes())
    for name in names:
        if _letters(name) == _letters(text).removesuffix("detector"):
            return name
    raise UsageError(f"--detector must be one of {', '.join(names)}, got {text!r}.")


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower()).translate(str.maketrans("åö", "ao"))


def run(args: argparse.Namespace) -> int:
    """List the detectors."""
    classes = detector_classes()
    width = max(map(len, classes))
    for name, detector in classes.items():
        summary = (detector.__doc__ or "").partition("\n")[0]
        print(f"{name:{width}}  {summary}")
    return 0
