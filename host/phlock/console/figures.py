"""Figures as Plotly's JSON. Series differ in line or symbol as well as in colour."""

import html
import textwrap
from collections.abc import Callable, Sequence

import numpy as np

from phlock.assess import uncertainty_band
from phlock.console.trend import Trend, stamps
from phlock.console.wording import measured_name
from phlock.design import Trial
from phlock.logs import Log
from phlock.model import Model
from phlock.model.signals import steady_states
from phlock.plotting import thinned, time_unit
from phlock.types import Array
from phlock_edge.config import Config

Json = dict[str, object]
Span = tuple[float, float]

_BLUE, _ORANGE, _GREEN, _PURPLE = "#0b63a8", "#c2540a", "#00755a", "#7a3e9d"
_RED, _INK, _GRID = "#b3261e", "#1c2128", "#e9ecf0"
_MOST_POINTS = 1600
_MOST_MARKS = 200
_MARKS = (
    ("Alarm", ("alarm", "fault"), "triangle-up", _RED),
    ("Tuning", ("tuning",), "diamond", _PURPLE),
)


def trend_figure(trend: Trend, config: Config, band: float) -> Json:
    def signal(column: str, name: str, axis: str = "y", **line: object) -> Json:
        return _line(name, *trend.signal(column), line, axis, stamps)

    measured = measured_name(config)
    times, setpoint = trend.signal("setpoint")
    traces = [
        *_band(f"\N{PLUS-MINUS SIGN}{band:g}", times, setpoint - band, setpoint + band, stamps),
        signal("setpoint", "Setpoint", color=_INK, width=1, dash="4px,3px", shape="hv"),
        signal("measurement", measured, color=_BLUE, width=1.8),
        signal("output", "Pump", "y2", color=_GREEN, width=1.2, shape="hv"),
    ]
    for name, kinds, symbol, colour in _MARKS:
        marked = [moment for moment in trend.moments if moment.event.kind in kinds][-_MOST_MARKS:]
        traces.append(
            {
                "name": name,
                "x": [moment.stamp for moment in marked],
                "y": [0] * len(marked),
                "yaxis": "y3",
                "mode": "markers",
                "marker": {"symbol": symbol, "color": colour, "size": 12},
                "hovertext": [_text(moment.event.message) for moment in marked],
                "hoverinfo": "text",
                "cliponaxis": False,
            }
        )
    limits = [
        {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": limit, "y1": limit}
        | {"line": {"color": _RED, "width": 1, "dash": "dot"}}
        | {"label": {"text": "trip limit", "textposition": "end", "font": {"color": _RED}}}
        for limit in config.measurement.trip
    ]
    first, last = stamps(trend.times[[0, -1]] + [0, 0.01 * trend.span + trend.sample_time])
    shown = np.r_[trend.rows["measurement"], setpoint - 2 * band, setpoint + 2 * band]
    return _two_panels(
        traces,
        {"type": "date", "autorangeoptions": {"clipmin": first, "clipmax": last}},
        _axis(measured, (np.nanmin(shown), np.nanmax(shown))) | {"domain": [0.3, 0.94]},
        _axis("Pump", config.output.range),
        yaxis3={"domain": [0.94, 1], "visible": False, "fixedrange": True},
        shapes=limits,
    )


def fit_figure(model: Model, log: Log) -> Json:
    """The runs one after another, with a break in the lines between them."""

    def joined(parts: Sequence[Array]) -> Array:
        return np.concatenate([np.r_[part, np.nan] for part in parts])

    measured = joined([run.output for run in log.runs])
    pump = joined([run.inputs[:, 0] for run in log.runs])
    predicted, low, high = map(joined, zip(*uncertainty_band(model, log), strict=True))
    unit, seconds = time_unit(len(measured) * log.sample_time)
    time = np.arange(len(measured)) * log.sample_time / seconds
    traces = [
        *_band("95 % band", time, low, high),
        _line("Measured", time, measured, {"color": _BLUE, "width": 2}),
        _line("Model", time, predicted, {"color": _ORANGE, "width": 2, "dash": "4px,4px"}),
        _line("Pump", time, pump, {"color": _GREEN, "width": 1.2, "shape": "hv"}, "y2"),
    ]
    across: Json = {"ticksuffix": f" {unit}"}
    return _two_panels(traces, across, _axis(log.output_name), _axis(log.input_names[0]))


def response_figure(trials: Sequence[Trial], config: Config) -> Json:
    """On fixed axes, so that the eye can follow what the slider changes."""
    first = trials[0]
    unit, seconds = time_unit(float(first.time[-1]))
    time = first.time / seconds
    traces = [_line("Setpoint", time, first.setpoint, {"color": _INK, "width": 0.8, "shape": "hv"})]
    for trial in trials:
        running: Json = {"color": _ORANGE, "width": 2, "dash": "5px,3px"}
        line = running if trial.name == "running" else {"color": _BLUE, "width": 2}
        traces.append(_line(trial.name.capitalize(), time, trial.reading, line))
        traces.append(_line(trial.name.capitalize(), time, trial.output, line | {"width": 1}, "y2"))
    upset = time[first.load != 0]
    since = max(upset[0] - 1.1 * np.ptp(upset), 0)  # it opens on the load, and what comes before
    low, high = config.measurement.range
    return _two_panels(
        traces,
        {"ticksuffix": f" {unit}", "range": [float(since), float(upset[-1])]},
        _axis(measured_name(config), (low - 0.05 * (high - low), high + 0.05 * (high - low))),
        _axis("Pump", config.output.range),
        shapes=[
            {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
            | {"x0": float(upset[0]), "x1": float(upset[-1])}
            | {"fillcolor": "#f1f3f6", "line": {"width": 0}}
            | {"label": {"text": "load changed", "textposition": "top center"}}
        ],
    )


def curve_figure(model: Model, points: Sequence[Span], config: Config) -> Json:
    """The settled reading against the pump, or against the dose in a batch tank.

    The ranges and margins are fixed, so that the script can tell where a click fell.
    """
    seen, trip = model.output.seen, config.measurement.trip
    if model.integrating:
        low, high = map(model.state_for, seen)
        x = states = np.linspace(2 * low - high, 2 * high - low, 400)
    else:
        x = np.linspace(*config.output.range, 400)
        states = steady_states(model, x)
    y = model.output.value(states)
    tested = np.where((y >= seen[0]) & (y <= seen[1]), y, np.nan)
    traces = [
        _line("Untested", x, y, {"color": _ORANGE, "width": 2, "dash": "dot"}),
        _line("Tested by the data", x, tested, {"color": _BLUE, "width": 3.5}),
        {"name": "Your points", "mode": "markers", "x": [p[0] for p in points]}
        | {"y": [p[1] for p in points], "marker": {"symbol": "square", "size": 9, "color": _INK}},
    ]
    across = _axis("Dose" if model.integrating else "Pump", (x[0], x[-1]))
    room = 0.15 * (seen[1] - seen[0])
    up = _axis(measured_name(config), (min(seen[0] - room, trip[0]), max(seen[1] + room, trip[1])))
    layout = _layout(
        xaxis=across | {"automargin": False},
        yaxis=up | {"automargin": False},
        hovermode=False,
        dragmode=False,
        margin={"l": 52, "r": 8, "t": 48, "b": 44, "autoexpand": False},
        shapes=[
            {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "y0": seen[0], "y1": seen[1]}
            | {"layer": "below", "fillcolor": "rgba(11,99,168,0.07)", "line": {"width": 0}}
        ],
    )
    return {"data": traces, "layout": layout}


def _text(text: str) -> str:
    """Someone else's words, of which Plotly would otherwise read tags and links."""
    return "<br>".join(html.escape(line, quote=False) for line in textwrap.wrap(text[:300], 45))


def _numbers(values: Array) -> list[float]:
    return [float(f"{value:.6g}") for value in values.tolist()]


_Format = Callable[[Array], Sequence[object]]


def _line(
    name: str, x: Array, y: Array, line: Json, axis: str = "y", across: _Format = _numbers
) -> Json:
    x, y = thinned(x, y, _MOST_POINTS)
    trace: Json = {"name": name, "x": across(x), "y": _numbers(y), "mode": "lines", "line": line}
    return trace | {"yaxis": axis, "showlegend": axis == "y", "yhoverformat": ".4~g"}


def _band(name: str, x: Array, low: Array, high: Array, across: _Format = _numbers) -> list[Json]:
    edge: Json = {"connectgaps": True, "hoverinfo": "skip"}
    below, above = (_line(name, x, y, {"width": 0}, "y", across) | edge for y in (low, high))
    fill: Json = {"fill": "tonexty", "fillcolor": "rgba(11,99,168,0.12)"}
    return [below | {"showlegend": False}, above | fill]


def _axis(name: str, span: Span | None = None) -> Json:
    axis: Json = {"title": {"text": _text(name[:40]), "standoff": 6}, "fixedrange": True}
    if span is not None:
        low, high = map(float, span)
        axis["range"] = [low - 0.04 * (high - low), high + 0.04 * (high - low)]
    return axis | {"gridcolor": _GRID, "zeroline": False, "automargin": True}


def _two_panels(traces: list[Json], across: Json, top: Json, bottom: Json, **more: object) -> Json:
    layout = _layout(
        xaxis=across | {"anchor": "y2", "gridcolor": _GRID, "zeroline": False, "automargin": True},
        yaxis={"domain": [0.3, 1]} | top,
        yaxis2={"domain": [0, 0.25]} | bottom,
        **more,
    )
    return {"data": traces, "layout": layout}


def _layout(**settings: object) -> Json:
    return {
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#4a535e"},
        "margin": {"l": 48, "r": 8, "t": 28, "b": 28},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        "hovermode": "x",
    } | settings
