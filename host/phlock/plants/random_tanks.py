"""Tanks drawn at random, to show that a method does not depend on its examples."""

import math
import random
from dataclasses import replace
from typing import Literal

import msgspec

from phlock.plants.chemistry import ACETATE, AMMONIA, CARBONATE, PHOSPHATE, strong_ions_at
from phlock.plants.plant import Preset
from phlock.plants.tank import Tank, TankSpec
from phlock.plants.tanks import ACID_AND_BASE, ON_OFF_PUMP, tank_preset
from phlock_edge.config import Commission, Config, Measurement, Output, Process
from phlock_edge.drivers.settings import BoardPump
from phlock_edge.schema import Interval

Pumps = Literal["variable", "on-off", "acid-and-base"]
_WIRING = {"variable": None, "on-off": ON_OFF_PUMP, "acid-and-base": ACID_AND_BASE}


class _Draw(random.Random):
    def spread(self, low: float, high: float) -> float:
        return math.exp(self.uniform(math.log(low), math.log(high)))


def random_tank(seed: int, pumps: Pumps = "variable", *, metered: bool = False) -> Preset:
    """A flow tank of any species, direction, volume, delay, noise and stall.

    The pump can reach the whole measurement range. `make` returns a `Tank`.
    """
    draw = _Draw(seed)
    spread = draw.spread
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
        meter_noise=0.002 if metered else None,
    )
    most_flow = Tank(spec, sample_time, 0.0).output_for(high if direction > 0 else low)
    stall = draw.choice([0.0, top * draw.uniform(0.03, 0.15)])
    per_output = most_flow * draw.uniform(1.25, 2.0) / (top - stall)
    spec = replace(spec, stall=stall, flow_per_output=per_output)
    bottom, io = 0.0, _WIRING[pumps]
    if pumps == "on-off":  # one pulse must not carry the tank across its steep part
        relay = BoardPump(signal="switch", min_on=residence / 500, min_off=residence / 500)
        spec, io = replace(spec, stall=0.0), msgspec.structs.replace(ON_OFF_PUMP, pump=relay)
    elif pumps == "acid-and-base":
        spec, bottom = _with_two_reagents(spec, (low, high), top, draw), -top
    start = Tank(spec, sample_time, 0.0).output_for(draw.uniform(low - 0.3, high + 0.3))
    config = Config(
        name=f"random-{seed}",
        sample_time=sample_time,
        measurement=Measurement(setpoint=7.0, range=(low, high), trip=trip),
        output=Output(range=(bottom, top), start=min(max(start, bottom), top), safe=0.0),
        commission=Commission(max_duration=float(round(100 * residence))),
        io=io,
    )
    return tank_preset(f"Random tank {seed}", spec, config)


def _with_two_reagents(spec: TankSpec, span: Interval, top: float, draw: _Draw) -> TankSpec:
    """An influent inside `span`, and a base and an acid that can each reach its end of it."""
    totals, strength = spec.influent[1:], abs(spec.reagent[0])
    ions = strong_ions_at(draw.uniform(span[0] + 0.5, span[1] - 0.5), totals, spec.species)[0]
    spec = replace(
        spec,
        influent=(ions, *totals),
        reagent=(strength, 0.0, 0.0),
        counter_reagent=(-strength * draw.spread(0.33, 3), 0.0, 0.0),
        stall=0.0,
        flow_per_output=1.0,
    )
    most_flow = max(abs(Tank(spec, 1.0, 0.0).output_for(end)) for end in span)
    return replace(spec, flow_per_output=most_flow * draw.uniform(1.25, 2.0) / top)


def random_reservoir(seed: int, pumps: Pumps = "variable") -> Preset:
    """A batch tank of any species, direction, volume, delay, mixing, drift and noise.

    It starts short of the setpoint, inside the range or not. A second reagent has another strength.
    """
    draw = _Draw(seed)
    spread, way = draw.spread, draw.choice([1, -1])
    setpoint = round(draw.uniform(5.6, 7.6), 1)
    first = setpoint - way * draw.uniform(0.1, 1.6)
    low, high = sorted(round(setpoint + way * d, 1) for d in (0.5, -draw.uniform(0.5, 1.8)))
    trip = (min(low, first) - 1, max(high, first) + 1)

    species = (draw.choice([CARBONATE, CARBONATE, PHOSPHATE]), draw.choice([ACETATE, AMMONIA]))
    main = spread(5e-4, 1e-2)
    totals = (main, draw.choice([0.0, main * spread(0.2, 3)]))
    ions = strong_ions_at(first, totals, species)[0]
    needed, buffering = strong_ions_at(setpoint, totals, species)
    volume, latency, strength = spread(5e3, 5e7), spread(30, 600), spread(0.2, 2)
    mixing = latency * draw.uniform(0, 0.8)
    top, two = draw.choice([1.0, 20.0, 100.0]), pumps == "acid-and-base"
    # The seconds of full output that move the pH by a unit. A relay needs a gentler pump.
    effort = spread(30 if pumps == "on-off" else 5, 500)
    per_unit = max(buffering, abs((needed - ions) / (setpoint - first)))
    spec = TankSpec(
        volume=volume,
        flow=0.0,
        influent=(ions, *totals),
        reagent=((1 if two else way) * strength, 0.0, 0.0),
        counter_reagent=(-strength * spread(0.33, 3), 0.0, 0.0) if two else None,
        species=species,
        flow_per_output=per_unit * volume / strength / effort / top,
        delay=latency - mixing,
        mixing=mixing,
        uptake=-way * buffering * draw.choice([0, spread(0.01, 0.15)]) / 3600,
        lag=spread(2, 20),
        noise=spread(0.003, 0.025),
    )
    config = Config(
        name=f"reservoir-{seed}",
        sample_time=draw.choice([2.0, 5.0, 10.0]),
        measurement=Measurement(setpoint=setpoint, range=(low, high), trip=trip),
        output=Output(range=(-top if two else 0.0, top), start=0.0, safe=0.0),
        process=Process(kind="batch"),
        commission=Commission(max_duration=max(3600, round(20 * latency)) * (2.0 if two else 1.0)),
        io=_WIRING[pumps],
    )
    return tank_preset(f"Random reservoir {seed}", spec, config)
