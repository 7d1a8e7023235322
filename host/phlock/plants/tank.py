"""A simulated stirred tank."""

import math
import random
from collections import deque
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
    species: tuple[Species, ...] = ()
    flow_per_output: float = 1.0
    stall: float = 0.0  # the pump delivers only what the output exceeds this by
    delay: float = 0.0  # in the dosing pipe
    lag: float = 0.0  # of the electrode
    noise: float = 0.0  # standard deviation, in pH


class Tank:
    """Ideal mixing of influent and reagent, read through a slow and noisy electrode.

    `ph` is the true pH. Set `load` to scale the influent's flow, and `buffer` its weak species.
    """

    def __init__(self, spec: TankSpec, sample_time: float, start: float, seed: int = 0) -> None:
        self.spec, self.sample_time = spec, sample_time
        self.load = self.buffer = 1.0
        self._random = random.Random(seed)
        self._electrode_pole = math.exp(-sample_time / spec.lag) if spec.lag else 0.0
        self._whole_delay, self._part_delay = divmod(round(spec.delay / sample_time, 9), 1)
        self.settle(start)

    def settle(self, output: float) -> None:
        """Jump to the steady state of a constant output."""
        self._contents = self._feed(output)[0] if self.spec.flow else self._influent()
        self.ph = self._electrode = ph_of(self._contents, self.spec.species)
        self._pipe = deque([output] * (int(self._whole_delay) + 1))

    def output_for(self, ph: float) -> float:
        """The constant output that holds `ph`; infinite where the reagent cannot reach it."""
        spec = self.spec
        short_by, ahead_by = (
            strong_ions_at(ph, totals, spec.species)[0] - strong
            for strong, *totals in (self._influent(), spec.reagent)
        )
        if short_by * ahead_by >= 0:
            return math.inf if abs(ahead_by) < abs(short_by) else -math.inf
        return spec.stall - spec.flow * self.load * short_by / ahead_by / spec.flow_per_output

    def step(self, output: float) -> float:
        self._pipe.append(output)
        leaving = self._pipe.popleft()
        if self._part_delay:
            self._mix(leaving, self._part_delay * self.sample_time)
        self._mix(self._pipe[0], (1 - self._part_delay) * self.sample_time)
        self.ph = ph_of(self._contents, self.spec.species, self.ph)
        self._electrode = self.ph + self._electrode_pole * (self._electrode - self.ph)
        return self._electrode + self._random.gauss(0, self.spec.noise)

    def _influent(self) -> list[float]:
        strong, *weak = self.spec.influent
        return [strong, *(total * self.buffer for total in weak)]

    def _feed(self, output: float) -> tuple[list[float], float]:
        """The composition and flow of all that enters."""
        dosed = max(0.0, output - self.spec.stall) * self.spec.flow_per_output
        flow = self.spec.flow * self.load + dosed
        share = dosed / flow if flow else 0.0
        pairs = zip(self._influent(), self.spec.reagent, strict=True)
        return [influent + share * (reagent - influent) for influent, reagent in pairs], flow

    def _mix(self, output: float, seconds: float) -> None:
        feed, flow = self._feed(output)
        kept = math.exp(-flow * seconds / self.spec.volume)
        pairs = zip(self._contents, feed, strict=True)
        self._contents = [fed + kept * (held - fed) for held, fed in pairs]
