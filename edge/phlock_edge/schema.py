"""The base of every record that is read from a file or a message."""

from typing import Annotated

import msgspec

_LARGEST = 1e12  # the bounds also keep out NaN and infinity

Finite = Annotated[float, msgspec.Meta(ge=-_LARGEST, le=_LARGEST)]
Positive = Annotated[float, msgspec.Meta(gt=0, le=_LARGEST)]
NonNegative = Annotated[float, msgspec.Meta(ge=0, le=_LARGEST)]
Interval = tuple[Finite, Finite]


class Record(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Immutable, and strict: an unknown key is an error, so a misspelt limit cannot pass."""
