"""Random commands, faults and restarts, against limits that are restated here from scratch."""

import math

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from phlock_edge import commands as told
from phlock_edge.experiments.plans import ExplorePlan, GbnPlan, StepPlan
from phlock_edge.records import Mode
from tests.support.bench import BATCH, FLOW, TWO_REAGENTS, Bench, limited, plain_tuning

WINDOW = 40  # samples
CONFIGS = [
    limited(FLOW, dose_cap=500.0, dose_window=WINDOW, effect_time=30),
    limited(BATCH, dose_cap=60.0, dose_window=5 * WINDOW, effect_time=150),
    limited(TWO_REAGENTS, dose_cap=60.0, negative_dose_cap=30.0, dose_window=5 * WINDOW),
]
WILD = st.sampled_from([math.nan, math.inf, -math.inf, 0.0, -1e12, 1e300])
OUTPUTS = st.sampled_from([-1.0, -0.4, 0.5, 1.0, 14.0, 20.0]) | WILD
COMMANDS = st.one_of(
    st.builds(told.SetMode, st.just(Mode.MANUAL), OUTPUTS),
    st.builds(told.SetMode, st.sampled_from(Mode)),
    st.builds(told.SetMode, st.just(Mode.HOLD), st.none() | OUTPUTS, st.floats(1, 100)),
    st.builds(told.SetSetpoint, st.floats(3, 11) | WILD),
    st.sampled_from([told.Acknowledge(), told.Rollback(), told.AbortExperiment()]),
    st.sampled_from(
        [
            ExplorePlan(),
            StepPlan(level=1.0, duration=100),
            StepPlan(level=7.2, duration=100, target="setpoint"),
            GbnPlan(low=0.0, high=1.0, hold=10, duration=200),
        ]
    ).map(told.StartExperiment),
)
READINGS = st.fixed_dictionaries(
    {"value": st.floats(2, 12) | st.floats(5, 8) | WILD},
    optional={
        "inhibit": st.booleans(),
        "sensor_fault": st.sampled_from([None, None, "no reply"]),
        "pump_fault": st.sampled_from([None, None, "no reply"]),
        "flow": st.floats(0, 30) | WILD,
    },
)


class Limits(RuleBasedStateMachine):
    @initialize(config=st.sampled_from(CONFIGS), share=st.sampled_from([0.0, 1.0]))
    def start(self, config, share):
        self.bench, self.config, self.outputs, self.blind = Bench(config), config, [], 0
        self.bench.do(told.SetMode(Mode.MANUAL, share * config.output.range[1]))
        self.latched = False

    @rule(command=COMMANDS)
    def command(self, command):
        self.bench.loop.apply(command)
        self.latched &= not isinstance(command, told.Acknowledge)

    @rule(gain=st.sampled_from([0.5, 30.0, -0.5, -30.0, 1e9]))
    def retune(self, gain):
        tuning = plain_tuning(self.config, gain)
        self.bench.tunings[tuning.id] = tuning
        self.bench.loop.apply(told.Push(tuning))
        self.bench.loop.apply(told.SetMode(Mode.AUTOMATIC))

    @rule()
    def restart(self):
        self.bench.restart()

    @rule(value=st.floats(3, 11), count=st.integers(1, 50))
    def read_well(self, value, count):
        self.read({"value": value}, count)

    @rule(reading=READINGS, count=st.integers(1, 10))
    def read(self, reading, count):
        for _ in range(count):
            before, tuning = self.bench.output, self.bench.loop.tuning
            self.outputs.append(self.bench.tick(**reading))
            self.check_output(reading, before)
            self.check_trip(tuning)
            self.check_doses()

    def check_output(self, reading, before):
        output, status = self.bench.output, self.bench.status
        low, high = self.config.output.range
        assert low <= output <= high
        assert 5.5 <= status.setpoint <= 8.6
        bad = reading.get("sensor_fault") or not 0 < reading["value"] <= 14
        self.blind = self.blind + 1 if bad else 0
        if bad:
            assert status.measurement is None
            assert min(before, 0) <= output <= max(before, 0)
        assert not self.latched or status.mode is Mode.FAULT
        self.latched = status.mode is Mode.FAULT
        if (
            reading.get("inhibit")
            or self.blind > 5
            or self.bench.samples[-1].mode in ("off", "fault")
        ):
            assert output == 0
            assert status.inhibit

    def check_trip(self, tuning):
        output, measurement = self.bench.output, self.bench.status.measurement
        low, high = self.config.measurement.trip
        if measurement is None or low <= measurement <= high:
            return
        if tuning is None:
            assert 0 <= output <= self.config.output.start
        else:
            assert output * tuning.direction * (measurement - 7) <= 0

    def check_doses(self):
        doses = [output * self.config.sample_time for output in self.outputs[-WINDOW:]]
        caps = self.config.interlocks
        assert sum(dose for dose in doses if dose > 0) <= caps.dose_cap + 1e-9
        assert -sum(dose for dose in doses if dose < 0) <= (caps.negative_dose_cap or 0) + 1e-9


TestLimits = Limits.TestCase
TestLimits.settings = settings(max_examples=80, stateful_step_count=30)
