"""A stretch of a device's journal on a time axis, and what it adds up to."""

import time
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phlock.types import Array
from phlock_edge.records import Event, Mode, Sample

_NUMBERS = ("sequence", "time", "measurement", "setpoint", "output", "delivered", "valid")
_LATEST = 2.0**33  # a clock that says more is wrong, and past what a chart can show

Rows = NDArray[np.void]


def rows_of(samples: Iterable[Sample]) -> Rows:
    """What is missing becomes NaN."""
    rows = [(*(getattr(s, name) for name in _NUMBERS), s.mode is Mode.AUTOMATIC) for s in samples]
    return np.array(rows, [(name, float) for name in (*_NUMBERS, "automatic")])


def stamps(seconds: Array) -> list[str]:
    """As 2026-03-01 14:30:00.000."""
    return [str(stamp).replace("T", " ") for stamp in (1000 * seconds).astype("datetime64[ms]")]


class Moment(NamedTuple):
    time: float
    event: Event

    @property
    def stamp(self) -> str:
        return stamps(np.array([self.time]))[0]


class Trend:
    """The last `seconds` of `rows`. Times count from 1970 in the console's time zone."""

    def __init__(
        self, rows: Rows, events: Sequence[Event], sample_time: float, seconds: float
    ) -> None:
        times = _times(rows, sample_time)
        shown = times > times[-1] - seconds
        self.rows, self.times, self.sample_time = rows[shown], times[shown], sample_time
        sequences = self.rows["sequence"]
        recent = [event for event in events if event.sequence >= sequences[0]]
        when = np.interp([event.sequence for event in recent], sequences, self.times)
        self.moments = list(map(Moment, when.tolist(), recent))

    def signal(self, name: str) -> tuple[Array, Array]:
        """Times and values, with NaN wherever the device was not running."""
        gaps = np.flatnonzero(np.diff(self.times) > 2.5 * self.sample_time) + 1
        times = np.insert(self.times, gaps, self.times[gaps])
        return times, np.insert(self.rows[name], gaps, np.nan)

    def ends_within(self, start: float, end: float) -> list[tuple[int, str]]:
        """The sequence and stamp of the first and the last sample between two times, if any."""
        inside = np.flatnonzero((self.times >= start) & (self.times <= end))
        ends = np.r_[inside[:1], inside[-1:]]
        return list(
            zip(map(int, self.rows["sequence"][ends]), stamps(self.times[ends]), strict=True)
        )

    def doses(self) -> tuple[float, float]:
        """Output times seconds, of positive and of negative output; as delivered where known."""
        delivered = self.rows["delivered"][1:]
        flow = np.where(np.isnan(delivered), self.rows["output"][:-1], delivered) * self.sample_time
        return float(flow[flow > 0].sum()), float(-flow[flow < 0].sum())

    @property
    def span(self) -> float:
        return float(self.times[-1] - self.times[0])

    @property
    def automatic_time(self) -> float:
        return float(self.rows["automatic"].sum()) * self.sample_time

    def share_in_band(self, band: float) -> float | None:
        """Of the time in automatic mode. A sample with no reading counts as outside."""
        rows = self.rows[self.rows["automatic"] == 1]
        inside = np.abs(rows["measurement"] - rows["setpoint"]) <= band
        return float(inside.mean()) if len(rows) else None


def _times(rows: Rows, sample_time: float) -> Array:
    """Counted back from the newest sample by ticks, since a device's clock may have been set.

    The clock is asked only how long a break lasted. The sample after a break is never valid.
    """
    clock = np.clip(rows["time"], 0, _LATEST)
    steps = np.diff(rows["sequence"]) * sample_time
    passed = np.diff(clock)
    broken = (rows["valid"][1:] == 0) & (passed > steps + sample_time)
    elapsed = np.cumsum(np.r_[0.0, np.where(broken, passed, steps)])
    newest = float(clock[-1])
    times: Array = elapsed - elapsed[-1] + newest + time.localtime(newest).tm_gmtoff
    return times
