"""A simulated stirred tank."""

import math
import random
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from phlock.plants.chemistry import Species, ph_of, strong_ions_at


@dataclass(frozen=True, kw_only=True)
class TankSpec:
    """Volumes are in ml and times in seconds.

    A composition is (strong cations minus strong anions, each species' total), in mol/l.
    """

    volume: float
    flow: float  # of the influent; 0 for a batch tank, which starts full of influent
    influent: tuple[float, ...]
    reagent: tuple[float, ...]
    counter_reagent: tuple[float, ...] | None = None  # what a negative output doses
    species: tuple[Species, ...] = ()
    flow_per_output: float = 1.0
    stall: float = 0.0  # the pump delivers only what the output exceeds this by
    delay: float = 0.0  # in the dosing pipe
    mixing: float = 0.0  # the time constant with which a dose spreads through the tank
    uptake: float = 0.0  # strong cations that plants or cells add, in mol/l a second
    lag: float = 0.0  # of the electrode
    noise: float = 0.0  # standard deviation, in pH
    surge: float = 0.0  # by up to this share, the flow steps every five residence times
    meter_noise: float | None = None  # as a share of `flow`; None where there is no flow meter


class Tank:
    """Ideal mixing of influent and reagent, read through a slow and noisy electrode.

    `ph` is the true pH. Set `load` to scale the influent's flow and the uptake, and `buffer` the
    influent's weak species.
    """

    def __init__(self, spec: TankSpec, sample_time: float, start: float, seed: int = 0) -> None:
        self.spec, self.sample_time = spec, sample_time
        self.load = self.buffer = 1.0
        self._random = random.Random(seed)
        self._electrode_pole = math.exp(-sample_time / spec.lag) if spec.lag else 0.0
        self._whole_delay, self._part_delay = divmod(round(spec.delay / sample_time, 9), 1)
        self.metered_flow: float | None = None
        self._surge, self._turnovers = 1.0, 0.0
        self.settle(start)

    @property
    def flow(self) -> float:
        """Of the influent, now."""
        return self.spec.flow * self.load * self._surge

    def settle(self, output: float) -> None:
        """Jump to the steady state of a constant output."""
        self._spreading = self._pumped(output)
        self._contents = self._feed(self._spreading)[0] if self.spec.flow else self._influent()
        self.ph = self._electrode = ph_of(self._contents, self.spec.species)
        self._pipe = deque([output] * (int(self._whole_delay) + 1))

    def output_for(self, ph: float) -> float:
        """The constant output that holds `ph`; infinite where the reagent cannot reach it."""
        spec = self.spec
        short_by, *ahead = (
            strong_ions_at(ph, totals, spec.species)[0] - strong
            for strong, *totals in (self._influent(), *self._reagents())
        )
        for side, ahead_by in zip((1, -1), ahead, strict=False):
            if short_by * ahead_by < 0:
                flow = -self.flow * short_by / ahead_by
                return side * (spec.stall + flow / spec.flow_per_output)
        return math.inf if abs(ahead[0]) < abs(short_by) else -math.inf

    def step(self, output: float) -> float:
        self._turnovers += self.sample_time * self.spec.flow / self.spec.volume
        if self.spec.surge and self._turnovers >= 5:
            self._surge, self._turnovers = 1 + self.spec.surge * self._random.uniform(-1, 1), 0.0
        self._pipe.append(output)
        leaving = self._pipe.popleft()
        if self._part_delay:
            self._mix(leaving, self._part_delay * self.sample_time)
        self._mix(self._pipe[0], (1 - self._part_delay) * self.sample_time)
        self.ph = ph_of(self._contents, self.spec.species, self.ph)
        self._electrode = self.ph + self._electrode_pole * (self._electrode - self.ph)
        if self.spec.meter_noise is not None:
            error = self._random.gauss(0, self.spec.meter_noise)
            self.metered_flow = self.flow + self.spec.flow * error
        return self._electrode + self._random.gauss(0, self.spec.noise)

    def _influent(self) -> list[float]:
        strong, *weak = self.spec.influent
        return [strong, *(total * self.buffer for total in weak)]

    def _reagents(self) -> list[tuple[float, ...]]:
        return [reagent for reagent in (self.spec.reagent, self.spec.counter_reagent) if reagent]

    def _pumped(self, output: float) -> list[float]:
        """The flow of each reagent."""
        spec, sides = self.spec, (1, -1)[: len(self._reagents())]
        return [max(0.0, side * output - spec.stall) * spec.flow_per_output for side in sides]

    def _feed(self, dosed: list[float]) -> tuple[list[float], float]:
        """The composition and flow of all that enters."""
        feed, flow = self._influent(), self.flow
        for reagent, added in zip(self._reagents(), dosed, strict=True):
            if added:
                flow += added
                feed = _blend(feed, reagent, added / flow)
        return feed, flow

    def _mix(self, output: float, seconds: float) -> None:
        spec, dosed = self.spec, self._pumped(output)
        if spec.mixing:
            dosed = _blend(self._spreading, dosed, -math.expm1(-seconds / spec.mixing))
            self._spreading = dosed
        feed, flow = self._feed(dosed)
        self._contents = _blend(feed, self._contents, math.exp(-flow * seconds / spec.volume))
        self._contents[0] += spec.uptake * self.load * seconds


def _blend(first: Sequence[float], second: Sequence[float], share: float) -> list[float]:
    """With that share of the second."""
    return [a + share * (b - a) for a, b in zip(first, second, strict=True)]
