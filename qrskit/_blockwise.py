"""Run a detector and its refiners over a signal that is too long to hold."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray
from sklearn.pipeline import Pipeline

from qrskit._base.detector import Detector
from qrskit._base.refiner import Refiner
from qrskit._core.beats import Beats
from qrskit._core.checks import design_rate
from qrskit._core.source import Source
from qrskit._leads.interference import without_interference


def blockwise_stages(pipeline: Any) -> tuple[Detector, list[Refiner]] | None:
    """The checked stages of ``pipeline``, if none of them needs the whole signal at once."""
    stages = flattened(pipeline)
    if stages and isinstance(stages[0], Detector):
        refiners = [stage for stage in stages[1:] if isinstance(stage, Refiner)]
        if len(refiners) == len(stages) - 1:
            for stage in stages:
                stage._check_parameters()
            return stages[0], refiners
    return None


def flattened(stage: Any) -> list[Any]:
    """The stages of a Pipeline, and of those within it, without what passes through."""
    if isinstance(stage, Pipeline):
        return [inner for _, step in stage.steps for inner in flattened(step)]
    skipped = stage is None or (isinstance(stage, str) and stage == "passthrough")
    return [] if skipped else [stage]


def run_blockwise(
    detector: Detector,
    refiners: Sequence[Refiner],
    source: Source,
    progress: Callable[[float], object] | None,
) -> Beats:
    """The beats of ``source``, which each stage reads in turn."""
    design_rate(source.fs, source.time_scale)
    if progress:
        without_interference(source)  # Its probes, all over the signal, would pass for progress.
    done = 0.0

    def watched(turn: int) -> Source:
        if progress is None:
            return source

        def read(start: int, stop: int) -> NDArray[Any]:
            nonlocal done
            done = max(done, (turn + min(stop / source.n_samples, 1)) / (1 + len(refiners)))
            progress(done)
            return source.read(start, stop)

        return replace(source, read=read)

    beats = detector._detect(watched(0))
    for turn, refiner in enumerate(refiners, start=1):
        beats = refiner._refined(watched(turn), beats)
    return beats
