"""The dynamic block between the curves."""

from typing import Annotated

import msgspec

from phlock_edge.schema import Finite, Record


class Transfer(Record, frozen=True):
    """q^-delay B(q^-1) / A(q^-1), with coefficients as `scipy.signal.lfilter` takes them.

    A sampled tank with no dead time has `delay` 1. A batch tank's denominator has a root at 1.
    """

    numerator: tuple[Finite, ...]
    denominator: tuple[Finite, ...]
    delay: Annotated[int, msgspec.Meta(ge=0, le=100_000)]


class LinearDynamics(Record, frozen=True, tag_field="kind", tag="linear"):
    """`offset` plus the response of one transfer function to each input."""

    transfers: tuple[Transfer, ...]
    offset: Finite = 0.0


Dynamics = LinearDynamics
