"""The report's charts. Series differ in line style as well as in colour."""

import io
import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from phlock.assess import Band, ResidualTest
from phlock.design import Trial
from phlock.logs import Log
from phlock.model import Model
from phlock.model.filters import backward_shift
from phlock.model.signals import states_for, unsensed
from phlock.plotting import thinned, time_unit
from phlock.types import Array

_BLUE, _ORANGE, _GREEN, _PURPLE, _GREY = "#0b63a8", "#d55e00", "#00825e", "#a0508a", "#555c66"
_SERIES = ((_BLUE, "-"), (_ORANGE, (0, (4, 1.2))), (_GREEN, "-."), (_PURPLE, ":"))
_MOST_POINTS = 3000


def as_svg(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None})
    return image.getvalue()


def record(log: Log, bands: Sequence[Band] | None) -> Figure:
    """The log, with the model's free run and its error where there is a model."""
    rows = [3, *([1] if bands else []), *[1.2] * len(log.input_names)]
    figure, (top, *lower) = _panels(rows, height=1 + 0.85 * sum(rows))
    unit, seconds = time_unit(sum(len(run.output) for run in log.runs) * log.sample_time)
    elapsed = 0
    for index, run in enumerate(log.runs):
        time = (elapsed + np.arange(len(run.output))) * log.sample_time / seconds
        elapsed += len(run.output)
        first = "" if index == 0 else "_"  # the legend leaves out names that start with this
        top.plot(*_thinned(time, run.output), color=_GREY, lw=0.9, label=first + "measured")
        if bands:
            predicted, low, high = bands[index]
            top.plot(
                *_thinned(time, predicted), color=_BLUE, ls=_SERIES[1][1], label=first + "model"
            )
            some = slice(None, None, elapsed // _MOST_POINTS + 1)
            edges = time[some], low[some], high[some]
            top.fill_between(*edges, color=_BLUE, alpha=0.2, lw=0, label=first + "95 % band")
            lower[0].plot(*_thinned(time, run.output - predicted), color=_GREY, lw=0.7)
        for axes, signal in zip(lower[-len(log.input_names) :], run.inputs.T, strict=True):
            axes.plot(*_thinned(time, signal), color=_GREEN, lw=0.9, drawstyle="steps-post")
        if index:
            top.axvline(time[0], color=_GREY, lw=0.6, ls=":")
    names = [log.output_name, *(["error"] if bands else []), *log.input_names]
    for axes, name in zip((top, *lower), names, strict=True):
        axes.set_ylabel(_plain(name))
    lower[-1].set_xlabel(f"time ({unit})")
    _legend(top)
    return figure


def curves(model: Model, log: Log | None) -> Figure | None:
    """Each static curve, dotted where no data tested it."""
    curved = [channel for channel in (*model.inputs, model.output) if channel.curve]
    if not curved:
        return None
    figure, panels = _panels([1], height=3.4, columns=len(curved))
    for axes, channel in zip(panels, curved, strict=True):
        assert channel.curve
        x = np.linspace(channel.curve.x[0], channel.curve.x[-1], 500)
        y = channel.value(x)
        is_output = channel is model.output
        if is_output and log is not None:
            axes.plot(*_curve_points(model, log), ".", color=_GREY, ms=3, alpha=0.4, label="data")
        place = y if is_output else x
        tested = (place >= channel.seen[0]) & (place <= channel.seen[1])
        axes.plot(x, np.where(tested, y, np.nan), color=_BLUE, lw=1.8, label="curve")
        if not tested[1:-1].all():
            axes.plot(x, np.where(tested, np.nan, y), color=_ORANGE, ls=":", label="untested")
        axes.set_xlabel("state of the tank" if is_output else _plain(channel.name))
        axes.set_ylabel(_plain(channel.name) if is_output else "effect")
        _legend(axes)
    return figure


def frequency_response(model: Model) -> Figure | None:
    bound = model.evidence.bound
    if bound is None:
        return None
    frequencies = np.array(bound.frequencies)
    transfer = model.paths[0]
    size = np.abs(transfer.at(backward_shift(frequencies, model.sample_time)))
    figure, (axes,) = _panels([1], height=3)
    axes.loglog(frequencies, size, color=_BLUE, label="dynamics")
    error = size * np.array(bound.relative)
    axes.loglog(frequencies, error, color=_ORANGE, ls=_SERIES[1][1], label="error bound")
    if bound.band[0] > 0:
        axes.axvspan(*bound.band, color=_GREY, alpha=0.12, lw=0, label="graded band")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
    axes.minorticks_off()
    axes.set(xlabel="frequency (rad/s)", ylabel="gain")
    _legend(axes)
    return figure


def correlations(tests: Sequence[ResidualTest]) -> Figure:
    figure, panels = _panels([1], height=2.4, columns=len(tests))
    for axes, test in zip(panels, tests, strict=True):
        axes.axhspan(-test.limit, test.limit, color=_BLUE, alpha=0.15, lw=0)
        axes.plot(test.lags, test.correlation, ".-", color=_GREY, lw=0.7, ms=3)
        axes.set_title(_plain(f"{test.name}: {'passed' if test.passed else 'failed'}"), size=10)
        axes.set_xlabel("lag (s)")
    panels[0].set_ylabel("correlation")
    return figure


def responses(trials: Sequence[Trial]) -> Figure:
    figure, (top, bottom) = _panels([3, 1.3], height=4.8)
    first = trials[0]
    unit, seconds = time_unit(float(first.time[-1]))
    time = first.time / seconds
    top.plot(*_thinned(time, first.setpoint), color=_GREY, lw=0.8, label="setpoint")
    for trial, (colour, style) in zip(trials, itertools.cycle(_SERIES), strict=False):
        label = _plain(trial.name).lstrip("_")
        top.plot(*_thinned(time, trial.reading), color=colour, ls=style, lw=1.3, label=label)
        bottom.plot(*_thinned(time, trial.output), color=colour, ls=style, lw=0.9)
    upset = time[first.load != 0]
    for axes in (top, bottom):
        axes.axvspan(upset[0], upset[-1], color=_GREY, alpha=0.1, lw=0, label="load changed")
    top.set_ylabel(first.quantity)
    bottom.set(xlabel=f"time ({unit})", ylabel="pump")
    _legend(top)
    return figure


def _curve_points(model: Model, log: Log) -> tuple[Array, Array]:
    """Each reading, with the sensor's modelled lag taken out, against the model's state."""
    states, levels = [], []
    for run in log.runs:
        predicted = model.simulate(run.inputs, run.output)
        level = unsensed(model, predicted)
        states.append(states_for(model, level))
        levels.append(level + run.output - predicted)
    every = sum(map(len, states)) // 1000 + 1
    return np.concatenate(states)[::every], np.concatenate(levels)[::every]


def _panels(rows: Sequence[float], height: float, columns: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9, height))
    gaps = {"hspace": 0.12, "wspace": 0.25}
    frame = {"left": 0.08, "right": 0.98, "top": 1 - 0.35 / height, "bottom": 0.5 / height}
    grid = figure.subplots(
        len(rows),
        columns,
        sharex="col",
        squeeze=False,
        height_ratios=rows,
        gridspec_kw=gaps | frame,
    )
    panels: list[Axes] = list(grid.flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e6e8eb", lw=0.6)
        axes.tick_params(labelsize=9)
        axes.margins(x=0.01)
    return figure, panels


def _legend(axes: Axes) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=6, frameon=False, borderaxespad=0)


def _plain(text: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    return "".join(c for c in text[:40] if c.isprintable()).replace("$", r"\$")


def _thinned(time: Array, signal: Array) -> tuple[Array, Array]:
    return thinned(time, signal, 2 * _MOST_POINTS)
