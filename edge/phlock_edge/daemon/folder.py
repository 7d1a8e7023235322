"""A device's state folder, and the lock on it."""

import errno
import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from phlock_edge.config import Config
from phlock_edge.errors import InputError, PhlockError

_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EIO)


def state_folder(config: Config) -> Path:
    """Named after the device, so that several configurations can share a directory."""
    if config.state_dir is None:
        raise InputError("The configuration has no state_dir. Set one, or load it from its file.")
    return Path(config.state_dir, f"{config.name}.state")


@contextmanager
def device_lock(folder: Path) -> Iterator[None]:
    """Be the only one to drive this device. The lock ends with the process, however that ends.

    It is taken on the folder itself, which needs no room on the disk.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        if error.errno not in _DISK_FAULTS:
            raise
    descriptor = os.open(next(p for p in (folder, *folder.parents) if p.is_dir()), os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise PhlockError(
                f"Another phlock-edge is already using {folder}. Stop it first."
            ) from None
        yield
    finally:
        os.close(descriptor)
