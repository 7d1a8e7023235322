"""The loop around a simulated tank, with faults to hand, and tunings made from the true tank."""

import math
from collections import deque

import msgspec

from phlock.curves import monotone_curve
from phlock.plants import PRESETS, Tank, TankSpec
from phlock.plants.chemistry import CARBONATE, strong_ions_at
from phlock_edge.commands import Push, SetMode
from phlock_edge.config import Config, Measurement, Output, Process
from phlock_edge.config.tables import Interlocks
from phlock_edge.loop import Loop
from phlock_edge.records import Mode, Reading
from phlock_edge.tuning import PidLaw, Tuning

FLOW = PRESETS["thesis"].config
BATCH = Config(
    name="reservoir",
    sample_time=5.0,
    measurement=Measurement(setpoint=6.0, range=(5.7, 7.6), trip=(5.0, 8.5)),
    output=Output(range=(0.0, 1.0), start=0.0, safe=0.0),
    process=Process(kind="batch"),
)
TWO_REAGENTS = msgspec.structs.replace(BATCH, output=Output(range=(-1, 1), start=0.0, safe=0.0))


def limited(config, **interlocks):
    return msgspec.structs.replace(config, interlocks=Interlocks(**interlocks))


def flow_tank(seed=0):
    return PRESETS["thesis"].make(seed)


def reservoir(seed=0, noise=0.015):
    """100 l with 2 mM of carbonate at pH 7.5, dosed with 0.5 M acid."""
    ions = strong_ions_at(7.5, (2e-3,), (CARBONATE,))[0]
    spec = TankSpec(
        volume=1e5,
        flow=0.0,
        influent=(ions, 2e-3),
        reagent=(-0.5, 0.0),
        species=(CARBONATE,),
        delay=120.0,
        noise=noise,
    )
    return Tank(spec, BATCH.sample_time, 0.0, seed)


def plain_tuning(config, gain, integral_time=40.0, response_time=None):
    """A PI controller with no curve."""
    return Tuning(
        sample_time=config.sample_time,
        output_range=config.output.range,
        measurement_range=config.measurement.range,
        response_time=response_time or 60 * config.sample_time,
        law=PidLaw(gain=gain, integral_time=integral_time),
    )


def true_tuning(tank, config, factor=1.0):
    """Skogestad's PI behind a flow tank's true titration curve, with its gain times `factor`."""
    spec, (low, high) = tank.spec, config.measurement.range
    levels = [low - 0.3 + (high - low + 0.6) * k / 24 for k in range(25)]
    points = [(tank.output_for(ph), ph) for ph in levels]
    outputs, levels = zip(*(point for point in points if math.isfinite(point[0])), strict=True)
    sign = math.copysign(1, outputs[-1] - outputs[0])
    dosed = (tank.output_for(config.measurement.setpoint) - spec.stall) * spec.flow_per_output
    lag = spec.volume / (spec.flow + dosed)
    delay = spec.delay + spec.lag + config.sample_time
    return Tuning(
        sample_time=config.sample_time,
        output_range=config.output.range,
        measurement_range=(low, high),
        response_time=2 * lag + 8 * delay,
        noise=spec.noise,
        output_curve=monotone_curve([sign * output for output in outputs], levels),
        law=PidLaw(gain=factor * sign * lag / (2 * delay), integral_time=min(lag, 8 * delay)),
    )


FLOW_TUNING = true_tuning(flow_tank(), FLOW)


class Bench:
    """`plant` needs `step(output)`. `delivery` scales what the pump really gives."""

    def __init__(self, config=FLOW, plant=None):
        self.config, self.plant = config, plant or flow_tank()
        self.loop = Loop(config)
        self.now, self.output, self.delivery = 0.0, config.output.start, 1.0
        self.samples = deque(maxlen=20_000)
        self.events = []
        self.tunings = {}

    @classmethod
    def automatic(cls, config=FLOW, plant=None, tuning=FLOW_TUNING, seconds=300):
        bench = cls(config, plant)
        bench.do(SetMode(Mode.MANUAL, config.output.start))
        bench.tick()
        bench.do(Push(tuning), SetMode(Mode.AUTOMATIC))
        bench.run(seconds)
        return bench

    def do(self, *commands):
        for command in commands:
            outcome = self.loop.apply(command)
            assert outcome.accepted, outcome.message
            if isinstance(command, Push):
                self.tunings[command.tuning.id] = command.tuning

    def refusal(self, command):
        outcome = self.loop.apply(command)
        assert not outcome.accepted
        return outcome.message

    def tick(self, **reading):
        """One sample. Keywords replace fields of the plant's reading."""
        value = self.plant.step(self.delivery * self.output)
        tick = self.loop.tick(self.now, Reading(**{"value": value, **reading}))
        self.now += self.config.sample_time
        self.output = tick.output
        self.samples.append(tick.sample)
        self.events += tick.events
        return tick.output

    def run(self, seconds, **reading):
        return [self.tick(**reading) for _ in range(round(seconds / self.config.sample_time))]

    def run_until(self, condition, seconds, **reading):
        """How long it took."""
        start = self.now
        while not condition():
            assert self.now - start < seconds, self.status
            self.tick(**reading)
        return self.now - start

    def restart(self, config=None):
        self.config = config or self.config
        saved = self.loop.save()
        stored = msgspec.json.decode(msgspec.json.encode(saved), type=type(saved))
        self.loop, self.output = Loop(self.config, stored, self.tunings), self.config.output.safe

    @property
    def status(self):
        return self.loop.status()

    @property
    def alarms(self):
        return [alarm.code for alarm in self.status.alarms]
