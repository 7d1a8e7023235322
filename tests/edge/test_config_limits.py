import copy
import re

import msgspec
import pytest

from phlock_edge.config import Config

MINIMAL = {
    "name": "tank1",
    "sample_time": 1.0,
    "measurement": {"setpoint": 7.0, "range": [5.5, 8.6], "trip": [4.0, 10.1]},
    "output": {"range": [0.0, 20.0], "start": 14.0, "safe": 0.0},
    "interlocks": {},
}


@pytest.mark.parametrize(
    ("key", "value", "also_named"),
    [
        ("measurement.range", [8.6, 5.5], "low"),
        ("measurement.trip", [7.0, 7.0], "low"),
        ("measurement.trip", [6.0, 10.0], "measurement.range"),
        ("measurement.setpoint", 9.0, "measurement.range"),
        ("output.range", [20.0, 0.0], "low"),
        ("output.start", 21.0, "output.range"),
        ("output.safe", -1.0, "output.range"),
        ("interlocks.plausible", [5.0, 14.0], "measurement.trip"),
        ("interlocks.effect_time", 1.0, "sample_time"),
        ("interlocks.dose_cap", 5.0, "output.range"),
        ("interlocks.negative_dose_cap", 500.0, "output.range"),
    ],
)
def test_contradictory_limits_are_refused_by_name(key, value, also_named):
    tables = copy.deepcopy(MINIMAL)
    table, name = key.split(".")
    tables[table][name] = value
    with pytest.raises(msgspec.ValidationError, match=re.escape(key)) as refusal:
        msgspec.convert(tables, Config)
    assert also_named in str(refusal.value)


def test_a_pump_with_a_least_speed_may_still_be_safe_when_stopped():
    output = {"range": [2.0, 20.0], "start": 14.0, "safe": 0.0}
    assert msgspec.convert(MINIMAL | {"output": output}, Config).output.safe == 0


def test_acid_and_base_pumps_fix_the_direction():
    pumps = {"acid": {"driver": "board"}, "base": {"driver": "board", "channel": 1}}
    tables = MINIMAL | {"io": {"driver": "board", "port": "board", **pumps}}
    output = {"range": [-1.0, 1.0], "start": 0.0, "safe": 0.0}
    assert msgspec.convert(tables | {"output": output}, Config).direction == 1
    with pytest.raises(msgspec.ValidationError, match=r"output\.direction"):
        msgspec.convert(tables | {"output": output | {"direction": "lowers"}}, Config)
