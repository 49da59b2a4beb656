"""Pickles and streams of earlier releases.

Pickles of 0.1.0 name private modules. Where one of those is gone, a stand-in is imported in its
place. Every ``import qrskit`` runs this file, so it imports nothing heavy until a pickle needs it.
"""

import math
import struct
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# The modules that held public classes, under the public package that has those classes now.
_PUBLIC = {
    "": "_core.beats _core.recording",
    "decisions": "_base _markov _thresholds",
    "detectors": "_afonso _christov _elgendi _engelse_zeelenberg _hamilton _hilbert _neural"
    " _neural.detector _nygards_sornmo _pan_tompkins _saadi _steep_slope _syntactic _wavelet"
    " _zero_crossing",
    "enhancers": "_base _derivatives _filters _matched _modes _morphology _transforms",
    "localizers": "_peak _slope _xcorr",
    "metrics": "_comparison _pooled",
    "preprocessing": "_baseline _resampler",
    "rejectors": "_template",
}
_HOMES = {
    f"{package}.{module}".lstrip("."): f"qrskit.{package}".rstrip(".")
    for package, modules in _PUBLIC.items()
    for module in modules.split()
}
# The modules that held the parts of a stream.
_PARTS = (
    "_engine.run _engine.timeline _shapes _shapes.tangents _stages _stages.history _stages.stream"
    " _kernels.engine _kernels.gate _kernels.slope _kernels.snippets _kernels.rules"
    " _kernels.rules.adaptive _kernels.rules.peaks _kernels.rules.saadi _kernels.rules.slopes"
)

# Cython stored a kernel's attributes without their names, in the order of those names.
_RULE = "capacity final found last_found log logging n_features n_found offset reach readable stop"
_RULE += " window cursor t_ref "
_PEAK = _RULE + "deadline held last longest_rr low_threshold memory missed radius rate rr_scale"
_PEAK += " t_slope t_wave threshold watch "
_CROSSING = _RULE + "ahead edge note_step rate scanned watch decay height threshold "
_STEEP = _CROSSING + "fall_start floor limit peak t_wave t_wave_end "
_ATTRIBUTES = {
    "Gate": "bridge factor flat gap_released gap_start gaps hold jump missing n_out output run"
    " seen value",
    "Engine": "after ahead decimator gate halo itemsize n_in n_steps n_undecimated registers rule"
    " steps taps width",
    "Guide": "first forced kinds points reach sampler shapes span step stop stride sums units"
    " width",
    "AdaptiveRule": _RULE + "adaptation blank_end deadline floor intervals last last_height level"
    " longest_rr maxima means search_back share t_wave width window_end",
    "SaadiRule": _RULE + "alpha beta blank_end count high idle last longest_rr low maxima means"
    " mode previous_count rate rr_long rr_max rr_ordered rr_scale rr_search_back rr_short t_theta"
    " width window_end",
    "PanTompkinsRule": _PEAK + "band integrated irregular_scale n_unusual n_usual rr_all rr_high"
    " rr_low rr_usual search_back_weight weight",
    "HamiltonRule": _PEAK + "beats intervals leeway medians noise noises shift_ratio shift_span"
    " signal",
    "SteepSlopeRule": _STEEP,
    "ChristovRule": _STEEP + "expectation expectation_start heights intervals last limited_rise"
    " memory rr",
    "EngelseZeelenbergRule": _CROSSING + "artefact_end artefact_timer max_crossings next_step"
    " period sign timer weight",
}
_OPERATIONS = "add subtract multiply maximum minimum absolute root where_positive correlate"


class _Part:
    """A part of an old stream: its attributes, and no behaviour."""

    def __setstate__(self, state: Any) -> None:
        if isinstance(state, tuple):
            names = sorted(_ATTRIBUTES.get(type(self).__name__, "").split())
            state = dict(zip(names, state, strict=False))
        vars(self).update(state)


