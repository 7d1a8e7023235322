"""A real daemon on a simulated tank, whose time passes only when a test says so."""

import msgspec

from phlock_edge.daemon import Daemon
from phlock_edge.records import Reading
from tests.support.bench import FLOW, flow_tank

PATIENCE = 60.0


class SteppedClock:
    def __init__(self):
        self.now = self.limit = 0.0
        self.wall_offset = 1.8e9

    def monotonic(self):
        return self.now

    def wall(self):
        return self.wall_offset + self.now

    def wait_until(self, deadline, wake):
        while deadline > self.limit:
            if wake.wait(0.002):
                return False
        self.now = max(self.now, deadline)
        return True


class RecordingIo:
    def __init__(self):
        self.tank, self.writes, self.closed = flow_tank(), [FLOW.output.start], False
        self.overrides = {}

    def read(self):
        return Reading(**{"value": self.tank.step(self.writes[-1]), **self.overrides})

    def write(self, output, valid_for):
        self.writes.append(output)
        self.valid_for = valid_for

    def reload_calibration(self):
        self.overrides = {"value": 6.25}

    def close(self):
        self.closed = True


class SteppedDaemon(Daemon):
    def __init__(self, folder, config=FLOW):
        self.io, self.clock = RecordingIo(), SteppedClock()
        config = msgspec.structs.replace(config, state_dir=str(folder))
        super().__init__(config, self.io, self.clock)

    def run(self, ticks):
        last = self.status().sequence + ticks
        self.clock.limit += ticks * self.config.sample_time
        assert self.next_status(last - 1, PATIENCE) is not None
        return self.status()

    def do(self, *commands):
        for command in commands:
            outcome = self.execute(command, PATIENCE)
            assert outcome.accepted, outcome.message

    @property
    def alarms(self):
        return [alarm.code for alarm in self.status().alarms]
