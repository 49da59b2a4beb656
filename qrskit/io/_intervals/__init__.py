"""Files of intervals between beats, as chest straps and their apps write them."""

from collections.abc import Callable
from pathlib import Path

from qrskit._core.beats import Beats
from qrskit._core.checks import POSITIVE
from qrskit.io._channels import Request
from qrskit.io._intervals.columns import is_a_recording, names_intervals
from qrskit.io._intervals.polar import is_polar, read_polar
from qrskit.io._intervals.series import as_beats
from qrskit.io._intervals.table import holds_intervals, read_table
from qrskit.io._lead import Lead, StrPath, as_path

_SUFFIXES = (".hrm", ".rr", ".nn", ".ibi")
# A nameless column is more likely intervals than an ECG if, as an ECG, it would be this brief.
_BRIEF = 10.0  # seconds
_FEWEST = 20  # values, below which nothing can be told


def read_intervals(
    path: StrPath, *, column: str | int | None = None, time_scale: float = 1.0
) -> Beats:
    """Read the beats that a file of RR intervals implies.

    Parameters
    ----------
    path : str or path-like
        One interval a line, in seconds or milliseconds; a table with a column of them, with or
        without times; or a Polar ``.hrm`` file.
    column : str or int, optional
        The name of a table's column of intervals, or its index from 0. By default, the one that is
        named like ``RR`` or ``IBI``, or else the only one that can hold intervals.
    time_scale : float
        As in `Recording`: about 0.15 for a mouse.

    Returns
    -------
    Beats
        At 1000 Hz, with one beat more than there are intervals. Dropouts that the file shows are
        ``gaps``, and each adds a beat. They have no labels until `label_intervals` gives them some.

    Raises
    ------
    ValueError
        If the file holds an ECG, or no intervals.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "strap.csv")
    ...     _ = path.write_text("time,rr\\n0.8,800\\n1.62,820\\n9.0,790\\n9.81,810\\n")
    ...     read_intervals(path).rr
    array([ nan, 0.8 , 0.82,  nan, 0.79, 0.81])
    """
    POSITIVE.check("time_scale", time_scale)
    if isinstance(column, bool) or not isinstance(column, str | int | None):
        raise TypeError(f"column must be a name or an index, got {column!r}.")
    file = as_path(path)
    if not file.is_file():
        if file.with_name(f"{file.name}.hea").is_file():
            raise is_a_recording(file)
        raise FileNotFoundError(f"There is no file of intervals {file}.")
    series = read_polar(file) if is_polar(file) else read_table(file, column, time_scale)
    return as_beats(file, series, time_scale)


def looks_like_intervals(path: StrPath, time_scale: float = 1.0) -> bool:
    """Whether a file is for `read_intervals`, to judge by its start."""
    file = as_path(path)
    try:
        return is_polar(file) or holds_intervals(file, time_scale)
    except (OSError, ValueError):
        return False


def unless_intervals(
    request: Request, open_leads: Callable[[Path, Request], list[Lead]]
) -> list[Lead]:
    """The leads of a file, or an error that names `read_intervals` if it is for that.

    A file is looked at again only if it gives no lead, or a doubtful one. A caller who names a
    channel gets it.
    """
    path = request.path
    if request.channels:
        return open_leads(path, request)
    refusal = ValueError(
        f"{path} holds intervals between beats, not an ECG. Read it with qrskit.read_intervals, or "
        "give it to the command qrskit hrv."
    )
    try:
        leads = open_leads(path, request)
    except ValueError:
        if looks_like_intervals(path):
            raise refusal from None
        raise

    lead = leads[0]
    is_brief = _FEWEST < lead.n_samples < _BRIEF * (request.fs or lead.fs)
    is_named = names_intervals(lead.label) or path.suffix.lower() in _SUFFIXES
    if (is_brief or is_named) and looks_like_intervals(path):
        raise refusal
    return leads