class _Stream:
    """Becomes a `qrskit.Stream` as it is unpickled."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__class__ = import_module("qrskit").Stream
        self.__setstate__(_stream_record(state))


def _kernel(cls: type[_Part], checksum: int, state: Any) -> _Part:
    part = cls()
    part.__setstate__(state or {})
    return part


def _stream_record(old: dict[str, Any]) -> dict[str, Any]:
    """A stream of 0.1.0 as a record of version 2."""
    import numpy as np

    from qrskit._kernels.decisions.levels import as_series

    detection, localizing = old["_detection"], old["_localizing"]
    timeline, engine, fs = detection.timeline, detection.engine, detection._fs
    rule, factor, edge = engine.rule, timeline.factor, timeline._edge
    # The time scale was stored only as a factor of this length.
    scale = edge / 0.02 / fs
    near = [round(scale, 9), scale, math.nextafter(scale, 0), math.nextafter(scale, math.inf)]
    scale = next((value for value in near if 0.02 * (fs * value) == edge), scale)

    decision = dict(vars(rule), seen=rule.stop, reported=rule.last_found)
    if hasattr(rule, "watch"):
        decision.update(maxima=rule.watch["maxima"], window_end=rule.watch["end"])
    decision = {
        "height": decision.get("level"),
        "peaks": decision["maxima"],
        "usual": 0,
        **decision,
    }
    features = np.frombuffer(rule.window, "<f4").reshape(rule.n_features, -1)
    decision["features"] = features[:, rule.readable - rule.offset : rule.stop - rule.offset]
    totals = [timeline._cut_before, *[total for _, total in timeline._cuts]]
    held, before = np.frombuffer(engine.registers, "<f4"), engine.halo - engine.after
    undecimated = np.frombuffer(engine.decimator, "<f4")[2 * factor :][: engine.n_undecimated]
    return {
        "version": 2,
        "detector": _detector(rule, fs * scale / factor),
        "fs": fs,
        "time_scale": scale,
        "filters": _filters(engine),
        "ended": old["_ended"],
        "gaps": [
            (round(start + edge), round(stop - edge), totals[k + 1] - totals[k])
            for k, (start, stop) in enumerate(timeline._gaps)
        ],
        "cut_before": totals[0],
        "input": vars(engine.gate),
        "differences": {
            "past": held[:before],
            "ahead": held[before : engine.n_in],
            "undecimated": undecimated,
        },
        "decision": {name: as_series(value) for name, value in decision.items()},
        **(_localizing(localizing) if localizing else {"localizer": None, "localizing": None}),
    }


def _detector(rule: Any, rate: float) -> tuple[type, dict[str, Any]]:
    """The class, and parameters that give the same rule. Those of the filters were not stored."""
    name = type(rule).__name__.removesuffix("Rule").replace("Adaptive", "NygardsSornmo")
    cls, old = getattr(import_module("qrskit.detectors"), f"{name}Detector"), vars(rule)
    values = {key: old[key] for key in cls._legal if key in old and key != "window"}
    values |= {key: values[key] / rate for key in ("t_wave", "t_theta") if key in values}
    counts = {key: [(old[key], rate)] for key in ("t_ref", "shift_span") if key in old}
    if name == "Saadi":
        counts["window"] = [(rule.width, rate)]
    elif name == "NygardsSornmo":
        values["threshold"] = rule.share
    elif name == "PanTompkins":
        counts["window"] = [(rule.radius, rate / 2)]
    elif name == "Hamilton":
        counts["slope_window"] = [(rule.radius, rate / 2)]
        values["average"] = "median" if rule.medians else "mean"
    elif name == "EngelseZeelenberg":
        counts["window"] = [(rule.timer, rate), (rule.artefact_timer, 1.25 * rate)]
    else:
        values["decay"] *= rate
    for key in values.keys() & {"t_wave", "t_theta", "decay"}:
        values[key] = min(values[key], cls._legal[key].high)
    return cls, values | {key: _seconds(cls, key, counts[key]) for key in counts}


def _seconds(cls: Any, name: str, counts: list[tuple[int, float]]) -> float:
    """A value of a parameter that rounds to each count, of at least 1, at its rate."""
    default, legal = getattr(cls, name), cls._legal[name]
    if all(max(round(default * rate), 1) == n for n, rate in counts):
        return default
    low = max([legal.low, *[(n - 0.5) / rate for n, rate in counts if n > 1]])
    return round((low + min([legal.high, *[(n + 0.5) / rate for n, rate in counts]])) / 2, 12)


def _filters(engine: Any) -> dict[str, Any]:
    """The graph that the engine's steps were compiled from."""
    taps = [tap for (tap,) in struct.iter_unpack("<f", engine.taps)]
    node_in, nodes = {0: 0}, []
    for step in struct.iter_unpack("<10q", engine.steps):
        operation, target, _, a, a_lead, b, b_lead, first, n_taps, dilation = step
        operands = [
            (node_in[register], lead if register else lead - engine.halo + engine.after)
            for register, lead in ((a, a_lead), (b, b_lead))
        ]
        nodes.append((_OPERATIONS.split()[operation], operands, taps[first:][:n_taps], dilation))
        node_in[target] = len(nodes)
    return {"nodes": nodes, "outputs": [node_in[-1 - k] for k in range(engine.rule.n_features)]}


