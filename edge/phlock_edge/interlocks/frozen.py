"""A raw signal that has stopped moving, where a live one would not have."""

import math

from phlock_edge.config import Config
from phlock_edge.interlocks.interface import Situation

MEMORY = 30  # changes over which the signal's habits are learnt
LIVELY_SECONDS, LIVELY_SAMPLES = 30.0, 30
OUTPUT_MOVE = 0.2  # of the range: a move that no live tank ignores


class FrozenWatch:
    """Stillness alone proves nothing: a buffered tank behind a coarse converter is still too.

    It is a fault where the signal was noisy until then, or where it ignores the pump.
    """

    def __init__(self, config: Config) -> None:
        self._configured = config.interlocks.frozen_after
        self._lively_limit = max(LIVELY_SECONDS, LIVELY_SAMPLES * config.sample_time)
        self._quiet_limit = config.effect_time / 2
        self._batch = config.process.kind == "batch"  # which is still only while undosed
        low, high = config.output.range
        self._output_move = OUTPUT_MOVE * (high - low)
        self._rounding = 1e-9 * config.measurement.trip_width
        self._raw = math.nan
        self._change = 0.0
        self._reversals = 0.0  # share of changes that turned back: 2/3 for noise, 0 for a trend
        self._repeats = 0.0  # repeated readings for each change
        self._run = 0
        self._since = 0.0
        self._output_then = 0.0
        self._ignored = 0.0  # seconds for which the pump has been elsewhere since then

    def doubt(self, situation: Situation) -> tuple[str, str] | None:
        reading, now = situation.reading, situation.now
        raw = reading.raw
        if raw is None or not math.isfinite(raw):
            raw = reading.value
        if raw != self._raw:
            self._learn(raw)
            self._since, self._ignored = now, 0.0
            self._output_then = 0.0 if self._batch else situation.applied
            return None
        self._run += 1
        if abs(situation.applied - self._output_then) > self._output_move:
            self._ignored += situation.elapsed
        if not self._too_still(now - self._since):
            return None
        return "frozen", (
            f"The raw reading is stuck at {raw:g}. Check the probe and its converter. If this tank "
            "can really be so still, set interlocks.frozen_after."
        )

    def _too_still(self, seconds: float) -> bool:
        if self._configured is not None:
            return seconds >= self._configured
        if self._reversals > 0.25 and self._repeats < 0.5:
            return seconds >= self._lively_limit
        return self._ignored >= self._quiet_limit

    def _learn(self, raw: float) -> None:
        change = raw - self._raw
        reversal = change * self._change < 0 and abs(change) > self._rounding
        self._reversals += (reversal - self._reversals) / MEMORY
        self._repeats += (min(self._run, LIVELY_SAMPLES) - self._repeats) / MEMORY
        self._raw, self._change, self._run = raw, change, 0
