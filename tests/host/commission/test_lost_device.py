import pytest

from phlock.commission import VirtualDevice, run_experiment
from phlock.logs import read_samples
from phlock_edge.errors import PhlockError
from phlock_edge.experiments.plans import StepPlan
from tests.support.experiments import THESIS


class FarDevice(VirtualDevice):
    """Out of reach at sequence 250."""

    def next_status(self, after):
        self._require_link()
        return super().next_status(after)

    def samples(self, first=0, last=None):
        self._require_link()
        return super().samples(first, last)

    def _require_link(self):
        if self.status().sequence == 250:
            raise PhlockError("No answer.")


def test_a_lost_link_keeps_what_had_arrived_and_the_rest_is_collected_later(tmp_path):
    device, plan, path = FarDevice(THESIS.config, THESIS.make(0)), StepPlan(15, 400), tmp_path / "l"
    with pytest.raises(PhlockError, match=r"No answer.*--resume"):
        run_experiment(device, plan, path)
    assert 150 <= len(read_samples(path)) < 250
    device.run(1000)
    run_experiment(device, plan, path, resume=True)
    assert [sample.sequence for sample in read_samples(path)] == list(range(1, 402))


def test_there_must_be_something_to_resume(tmp_path):
    device = VirtualDevice(THESIS.config, THESIS.make(0))
    with pytest.raises(PhlockError, match="no step experiment to resume"):
        run_experiment(device, StepPlan(15, 400), tmp_path / "log.csv", resume=True)
