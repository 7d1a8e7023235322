"""Build the loop from whatever the disk still holds."""

import msgspec

from phlock_edge.config import Config
from phlock_edge.daemon.recorder import Recorder
from phlock_edge.errors import InputError
from phlock_edge.loop import Loop, SavedState

SAVE_EVERY = 3600  # samples; the saved sequence is never further behind


def recover(config: Config, recorder: Recorder, wall: float) -> Loop:
    store, damage = recorder.store, None
    store.sweep()
    last = recorder.logbook.last_sequence()
    try:
        saved = store.load(expected=last is not None)
    except InputError as error:
        saved, damage = SavedState(), error
    if last is not None:
        sequence = max(saved.sequence, last + 1)
    else:  # hosts may hold samples of a journal that is lost, so their numbers are not used again
        sequence = saved.sequence and saved.sequence + SAVE_EVERY
    saved = msgspec.structs.replace(saved, sequence=sequence)
    loop = Loop(config, saved, store.tunings(saved), wall)
    if damage is not None:
        loop.latch(
            "state",
            "The saved state is lost, and with it the tuning, any fault and the count of doses. "
            f"Check the tank, acknowledge, and push the tuning again. {damage}",
        )
    return loop
