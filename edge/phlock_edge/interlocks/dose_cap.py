"""A cap on the reagent used in any rolling window."""

import math
from collections import deque
from collections.abc import Iterable

from phlock_edge.config import Config
from phlock_edge.interlocks.interface import Objection, Situation, between

BUCKETS = 60
BATCH_DUTY = 0.5  # the default cap; a flow tank doses all the time, and has none
RESUME_BELOW = 0.9  # of the cap, so that the pump does not stutter at the limit
UNSAVED_SHARE = 0.02  # of the cap: the most that a crash can forget, and so a restart's charge

Ledger = tuple[tuple[float, float], ...]  # (seconds until it leaves the window, dose)


class DoseCap:
    """Counts the reagent of one sign of the output, in output units times seconds.

    Time spent switched off earns nothing back, since only the wall clock could measure it.
    """

    def __init__(
        self, config: Config, sign: int, cap: float, saved: Iterable[tuple[float, float]] | None
    ) -> None:
        self._sign, self._cap = sign, cap
        self._window = config.interlocks.dose_window
        self._sample_time = config.sample_time
        self._clock = 0.0
        self._buckets = deque([min(left, self._window), dose] for left, dose in saved or ())
        self._used = self._saved_use = math.fsum(dose for _, dose in self._buckets)
        self._unsaved = 0.0
        self._exhausted = False
        if saved is not None:
            self._charge(UNSAVED_SHARE * cap)
        other_end = config.output.range[0 if sign > 0 else 1]
        safe = config.output.safe
        key = "dose_cap" if sign > 0 else "negative_dose_cap"
        self._objection = Objection(
            key,
            f"The dose allowed in {self._window:g} s, {cap:g}, is used up. Dosing resumes as the "
            f"window moves on. Look for a leak or a fouled probe, or raise interlocks.{key}.",
            between(other_end, 0.0) if sign * other_end <= 0 else (safe, safe),
        )

    @staticmethod
    def limit(config: Config, sign: int) -> float | None:
        limits = config.interlocks
        cap = limits.dose_cap if sign > 0 else limits.negative_dose_cap
        full = max(sign * end for end in config.output.range)
        if cap is None and config.process.kind == "batch" and full > 0:
            return full * max(BATCH_DUTY * limits.dose_window, config.sample_time)
        return cap

    def check(self, situation: Situation) -> Objection | None:
        self._clock += situation.elapsed
        overtime = max(0.0, situation.elapsed - self._sample_time)
        self._charge(self._sign * situation.applied * overtime)
        while self._buckets and self._buckets[0][0] <= self._clock:
            self._buckets.popleft()
            self._used = math.fsum(dose for _, dose in self._buckets)
        if self._used <= RESUME_BELOW * self._cap:
            self._exhausted = False
        wanted = self._sign * situation.demand * self._sample_time
        if wanted > 0 and self._used + wanted > self._cap:
            self._exhausted = True
        if self._exhausted:
            return self._objection
        self._charge(wanted)  # in advance, so that a restart within the sample cannot miss it
        return None

    @property
    def needs_saving(self) -> bool:
        return max(self._unsaved, self._saved_use - self._used) > UNSAVED_SHARE * self._cap

    def save(self) -> Ledger:
        self._unsaved, self._saved_use = 0.0, self._used
        return tuple((expiry - self._clock, dose) for expiry, dose in self._buckets)

    def _charge(self, dose: float) -> None:
        if dose <= 0:
            return
        # A bucket leaves the window with its newest dose, so the count errs on the safe side.
        expiry = self._clock + self._sample_time + self._window
        if not self._buckets or self._buckets[-1][0] < expiry:
            self._buckets.append([expiry + self._window / BUCKETS, 0.0])
        self._buckets[-1][1] += dose
        self._used += dose
        self._unsaved += dose
