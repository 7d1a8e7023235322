import pytest

from phlock_edge.commands import Outcome, SetSetpoint
from phlock_edge.link.messages import LONGEST_TTL, CommandRequest
from phlock_edge.link.once import Once


class Gate:
    def __init__(self):
        self.now, self.applied = 1000.0, []
        self.once = Once(self.execute, lambda: self.now)

    def execute(self, command, timeout):
        self.applied.append((command.value, timeout))
        if command.value < 0:
            raise OSError("half-way")
        return Outcome(True, f"applied {len(self.applied)}")

    def request(self, value=7.0, **fields):
        defaults = {"id": "a", "stamp": self.once.stamp(), "ttl": 10.0}
        return CommandRequest(command=SetSetpoint(value), **defaults | fields)


@pytest.fixture
def gate():
    return Gate()


def test_a_repeat_gets_the_first_reply_and_is_never_applied_again(gate):
    request = gate.request(ttl=LONGEST_TTL)
    replies = []
    for _ in range(100):
        replies.append(gate.once.apply(request))
        gate.now += LONGEST_TTL / 50
    assert len(gate.applied) == 1
    assert replies[:50] == [Outcome(True, "applied 1")] * 50
    assert "expired" in replies[-1].message


def test_a_command_may_take_only_the_time_that_it_has_left(gate):
    request = gate.request()
    gate.now += 7
    assert gate.once.apply(request).accepted
    assert gate.applied == [(7.0, 3.0)]


def test_a_late_command_is_refused(gate):
    request = gate.request()
    gate.now += 12
    assert "expired 2.0 s ago" in gate.once.apply(request).message
    assert not gate.applied


def test_a_restart_voids_a_stamp_even_if_the_clock_reads_the_same(gate):
    restarted = Gate()
    assert "restarted" in restarted.once.apply(gate.request()).message
    assert not restarted.applied


@pytest.mark.parametrize("reading", ["", "x", "-1", "1", "9" * 50])
def test_a_stamp_cannot_be_moved_into_the_future(gate, reading):
    run = gate.once.stamp().split("-")[0]
    assert not gate.once.apply(gate.request(stamp=f"{run}-{reading}")).accepted


def test_an_id_used_again_does_not_pass_off_the_old_reply(gate):
    gate.once.apply(gate.request(7.0))
    assert "another command" in gate.once.apply(gate.request(8.0)).message
    assert gate.once.apply(gate.request(8.0, sender="other")).accepted


def test_a_command_that_fails_half_way_is_not_run_again(gate):
    with pytest.raises(OSError, match="half-way"):
        gate.once.apply(gate.request(-1.0))
    assert not gate.once.apply(gate.request(-1.0)).accepted
    assert len(gate.applied) == 1