def _localizing(old: Any) -> dict[str, Any]:
    """The fields of the record that concern the localizer."""
    cls = import_module("qrskit.localizers").SlopeLocalizer
    tracker, kept = old.tracker, old.history
    tangents, rate, guide = tracker._tangents, tracker._rate, tracker._tangents._guide
    templates, widths, steps = None, [], []
    if guide is not None:
        grid = rate * math.ceil(240 / rate) / max(int(rate / 240), 1)
        widths, steps = [(guide.width, grid), (guide.reach, 0.85 * grid)], [(guide.step, grid)]
        if not tangents._opening:
            names = "polarity", "weight", "norm", "count", "rise", "fall"
            shapes = struct.iter_unpack(f"<{guide.span}f", guide.shapes)
            rows = zip(struct.iter_unpack("<3f4x3q", guide.kinds), shapes, strict=True)
            templates = [dict(zip(names, row, strict=True), shape=list(x)) for row, x in rows]
    if tangents._published is not None:
        widths.append((tangents._published[1], rate))
        steps.append((tangents._published[2], rate))
    parameters = {
        "step": _seconds(cls, "step", steps),
        "qrs_width": _seconds(cls, "qrs_width", widths),
        "polarity": ("auto", "positive", "negative")[tangents._sign],
        "interpolate": tangents._published is None,
    }
    state = {"templates": templates, "opening": tangents._held}
    state |= {"held": tracker._held, "last": tracker._last}
    samples = [*kept._earlier, (kept._start, kept._buffer[: kept.stop - kept._start])]
    return {
        "localizer": (cls, parameters),
        "localizing": {"samples": samples, "waiting": old.waiting, "localizer": state},
    }


class _OldModules:
    """The last finder that an import asks, and the loader of the stand-ins."""

    homes = _HOMES | {"_shapes.average": "qrskit.localizers"} | dict.fromkeys(_PARTS.split(), "")

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        known = name.startswith("qrskit.") and name.removeprefix("qrskit.") in self.homes
        return ModuleSpec(name, self, is_package=True) if known else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = self.homes[module.__name__.removeprefix("qrskit.")]

        def find(name: str) -> Any:
            if home:
                return getattr(import_module(home), name)
            if name.startswith("__pyx_unpickle"):
                return _kernel
            if not name.lstrip("_")[:1].isupper():
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            return _Stream if name == "Stream" else type(name, (_Part,), {})

        vars(module)["__getattr__"] = find


sys.meta_path.append(_OldModules())
