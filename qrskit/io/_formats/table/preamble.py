"""What the lines above a table say about it."""

import re

from qrskit.io._formats.timing import SECONDS

_VALUE = r"(?:\s*[\[(]([^\])]{1,12})[\])])?[\s\"':=,;]{0,20}(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?) ?(\w*)"
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|samples per second|sampled at"
    r"|(?<![a-z])(?:fs|sfreq|srate)|(?:abtast|mess)(?:rate|frequenz)|chantillonnage"
    r"|de muestreo|di campionamento|de amostragem|samplefrequentie)"
    rf"(?:[ _](?:in )?hz)?{_VALUE}",
    re.IGNORECASE,
)
_INTERVAL = re.compile(
    rf"(?:sampl(?:e|ing)[ _-]?(?:interval|period)|^\W*interval){_VALUE}", re.IGNORECASE
)
_PER_SAMPLE = re.compile(r"^\W*()(\d++(?:[.,]\d++)?) ?(\w++)/sample", re.IGNORECASE)
# A watch's export names the rate in its owner's language, but always spells the unit out.
_HERTZ = re.compile(r"[,;]()\"?(\d+(?:[.,]\d+)?)\s(hertz)\"?\W{0,9}$", re.IGNORECASE)
# Up to 99, a bare "rate" or "frequency" may be the heart's or the mains'.
_BARE = re.compile(r"^\W*(?:rate|frequency)\W{1,9}()(\d{3,}(?:[.,]\d+)?) ?(hz)", re.IGNORECASE)
_THOUSANDS = re.compile(r"\b([1-9]\d?)[ \xa0\u202f'](\d{3})\s?(?=hz)", re.IGNORECASE)
_DIGIT = re.compile(r"\d")
_OTHER_RATE = re.compile(r"filter|notch|mains|pass|cut", re.IGNORECASE)


def stated_rates(lines: list[str]) -> list[float]:
    """The distinct sampling rates that the lines state, in hertz."""
    rates = set()
    for written in filter(_DIGIT.search, lines):
        line = _THOUSANDS.sub(r"\1\2 ", written)
        found = _RATE.findall(line) or ([] if _OTHER_RATE.search(line) else _HERTZ.findall(line))
        for before, value, after in found + _BARE.findall(line):
            unit = (before or after).lower()
            if unit != "bpm":
                rates.add(1000 * _number(value) if unit == "khz" else _number(value, large=True))
        for before, value, after in _INTERVAL.findall(line) + _PER_SAMPLE.findall(line):
            length = SECONDS.get((before or after).lower(), 0)
            if period := length * _number(value, large=length < 1e-3):
                rates.add(round(1 / period, 6))
    return sorted(rates - {0})


def _number(text: str, *, large: bool = False) -> float:
    """A number. In a unit in which an ECG's is ``large``, such as hertz, 1,000 is a thousand."""
    grouped = large and re.fullmatch(r"(?:[1-9]|1\d),\d{3}|20,000", text)
    return float(text.replace(",", "" if grouped else "."))
