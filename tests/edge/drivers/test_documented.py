import re
from pathlib import Path

import pytest

from phlock_edge.drivers.dosing import Dosing
from tests.support.io_board import tank_config

DOCS = Path(__file__).parents[3] / "docs"


@pytest.mark.parametrize("page", ["deploying.md", "pumps.md"])
def test_each_documented_wiring_delivers_its_range(page, tmp_path):
    examples = re.findall(r"```toml\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
    assert examples
    for example in examples:
        low = -10 if "[io.acid]" in example else 0
        config = tank_config(tmp_path, example.removeprefix("[io]"), sample_time=1, low=low)
        assert [Dosing(config).deliver(end) for end in (low, 20)] == [low, 20]
