"""Tanks drawn at random, to show that a method does not depend on its examples."""

import math
import random
from dataclasses import replace

from phlock.plants.chemistry import ACETATE, AMMONIA, CARBONATE, PHOSPHATE, strong_ions_at
from phlock.plants.plant import Preset
from phlock.plants.tank import Tank, TankSpec
from phlock.plants.tanks import tank_preset
from phlock_edge.config import Commission, Config, Measurement, Output


def random_tank(seed: int) -> Preset:
    """A flow tank of any species, direction, volume, delay, noise and stall.

    The pump can reach the whole measurement range. `make` returns a `Tank`.
    """
    draw = random.Random(seed)

    def spread(low: float, high: float) -> float:
        return math.exp(draw.uniform(math.log(low), math.log(high)))

    sample_time = draw.choice([1.0, 2.0, 5.0, 10.0])
    residence = sample_time * spread(18, 80)
    low, high = round(draw.uniform(4.8, 6.2), 1), round(draw.uniform(8.0, 9.6), 1)
    trip = (round(low - draw.uniform(1.2, 1.8), 1), round(high + draw.uniform(1.2, 1.8), 1))

    # Real water is never free of buffer at pH 7; without any, no pump could hold it there.
    species = (draw.choice([CARBONATE, CARBONATE, PHOSPHATE]), draw.choice([ACETATE, AMMONIA]))
    main = spread(1e-4, 5e-3)
    totals = (main, draw.choice([0.0, main * spread(0.2, 3)]))
    ions = [strong_ions_at(ph, totals, species)[0] for ph in (low, high)]
    beyond = (ions[1] - ions[0]) * spread(0.3, 3)
    direction = draw.choice([1, -1])
    strong = ions[0] - beyond if direction > 0 else ions[1] + beyond
    strength = (beyond + ions[1] - ions[0] + 1e-4) * spread(1.5, 100)

    volume = spread(500, 1e6)
    top = draw.choice([1.0, 20.0, 100.0])
    spec = TankSpec(
        volume=volume,
        flow=volume / residence,
        influent=(strong, *totals),
        reagent=(direction * strength, 0.0, 0.0),
        species=species,
        delay=residence * spread(0.02, 0.2),
        lag=residence * spread(0.02, 0.2),
        noise=spread(0.004, 0.03),
    )
    most_flow = Tank(spec, sample_time, 0.0).output_for(high if direction > 0 else low)
    stall = draw.choice([0.0, top * draw.uniform(0.03, 0.15)])
    per_output = most_flow * draw.uniform(1.25, 2.0) / (top - stall)
    spec = replace(spec, stall=stall, flow_per_output=per_output)
    start = Tank(spec, sample_time, 0.0).output_for(draw.uniform(low - 0.3, high + 0.3))
    config = Config(
        name=f"random-{seed}",
        sample_time=sample_time,
        measurement=Measurement(setpoint=7.0, range=(low, high), trip=trip),
        output=Output(range=(0.0, top), start=min(max(start, 0.0), top), safe=0.0),
        commission=Commission(max_duration=float(round(100 * residence))),
    )
    return tank_preset(f"Random tank {seed}", spec, config)
