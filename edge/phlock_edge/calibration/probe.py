"""From buffer readings to an electrode, and a verdict on it."""

import statistics
from collections import deque
from collections.abc import Collection

from phlock_edge.calibration.electrode import OFFSET_LIMIT, SLOPE_LIMITS, Electrode, nernst_slope
from phlock_edge.calibration.stored import BufferPoint
from phlock_edge.calibration.tables import interpolate
from phlock_edge.errors import PhlockError

# From 0 to 50 deg C in steps of 5: Hanna HI 2214 manual (4.01), manual MI 611-211 (the others).
_BUFFERS = {
    4.01: (4.01, 4.00, 4.00, 4.00, 4.00, 4.01, 4.02, 4.03, 4.04, 4.05, 4.06),
    7.00: (7.12, 7.09, 7.06, 7.04, 7.02, 7.00, 6.99, 6.99, 6.98, 6.98, 6.97),
    10.01: (10.32, 10.25, 10.18, 10.12, 10.06, 10.01, 9.97, 9.93, 9.89, 9.86, 9.83),
}
SAME_BUFFER = 0.025  # labels this close, such as 7.00 and 7.01, are one buffer
_LEAST_SPAN = 2.0  # pH
_WORST_MISFIT = 0.1  # pH
_STEADY_DRIFT, _STEADY_NOISE = 0.5, 3.0  # mV


def buffer_ph(label: float, celsius: float) -> float:
    """A buffer's pH at a temperature. One without a table is taken as labelled."""
    for nominal, table in _BUFFERS.items():
        if abs(label - nominal) < SAME_BUFFER:
            points = [(5.0 * step, ph) for step, ph in enumerate(table)]
            return interpolate(points, celsius) + label - nominal
    return label


def with_point(points: Collection[BufferPoint], new: BufferPoint) -> list[BufferPoint]:
    """In order of pH. A buffer that is measured again replaces its earlier point."""
    kept = [point for point in points if abs(point.label - new.label) >= SAME_BUFFER]
    return sorted([*kept, new], key=lambda point: point.ph)


def fit_electrode(points: Collection[BufferPoint]) -> Electrode:
    """Least squares of measured on ideal millivolts, each at its own temperature."""
    values = [point.ph for point in points]
    if not values or max(values) - min(values) < _LEAST_SPAN:
        raise PhlockError(f"Calibration needs two buffers at least {_LEAST_SPAN:g} pH apart.")
    ideal = [nernst_slope(point.celsius) * (7 - point.ph) for point in points]
    slope, offset = statistics.linear_regression(ideal, [point.millivolts for point in points])
    if not (SLOPE_LIMITS[0] <= slope <= SLOPE_LIMITS[1] and abs(offset) <= OFFSET_LIMIT):
        raise PhlockError(
            f"Slope {100 * slope:.0f} % and offset {offset:.0f} mV are no working electrode's. "
            "Check that the probe was in each buffer named, that its cap is off and its bulb "
            "whole, and io.sensor's gain and neutral_volts."
        )
    electrode = Electrode(slope=slope, offset=offset)
    misfit = max(abs(electrode.ph(p.millivolts, p.celsius) - p.ph) for p in points)
    if misfit > _WORST_MISFIT:
        raise PhlockError(
            f"The buffers disagree by {misfit:.2f} pH, so one is stale or misnamed. "
            "Measure again with fresh ones."
        )
    return electrode


def is_acceptable(electrode: Electrode) -> bool:
    return 0.85 <= electrode.slope <= 1.05 and abs(electrode.offset) <= 30


def describe(electrode: Electrode) -> str:
    if not is_acceptable(electrode):
        verdict = "poor. Try fresh buffers, then clean or replace the probe"
    elif electrode.slope >= 0.95 and abs(electrode.offset) <= 15:
        verdict = "good"
    else:
        verdict = "worn but usable. Clean it, and calibrate more often"
    return (
        f"Slope {100 * electrode.slope:.1f} %, offset {electrode.offset:+.1f} mV: "
        f"the probe is {verdict}."
    )


class Settling:
    """A reading is steady once the two halves of a window agree, and its noise is small."""

    def __init__(self, window: float) -> None:
        self._window = window
        self._readings: deque[tuple[float, float]] = deque()

    def add(self, now: float, millivolts: float) -> float | None:
        """The steady value, or None until there is one."""
        readings = self._readings
        readings.append((now, millivolts))
        while len(readings) > 4 and now - readings[1][0] >= self._window:
            readings.popleft()
        if len(readings) < 4 or now - readings[0][0] < self._window:
            return None
        values = [value for _, value in readings]
        middle = len(values) // 2
        early, late = statistics.fmean(values[:middle]), statistics.fmean(values[middle:])
        steady = abs(late - early) <= _STEADY_DRIFT and statistics.stdev(values) <= _STEADY_NOISE
        return late if steady else None
