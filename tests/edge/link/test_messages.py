import contextlib
import gzip
import json
import math
from pathlib import Path

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phlock.plants import PRESETS
from phlock_edge import Config, Controller, InputError, Tuning
from phlock_edge.link import messages
from phlock_edge.link.messages import Chunk, CommandRequest, QueryRequest, decode
from phlock_edge.loop import Loop
from phlock_edge.records import Reading, Sample
from phlock_edge.tuning import Curve
from phlock_edge.tuning.mpc import MpcLaw
from tests.support.tank import gentle_tuning

CURVE = Curve((0.0, 10.0, 20.0), (4.0, 7.0, 10.0), (0.1, 0.5, 0.1))
MPC = MpcLaw(
    numerator=(0.05, 0.005),
    denominator=(1.0, -0.94),
    delay=3,
    reaction=5.0,
    noise=0.01,
    drift=0.001,
    upset=0.08,
    horizon=20,
    moves=4,
    move_weight=0.002,
)
TUNINGS = [
    json.loads(msgspec.json.encode(gentle_tuning(output_curve=CURVE, **law)))
    for law in ({}, {"law": MPC})
]
COMMANDS = [
    {"type": "setpoint", "value": 7.2},
    {"type": "mode", "mode": "hold", "output": 3.0, "duration": 60},
    *({"type": "push", "tuning": tuning, "replaces": None} for tuning in TUNINGS),
    {"type": "experiment", "plan": {"name": "step", "level": 15, "duration": 60}},
    {"type": "ack"},
]
REQUESTS = [
    *({"version": 1, "id": "a", "stamp": "0-0", "ttl": 5, "command": each} for each in COMMANDS),
    {"id": "a", "sender": "b", "query": {"type": "samples", "first": 0}},
]
NUMBERS = st.floats() | st.floats(-30, 30) | st.integers() | st.sampled_from([1e12, 5e-324, 0])
VALUES = st.recursive(
    st.none() | st.booleans() | NUMBERS | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=4), inner),
    max_leaves=6,
)


def mutate(draw, value):
    if isinstance(value, dict | list) and value and draw(st.integers(0, 15)):
        changed = value.copy()
        key = draw(st.sampled_from(list(value if isinstance(value, dict) else range(len(value)))))
        if draw(st.integers(0, 7)):
            changed[key] = mutate(draw, value[key])
        else:
            del changed[key]
        return changed
    return draw(NUMBERS | VALUES)


@st.composite
def damaged(draw, documents):
    """A valid document with a value changed or dropped, or with bytes spliced in."""
    document = draw(st.sampled_from(documents))
    if draw(st.integers(0, 3)):
        return json.dumps(mutate(draw, document)).encode()
    data = json.dumps(document).encode()
    start = draw(st.integers(0, len(data)))
    return data[:start] + draw(st.binary(max_size=6)) + data[start + draw(st.integers(0, 6)) :]


@pytest.mark.fuzz
@given(damaged(REQUESTS) | st.binary())
def test_any_request_is_refused_or_leaves_the_output_within_range(payload):
    with contextlib.suppress(InputError):
        decode(payload, QueryRequest)
    try:
        command = decode(payload, CommandRequest).command
    except InputError:
        return
    loop = Loop(PRESETS["thesis"].config)
    loop.tick(0.0, Reading(7.0))
    assert 0 <= loop.tick(1.0, Reading(7.01), [command]).output <= 20


@pytest.mark.fuzz
@given(damaged(TUNINGS))
def test_any_tuning_is_refused_or_runs_within_its_range(data):
    try:
        tuning = Tuning.decode(data)
    except InputError:
        return
    low, high = tuning.output_range
    controller = Controller(tuning)
    controller.reset(7.0, low)
    assert all(low <= controller.step(value, 7.0) <= high for value in (7.1, 2.0, math.nan, 1e9))
    assert Tuning.decode(msgspec.json.encode(tuning)).id == tuning.id


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b" " * messages.SIZE_LIMIT + b"{}", "over"),
        (b"[" * 100_000, "nested"),
        (b'{"a":"]]]]\\"]]]]]]]]]]]]]]]","b":' + b"[" * 17, "nested"),
        (b'"' + b'\\"[' * 50_000, "not valid"),
        (b'{"id":"\xff"}', "not valid"),
        (b'{"version":2,"novel":1}', "version 2"),
        (b'{"id":"a","sender":"x/#","query":{"type":"status"}}', "sender"),
        (b'{"id":"a","query":{"type":"setpoint","value":7}}', "query.type"),
    ],
    ids=range(8),
)
def test_a_bad_message_is_refused_with_its_cause(payload, cause):
    with pytest.raises(InputError, match=cause):
        decode(payload, QueryRequest)


def test_brackets_in_text_are_not_nesting():
    assert messages.parse(json.dumps(["[" * 100]).encode(), list[str]) == ["[" * 100]


def test_a_chunk_is_plain_gzip_and_no_damage_to_it_passes():
    rows = list(range(200))
    chunk = Chunk.pack(0, 200, rows)
    assert json.loads(gzip.decompress(chunk.data)) == rows
    header = 10
    for index in range(header, len(chunk.data)):
        flipped = chunk.data[:index] + bytes([chunk.data[index] ^ 1]) + chunk.data[index + 1 :]
        for data in (flipped, chunk.data[:index]):
            with contextlib.suppress(InputError):  # a bit of padding may flip without harm
                assert Chunk(first=0, next=200, data=data).unpack(list[int]) == rows


def test_a_chunk_that_unpacks_to_a_huge_size_is_refused():
    with pytest.raises(InputError, match="too large"):
        Chunk(first=0, next=1, data=gzip.compress(b" " * 9_000_000 + b"[]", 1)).unpack(list[int])


def test_the_messages_of_version_1_still_read():
    sample = json.loads((Path(__file__).parents[2] / "samples" / "mqtt-1.json").read_text())
    payloads = {name: json.dumps(message).encode() for name, message in sample.items()}
    assert decode(payloads["command"], CommandRequest).command.value == 7.2
    assert decode(payloads["query"], QueryRequest).query == messages.GetSamples(0)
    assert decode(payloads["status"], messages.Telemetry).name == "tank1"
    assert decode(payloads["limits"], messages.Limits[Config]).config.output.range == (0, 20)
    chunk = messages.parse(bytes(decode(payloads["reply"], messages.Reply).result), Chunk)
    assert [sample.sequence for sample in chunk.unpack(list[Sample])] == list(range(chunk.next))
