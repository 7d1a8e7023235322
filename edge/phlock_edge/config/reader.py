"""Read `tank.toml`."""

import tomllib

import msgspec

from phlock_edge.config.tables import Config
from phlock_edge.errors import InputError
from phlock_edge.files import StrPath, read_bounded

SIZE_LIMIT = 256 * 1024


def load_config(path: StrPath) -> Config:
    """The configuration at `path`, checked whole."""
    data = read_bounded(path, SIZE_LIMIT, "configuration")
    try:
        return msgspec.convert(tomllib.loads(data.decode("utf-8-sig")), Config)
    except (ValueError, msgspec.ValidationError) as error:
        raise InputError(f"{path}: {error}") from None
