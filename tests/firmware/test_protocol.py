"""Frames, on both sides. The firmware's protocol code runs here under CPython."""

import runpy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phlock.board.firmware import firmware_folder
from phlock.board.virtual import VirtualPins
from phlock_edge.drivers.board import decode_reply, encode_request

protocol = runpy.run_path(str(firmware_folder() / "protocol.py"))


class Bench(VirtualPins):
    """The board, with a clock that moves only when told to."""

    def __init__(self, greet=True):
        super().__init__()
        self.passed = 0
        self.board = protocol["Board"](self)
        if greet:
            assert self.ask(0, "HELLO") == "OK 1"

    def elapsed(self):
        passed, self.passed = self.passed, 0
        return passed

    def wait(self, milliseconds):
        self.passed += milliseconds
        self.board.tick()

    def send(self, data):
        return b"".join(map(self.board.receive, data))

    def ask(self, sequence, request):
        echoed, words = decode_reply(self.send(encode_request(sequence, request)).rstrip(b"\n"))
        assert echoed == sequence
        return " ".join(words)


def test_the_checksum_has_its_published_check_value():
    assert protocol["crc16"](b"123456789") == 0x29B1


def test_the_documented_exchange():
    page = firmware_folder().parent / "docs" / "reference" / "board-protocol.md"
    frames = [line for line in page.read_bytes().splitlines() if line[:1] in (b">", b"<")]
    bench = Bench(greet=False)
    bench.volts[0] = 1.5
    assert len(frames) >= 6
    for request, reply in zip(frames[::2], frames[1::2], strict=True):
        assert bench.send(request + b"\r\n") == reply + b"\n"


@pytest.mark.parametrize("length", [1, 37, 5000])
def test_a_run_lasts_exactly_as_long_as_asked(length):
    bench = Bench()
    bench.passed = 1000  # time from before the request must not count
    assert bench.ask(1, f"RUN 0 switch 65535 {length}") == "OK"
    bench.wait(length - 1)
    assert bench.speeds == [1, 0]
    bench.wait(1)
    assert bench.speeds == [0, 0]


def test_a_repeated_request_is_answered_but_does_not_dose_again():
    bench = Bench()
    for _ in range(2):
        assert bench.ask(1, "RUN 0 pwm 65535 100") == "OK"
        bench.wait(60)
    assert bench.speeds == [0, 0]


def test_an_old_request_is_refused_and_the_sequence_wraps():
    bench = Bench(greet=False)
    assert bench.ask(65534, "RUN 0 pwm 1 1") == "ERR restarted"
    assert bench.ask(65535, "HELLO") == "OK 1"
    assert bench.ask(0, "CONTACT") == "OK 0"
    assert bench.ask(65534, "RUN 0 pwm 1 1") == "ERR sequence"
    assert bench.speeds == [0, 0]


def test_starting_one_pump_stops_the_other_and_a_greeting_stops_both():
    bench = Bench()
    bench.ask(1, "RUN 0 switch 65535 1000")
    bench.ask(2, "RUN 1 switch 65535 1000")
    bench.ask(3, "RUN 0 switch 0 0")
    assert bench.speeds == [0, 1]
    bench.ask(4, "HELLO")
    assert bench.speeds == [0, 0]


@pytest.mark.parametrize(
    "request_",
    [
        "",
        "RUN",
        "RUN 2 pwm 1 1",
        "RUN 0 pwm 65536 1",
        "RUN 0 pwm 1 5001",
        "RUN 0 pwm 1 -1",
        "READ 7",
    ],
)
def test_a_request_out_of_bounds_is_refused(request_):
    bench = Bench()
    assert bench.ask(1, request_) == "ERR request"
    assert bench.speeds == [0, 0]


def test_no_flipped_bit_gets_past_either_side():
    def damaged(frame):
        for bit in range(8 * len(frame)):
            yield (int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame))

    bench = Bench()
    for request in damaged(encode_request(1, "RUN 0 pwm 30000 1000")):
        assert bench.send(request) == b""
    assert bench.speeds == [0, 0]
    reply = bench.send(encode_request(2, "READ 0")).rstrip(b"\n")
    assert decode_reply(reply) == (2, ["OK", "0"])
    assert not any(map(decode_reply, damaged(reply)))


fragments = st.sampled_from(
    [b">", b"<", b"*", b"\n", b"\r", b"1 ", b"RUN 0 pwm 9 9", b"OK ", b"9" * 70]
)
noise = st.lists(fragments | st.binary(max_size=20)).map(b"".join)
words = st.sampled_from(["RUN", "READ", "HELLO", "pwm", "switch", "0", "1", "5000", "-1", "", "*"])
requests = st.lists(words | st.integers(0, 10**6).map(str), max_size=6).map(" ".join)
runs = st.builds("RUN {} pwm {} {}".format, st.integers(0, 1), *[st.integers(0, 6000)] * 2)


@pytest.mark.fuzz
@given(noise)
def test_the_board_ignores_noise_and_finds_the_next_frame(data):
    bench = Bench()
    assert bench.send(data) == b""
    assert bench.ask(1, "CONTACT") == "OK 0"
    assert bench.speeds == [0, 0]


@pytest.mark.fuzz
@given(st.lists(requests | runs))
def test_whatever_is_asked_one_pump_at_most_runs_and_it_expires(script):
    bench = Bench()
    for sequence, request in enumerate(script, 1):
        assert bench.ask(sequence, request).startswith(("OK", "ERR"))
        assert not all(bench.speeds)
    bench.wait(5000)
    assert bench.speeds == [0, 0]


@pytest.mark.fuzz
@given(noise, st.integers(0, 65535), st.integers(-4_096_000, 4_096_000))
def test_the_host_ignores_noise_and_finds_the_reply_behind_it(data, sequence, value):
    assert decode_reply(data) is None
    reply = protocol["sealed"](f"<{sequence} OK {value}".encode())
    assert decode_reply(data + reply) == (sequence, ["OK", str(value)])
