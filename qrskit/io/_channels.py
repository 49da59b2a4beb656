"""Choose the ECG among a file's channels."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from qrskit._core.leads import MAX_LEADS
from qrskit.io._lead import PASS_FS, log

Channel = str | int | None

_BRACKETS = re.compile(r"\[[^][]*\]|\([^()]*\)")
_ECG = re.compile(r"e[ck]g|[e\xe9]le[ck]tro[ck]ardiogra|экг|心電|心电")
_LEAD_NAME = r"(?:(?:ml|d|l)?i{1,3}|av[rlf]|v[1-9]?r?|mv[1-6]|mcl[1-6]?|(?:cm|cc|cs|ml)[1-6])"
_LEAD = re.compile(
    rf"(?:(?:mod(?:ified)?|lead) ?)?{_LEAD_NAME}(?: {_LEAD_NAME})?(?: [munμ]?v)?|lead ?\d*"
)
_HOLTER_LEAD = re.compile(r"d[1-4]")
_FRANK_LEAD = re.compile(r"v[xyz]")
_UNNAMED = re.compile(r"(?:a|ch|chan|channel|col|column|data|sig|signal|val|var|x)?[ \d]*")
_DERIVED = re.compile(
    r"\b(?:hr|hrv|rr|rri|ibi|bpm|rate|pulse|quality|status\d*|valid|off|peaks?|markers?|events?"
    r"|ecgtohr|resp|respiration|edr|impedance|time|timestamp)\b"
)
_OTHER = re.compile(
    r"(?:eeg|eog|emg|eda|ppg|pleth|rsp|resp|respirat(?:ion|ory)|abp|art|bp|pap|cvp|spo2|sao2"
    r"|temp|acc)(?![a-z])"
    r"|(?:hr|rr|rri|ibi|heart rate|pulse|rr intervals?|markers?|events?|triggers?|comments?)$"
)


@dataclass
class Request:
    """What a caller wants of a file. With no ``channels``, its first ECG, or ``every`` one."""

    path: Path
    channels: Sequence[str | int] = ()
    every: bool = False
    fs: float | None = None
    passed_over: tuple[str, ...] = ()

    def pick(
        self,
        labels: Mapping[int, str],
        ecgs: Collection[int] = (),
        voltages: Sequence[int] = (),
        merit: Callable[[int], float] = lambda _: 0,
    ) -> list[int]:
        """The channels to read.

        ``ecgs`` are those that the file declares as ECG, whatever their labels. ``voltages`` are
        taken, with a warning, if no channel is an ECG. Of several ECGs, the default is the first
        of those with the highest ``merit``.
        """
        found = sorted({*all_ecgs(labels), *ecgs})
        if not found and len(labels) > 1:
            others = [i for i, label in labels.items() if not is_other_signal(label)]
            unnamed = self.every and all(_UNNAMED.fullmatch(bare(labels[i])) for i in others)
            found = [i for i in others if unnamed or i in voltages]
            if found and not self.channels and (voltages or any(labels.values())):
                log.warning(
                    "%s has no channel labelled as an ECG among %s; taking %s. Pass channel= "
                    "(--channel) to choose.",
                    *(self.path, list(labels.values())[:40]),
                    f"channels {found}" if self.every else f"channel {found[0]}, the first voltage",
                )
        if self.channels or not found:
            asked: Sequence[Channel] = [*self.channels] or [None]
            picked = list(dict.fromkeys(choose_channel(self.path, labels, one) for one in asked))
        else:
            picked = found if self.every else [max(found, key=merit)]
        if len(picked) > MAX_LEADS:
            raise ValueError(f"{self.path} has over {MAX_LEADS} leads; pass channels= (--channel).")
        self.passed_over = tuple(labels[i] or str(i) for i in found if i not in picked)
        return picked

    def given_rate(self, problem: str) -> float:
        """The caller's rate, for a file that has this problem with its own."""
        if self.fs is None:
            raise ValueError(f"{self.path} {problem}; {PASS_FS}.")
        return self.fs


def asks_for_several(channel: object) -> bool:
    """Whether a ``channel`` argument is ``"all"`` or a sequence, and so calls for `Leads`."""
    return channel == "all" if isinstance(channel, str) else isinstance(channel, Collection)


def bare(label: str) -> str:
    """The words of a label in lower case, without punctuation or a unit in brackets."""
    return _words(_BRACKETS.sub(" ", label))


def is_other_signal(label: str) -> bool:
    """Whether a label names something that is not an ECG."""
    return bool(_OTHER.match(bare(label)))


def says_ecg(label: str) -> bool:
    """Whether a label says ECG, and is not of something derived from one."""
    return bool(_ECG.search(label.casefold())) and not _DERIVED.search(bare(label))


def all_ecgs(labels: Mapping[int, str]) -> list[int]:
    """The channels whose labels say ECG or name a lead."""
    words = {index: bare(label) for index, label in labels.items()}
    # D1 to D4 are Holter leads, unless they are part of an EEG cap's D1 to D32.
    holter = "d5" not in words.values()
    found: list[int] = []
    for index, label in labels.items():
        if (
            says_ecg(label)
            or _LEAD.fullmatch(words[index])
            or (holter and _HOLTER_LEAD.fullmatch(words[index]))
            or (found and _FRANK_LEAD.fullmatch(words[index]))  # By themselves, they are speeds.
        ):
            found.append(index)
    return found


def first_ecg(labels: Mapping[int, str]) -> int | None:
    """The first of `all_ecgs`."""
    return next(iter(all_ecgs(labels)), None)


def choose_channel(path: Path, labels: Mapping[int, str], channel: Channel) -> int:
    """The index of the channel asked for; by default the first ECG, or else the only signal."""
    if not labels:
        raise ValueError(f"{path} holds no signal.")
    if channel is None:
        ecg = first_ecg(labels)
        found = list(labels) if ecg is None else [ecg]
        if len(found) == 1 and (ecg is not None or not is_other_signal(labels[found[0]])):
            return found[0]
        problem = "has no channel labelled as an ECG"
    else:
        found = _matches(labels, channel)
        if len(found) == 1:
            return found[0]
        problem = f"has {'several channels called' if found else 'no channel'} {channel!r}"
    listed = [f"{index} {label[:60]!r}" if label else str(index) for index, label in labels.items()]
    more = f" and {len(listed) - 40} more" if len(listed) > 40 else ""
    raise ValueError(
        f"{path} {problem}; pass channel= (--channel) with a name or an index from: "
        f"{', '.join(listed[:40])}{more}."
    )


def _matches(labels: Mapping[int, str], channel: str | int) -> list[int]:
    """The channels that fit by the strictest rule that any fits by."""
    if not isinstance(channel, str):
        return [int(channel)] if channel in labels else []
    wanted = channel.strip()
    for fold in (str.strip, str.casefold, bare):
        found = [i for i, label in labels.items() if fold(wanted) and fold(label) == fold(wanted)]
        if found:
            return found
    if wanted.isdecimal():
        return _matches(labels, int(wanted))
    words = _words(wanted)
    return [i for i, label in labels.items() if words and f" {words} " in f" {_words(label)} "]


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))
