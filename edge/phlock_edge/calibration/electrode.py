"""A glass electrode, by the Nernst equation."""

from typing import Annotated

from msgspec import Meta

from phlock_edge.schema import Record

SLOPE_LIMITS = (0.5, 1.5)  # beyond these, it is not a working electrode at all
OFFSET_LIMIT = 150.0


def nernst_slope(celsius: float) -> float:
    """ln(10) R T / F, in mV per pH."""
    return 0.198421 * (celsius + 273.15)


class Electrode(Record, frozen=True, kw_only=True):
    """E = offset + slope x nernst_slope(T) x (7 - pH), taking pH 7 as the isopotential point."""

    slope: Annotated[float, Meta(ge=SLOPE_LIMITS[0], le=SLOPE_LIMITS[1])]
    offset: Annotated[float, Meta(ge=-OFFSET_LIMIT, le=OFFSET_LIMIT)]  # mV

    def ph(self, millivolts: float, celsius: float) -> float:
        return 7 - (millivolts - self.offset) / (self.slope * nernst_slope(celsius))

    def millivolts(self, ph: float, celsius: float) -> float:
        return self.offset + self.slope * nernst_slope(celsius) * (7 - ph)


IDEAL = Electrode(slope=1.0, offset=0.0)
