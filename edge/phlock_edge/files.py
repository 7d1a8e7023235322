"""Bounded reads and all-or-nothing writes."""

import os
import secrets
from pathlib import Path

from phlock_edge.errors import InputError

StrPath = str | os.PathLike[str]


def read_bounded(path: StrPath, limit: int, what: str) -> bytes:
    """The bytes of a user's file, refused unread beyond `limit`."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read the {what} {path}: {error.strerror}. Check the path."
        ) from None
    if len(data) > limit:
        raise InputError(f"{path} is over {limit} bytes, too large for a {what}. Check the path.")
    return data


def write_atomically(path: StrPath, data: bytes) -> None:
    """After a power cut at any point, `path` holds its old content or `data`, whole."""
    target = Path(path)
    if target.exists() and not target.is_file():
        target.write_bytes(data)  # a pipe or device such as /dev/stdout must not be replaced
        return
    target = target.resolve()
    scratch = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
    try:
        with scratch.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        scratch.unlink(missing_ok=True)
    folder = os.open(target.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
