import contextlib

import pytest

from phlock_edge.drivers.hardware import open_io
from tests.support.io_board import tank_config


@pytest.fixture
def closing():
    """Closes what it is given when the test ends, last first."""
    with contextlib.ExitStack() as stack:
        yield lambda thing: stack.enter_context(contextlib.closing(thing))


@pytest.fixture
def start(tmp_path, closing):
    """Opens the devices of an `[io]` table."""
    return lambda io, **changes: closing(open_io(tank_config(tmp_path, io, **changes), tmp_path))
