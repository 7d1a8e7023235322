import msgspec
import pytest

from phlock_edge.commands import SetMode
from phlock_edge.loop import Loop
from phlock_edge.records import Mode
from tests.support.bench import BATCH, FLOW, TWO_REAGENTS, Bench, limited

CAPPED = limited(FLOW, dose_cap=1000.0, dose_window=600.0)


def dosing(config, output):
    bench = Bench(config)
    bench.do(SetMode(Mode.MANUAL, output))
    return bench


def test_no_window_holds_more_than_the_cap_and_dosing_resumes():
    bench = dosing(CAPPED, 10.0)
    outputs = bench.run(300, value=7.0)
    assert (sum(outputs), bench.alarms) == (1000.0, ["dose_cap"])
    assert "dose_cap" in bench.status.inhibit
    outputs += [bench.tick(value=7.0 + k * 1e-6) for k in range(2700)]
    assert max(sum(outputs[k : k + 600]) for k in range(2400)) == 1000.0
    assert sum(outputs) > 4500


def test_a_restart_does_not_renew_the_allowance():
    bench = dosing(CAPPED, 10.0)
    bench.run(200, value=7.0)
    bench.restart()
    assert sum(bench.run(350, value=7.0)) == 0.0
    assert sum(bench.run(350, value=7.1)) > 0.0


@pytest.mark.parametrize("life", [1, 2, 7])
def test_crashing_again_and_again_does_not_beat_the_cap(life):
    bench, dosed = dosing(CAPPED, 10.0), 0.0
    on_disk = bench.loop.save()
    for _ in range(500 // life):
        bench.loop = Loop(CAPPED, on_disk)
        for _ in range(life):
            dosed += bench.tick(value=7.0)
            if bench.loop.needs_saving:
                on_disk = bench.loop.save()
    assert 0 < dosed <= 1000.0


def test_each_of_two_reagents_has_its_own_cap():
    bench = dosing(limited(TWO_REAGENTS, dose_cap=50.0, negative_dose_cap=100.0), 1.0)
    assert 5 * sum(bench.run(200, value=7.0)) == 50.0
    bench.do(SetMode(Mode.MANUAL, -1.0))
    assert 5 * sum(bench.run(200, value=7.0)) == -100.0
    assert bench.alarms == ["dose_cap", "negative_dose_cap"]


def test_a_reservoir_is_capped_by_default_and_a_flow_tank_is_not():
    for config, share in ((BATCH, 0.5), (FLOW, 1.0)):
        bench = dosing(msgspec.structs.replace(config, sample_time=5.0), 1.0)
        outputs = [bench.tick(value=7.5 - k / 500) for k in range(720)]
        assert sum(outputs) / 720 == share
