"""Hand the pump to a controller, and take it away again."""

import math

from phlock_edge.config import Config
from phlock_edge.controller import Controller
from phlock_edge.interlocks import Situation

SMOOTHING = 0.05  # of the working output, each sample


class Feedback:
    """A controller takes over from the present output, so that there is no bump.

    The exception is a flow tank whose dosing was cut for a moment, by a restart, a hold or a
    lost reading. It goes on from its working output, or the cut would last until the integral had
    climbed back from nothing.
    """

    def __init__(self, config: Config, working_output: float | None) -> None:
        self._config = config
        self.engaged: Controller | None = None  # the controller that ran at the last tick
        self.working_output = working_output

    def step(self, controller: Controller, situation: Situation, setpoint: float) -> float:
        measurement, flow = situation.measurement, situation.reading.flow
        if controller is not self.engaged:
            if measurement is None:
                self.engaged = None
                return situation.applied
            controller.reset(measurement, self._first_output(measurement, situation.applied))
            self.engaged = controller
        return controller.step(
            math.nan if measurement is None else measurement,
            setpoint,
            math.nan if flow is None else flow,
        )

    def follow(self, demand: float, output: float, overruled: bool) -> None:
        """Learn what became of the demand."""
        if self.engaged is None:
            return
        if output != demand:
            self.engaged.track(output)
        if not overruled:
            earlier = output if self.working_output is None else self.working_output
            self.working_output = earlier + SMOOTHING * (output - earlier)

    def pause(self) -> None:
        self.engaged = None

    def stop(self) -> None:
        self.engaged = self.working_output = None

    def _first_output(self, measurement: float, applied: float) -> float:
        config = self._config
        low, high = config.measurement.range
        cut = self.engaged is None and applied == config.output.safe
        briefly = config.process.kind == "flow" and low <= measurement <= high
        if cut and briefly and self.working_output is not None:
            return self.working_output
        return applied
