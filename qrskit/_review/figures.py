"""The two Bokeh plots, empty. The page fills their named data sources."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from bokeh.embed import json_item
from bokeh.models import (
    ColumnDataSource,
    CustomJS,
    CustomJSTickFormatter,
    FixedTicker,
    PanTool,
    Range1d,
    WheelZoomTool,
)
from bokeh.plotting import figure
from bokeh.resources import Resources

from qrskit._review.drawing import CURSOR, TOP, levels, overview_levels
from qrskit._review.session import Session
from qrskit.plot._palette import TINT

_INK, _SOFT, _LINE = "#26313c", "#59636e", "#e6eaee"
_TEXT: dict[str, Any] = {"text_align": "center", "text_baseline": "middle"}


def bokeh_script() -> bytes:
    """BokehJS, as the installed package holds it."""
    return Path(Resources(mode="absolute", components=["bokeh"]).js_files[0]).read_bytes()


def plots(session: Session) -> dict[str, Any]:
    """The plots as `Bokeh.embed.embed_item` takes them, by the element that each goes in."""
    return {"strip": json_item(_strip(session)), "overview": json_item(_overview(session))}


def _strip(session: Session) -> Any:
    low, high = levels(len(session.lead_names))
    plot = _plot(session, "strip", low, high, "page.clicked(cb_obj)")
    plot.x_range.name = "view"
    plot.x_range.js_on_change("end", CustomJS(code="page.dragged()"))
    pan, zoom = PanTool(dimensions="width"), WheelZoomTool(dimensions="width", maintain_focus=False)
    plot.add_tools(pan, zoom)
    plot.toolbar.active_drag, plot.toolbar.active_scroll = pan, zoom
    plot.xgrid.minor_grid_line_color = "#f4f6f8"
    plot.yaxis.visible = plot.ygrid.visible = False
    _shade(plot, "spans", low, TOP)
    outline = {"fill_alpha": 0.07, "line_dash": "dashed", "line_width": 1.5}
    passing = _source("passing", "left right color")
    plot.quad("left", "right", TOP, low, source=passing, color="color", **outline)
    cursor = _source("cursor", "x alpha")
    plot.segment("x", low, "x", TOP, source=cursor, color=CURSOR, alpha="alpha", line_width=1.5)
    leads = [f"y{number}" for number in range(len(session.lead_names))]
    trace = _source("trace", " ".join(["x", *leads]))
    for lead in leads:
        plot.line("x", lead, source=trace, color=_INK)
    dots = _source("dots", "x y color size")
    plot.scatter("x", "y", source=dots, size="size", fill_color="color", line_color="white")
    plot.quad(0, plot.x_range.end, high, TOP, color="white")
    small = {"text_color": _INK, "text_font_size": "11px", "text_baseline": "top", "x_offset": 5}
    plot.text("x", TOP, "text", y_offset="down", source=_source("names", "x down text"), **small)
    labels = _source("labels", "x y color text ring")
    plot.scatter(
        "x", "y", source=labels, size=22, fill_color=None, line_color="color", line_alpha="ring"
    )
    bold = {"text_font_size": "13px", "text_font_style": "bold", **_TEXT}
    plot.text("x", "y", "text", source=labels, text_color="color", **bold)
    lengths = _source("lengths", "x y text")
    plot.text("x", "y", "text", source=lengths, text_color=_SOFT, text_font_size="11px", **_TEXT)
    return plot


def _overview(session: Session) -> Any:
    low, high = overview_levels(session)
    plot = _plot(session, "overview", low, high, "page.chose(cb_obj)")
    plot.yaxis.ticker.desired_num_ticks = 4
    _shade(plot, "all_spans", low, high)
    intervals = _source("intervals", "x low high color")
    width = 3 if len(session.work.edits.start) > 500 else 5
    plot.segment(
        "x", "low", "x", "high", source=intervals, color="color", line_width=width, line_cap="round"
    )
    return plot


def _plot(session: Session, name: str, low: float, high: float, on_tap: str) -> Any:
    duration = session.source.n_samples / session.source.fs
    plot: Any = figure(
        x_range=Range1d(start=0, end=duration, bounds=(0, duration)),
        y_range=Range1d(start=low, end=high),
        sizing_mode="stretch_both",
        tools="",
        toolbar_location=None,
        outline_line_color=None,
        lod_threshold=None,
    )
    # The style sheet lays the leads' names and the view's marker over these borders.
    plot.min_border_left, plot.min_border_right, plot.min_border_bottom = 56, 24, 24
    plot.min_border_top = 0
    plot.xaxis.ticker = plot.xgrid.ticker = FixedTicker(name=f"{name}_ticks")
    plot.xaxis.formatter = CustomJSTickFormatter(code=f"return page.tick('{name}', tick)")
    plot.grid.grid_line_color = _LINE
    for axis in (*plot.xaxis, *plot.yaxis):
        axis.update(axis_line_color=None, major_tick_line_color=None, minor_tick_line_color=None)
        axis.update(major_label_text_color=_SOFT, major_tick_out=0, minor_tick_out=0)
    # Bokeh calls any click that comes soon after another a double tap, wherever it is.
    for event in ("tap", "doubletap"):
        plot.js_on_event(event, CustomJS(code=on_tap))
    return plot


def _shade(plot: Any, name: str, low: float, high: float) -> None:
    """Episodes as in the plots: a tint, and along one edge a band, half of which is hidden."""
    source = _source(name, "left right color band")
    plot.quad("left", "right", high, low, source=source, color="color", alpha=TINT, line_color=None)
    plot.segment("left", "band", "right", "band", source=source, color="color", line_width=10)


def _source(name: str, columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns.split()}, name=name)
