"""From a recording to a page in the browser, and back to corrected beats."""

from __future__ import annotations

import os
import re
import threading
import warnings
import webbrowser
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qrskit._analysis.inputs import open_source, scored
from qrskit._api import detect_opened
from qrskit._core.beats import Beats
from qrskit._core.leads import Leads
from qrskit._core.recording import Recording
from qrskit._core.source import Source
from qrskit._review.journal import Journal, journal_path
from qrskit._review.session import Session
from qrskit._review.work import Work
from qrskit.classifiers import BeatClassifier
from qrskit.detectors._neural.diagnosis import SignalWarning, diagnose
from qrskit.io._beats import check_output, read_beats
from qrskit.io._lead import StrPath, as_path, log
from qrskit.metrics._labels import without_marks
from qrskit.plot._inputs import on_clock


def review(
    recording: Recording | Leads | StrPath,
    beats: Beats | ArrayLike | StrPath | None = None,
    *,
    output: StrPath | None = None,
    restart: bool = False,
    browser: bool = True,
) -> Beats:
    """Correct beats and episodes on a page in the browser, and return them on Finish.

    It needs the extra ``review``.

    Parameters
    ----------
    recording : Recording, Leads, str or path-like
        The ECG. Of a file, every ECG lead is shown.
    beats : Beats, array-like, str or path-like, optional
        The beats to start from, or their file. By default the recording's own, or else those that
        the default pipeline finds. Beats without labels get the classifier's.
    output : str or path-like, optional
        The file that Save and Finish write, in any format of `write_beats`. Without it, Finish
        writes nothing.
    restart : bool
        Whether to give up the edits of an earlier review of this recording.
    browser : bool
        Whether to open the page. Its address is printed in either case.

    Returns
    -------
    Beats
        With the column ``edited``, and with the episodes as they were left, which
        `qrskit.episodes` lists. Spans that were excluded by hand are in ``excluded`` too.

    Notes
    -----
    Each edit goes into a journal on disk as it is made. If the process ends early, the same call
    carries on where it stopped.
    """
    with opened(recording, beats, output, restart=restart, must_save=output is not None) as session:
        serve(session, browser)
        return session.work.save(None)


@contextmanager
def opened(
    recording: Recording | Leads | StrPath,
    beats: Beats | ArrayLike | StrPath | None = None,
    output: StrPath | None = None,
    *,
    restart: bool = False,
    must_save: bool = True,
    pipeline: Any = None,
    **reading: Any,
) -> Iterator[Session]:
    """A session, whose journal is locked meanwhile. ``reading`` is as in `detect_file`."""
    _import_server()
    is_file = isinstance(recording, str | os.PathLike)
    reading = {"channel": "all" if is_file else None, "fs": None, "time_scale": 1.0, **reading}
    source, origin = open_source(recording, **reading)
    if source.n_samples < 2:
        raise ValueError(f"recording has {source.n_samples} samples, too few to show.")
    name = origin.name or "ecg"
    lead_names = getattr(origin, "labels", None) or getattr(origin, "names", None)
    lead_names = lead_names or [getattr(origin, "label", "ECG")]
    beats_file = as_path(beats) if isinstance(beats, str | os.PathLike) else None
    target = as_path(output) if output is not None else _default_output(name, beats_file)
    if output is not None:
        check_output(target)
    with closing(Journal(journal_path(source, name))) as journal:
        if beats_file:
            beats = _read(beats_file, source.fs)
        elif beats is None and not is_file:
            beats = origin.beats
        chosen = beats is not None or pipeline is not None
        if beats is None:
            beats = detect_opened(source, origin, pipeline)
            if problem := diagnose(source, beats):
                warnings.warn(problem, SignalWarning, stacklevel=4)
        start = _completed(source, origin, beats)
        work = Work(journal, start, chosen=chosen, restart=restart)
        if beats_file:
            work.trust(beats_file)
        inputs = [as_path(recording)] if is_file else []
        yield Session(
            source, name, lead_names, work, target.absolute(), must_save=must_save, inputs=inputs
        )


def serve(session: Session, browser: bool) -> None:
    """Show the page, and wait until the user finishes."""
    with _import_server()(session) as server:
        print(f"Review the beats at {server.url}", flush=True)
        if browser:  # It may not return until the browser is closed.
            threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        try:
            while not server.finished.wait(0.2):  # On Windows, Ctrl-C cannot end an endless wait.
                pass
        except KeyboardInterrupt:
            if session.work.edits.unsaved:
                log.warning("The edits are not saved, but kept: the same review carries on.")
            raise


def _import_server() -> Any:
    try:
        from qrskit._review.server import Server
    except ModuleNotFoundError as error:
        raise ImportError(
            f"Reviewing needs the extra 'review' ({error}): pip install 'qrskit[review]'."
        ) from error
    return Server


def _default_output(name: str, beats_file: Path | None) -> Path:
    if beats_file:
        with suppress(OSError, ValueError):
            if check_output(beats_file) in ("csv", "wfdb"):
                return beats_file
    return Path(re.sub(r"[^\w .+-]", "_", name)[:100] + ".reviewed.csv")


def _read(path: Path, fs: float) -> Beats:
    """Beats at the rate that their file states, or else at the recording's."""
    try:
        return read_beats(path)
    except ValueError:
        return read_beats(path, fs=fs)


def _completed(source: Source, origin: Any, beats: Any) -> Beats:
    """``beats`` with the signal's gaps and clock, and the scores and labels that the page needs."""
    beats = scored(source, origin, without_marks(beats) if isinstance(beats, Beats) else beats)
    beats = _unselected(on_clock(beats, source, origin))
    if beats._extent is None:
        beats = beats.replace(extent=(0, source.n_samples))
    if "symbol" not in beats.columns:
        beats = BeatClassifier()._refined(source, beats)
    flags = beats.columns.get("edited", np.zeros(len(beats)))
    if flags.dtype.kind == "U":  # from a table that does not state its types
        flags = np.char.lower(flags) == "true"
    return beats.replace(symbol=beats.symbol.astype(str), edited=flags > 0)


def _unselected(beats: Beats) -> Beats:
    """A selection as beats in their own right, whose runs and pauses follow from the edits.

    The beats that it dropped count as rejected: they spoil their intervals until they are put back.
    """
    if beats._selection is None:
        return beats
    start, stop = beats.extent
    omitted = beats._selection.omitted
    rejected = np.concatenate([beats.rejected, omitted[(start < omitted) & (omitted < stop)]])
    extent = beats._extent and beats.extent
    return beats._changed(_selection=None).replace(rejected=rejected, extent=extent)
