"""A simulated plant behind the pumps and the flow meter that a configuration describes."""

from phlock.plants.plant import Plant
from phlock_edge.config import Config
from phlock_edge.drivers.dosing import Dosing
from phlock_edge.records import Reading


class Wired:
    """On/off pumps pulse, and acid and base take turns, as they would on the device.

    A plant has a flow meter if it has the attribute `metered_flow`; None there is a stale signal.
    """

    def __init__(self, plant: Plant, config: Config) -> None:
        self.plant = plant
        pumps = config.io.pumps.values() if config.io else ()
        steady = len(pumps) < 2 and not any(pump.least_speed for pump in pumps)
        self._dosing = None if steady else Dosing(config)

    def read(self, output: float) -> Reading:
        """Hold `output` for one sample, and take the reading at its end."""
        delivered = self._dosing.deliver(output) if self._dosing else None
        value = self.plant.step(output if delivered is None else delivered)
        return Reading(value, flow=getattr(self.plant, "metered_flow", None), delivered=delivered)
