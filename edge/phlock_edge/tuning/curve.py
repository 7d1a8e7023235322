"""The one form that every static nonlinearity takes."""

from phlock_core import Spline
from phlock_edge.schema import Finite, Record


class Curve(Record, frozen=True):
    """A piecewise cubic through (x, y) with the given slopes, and straight beyond its ends."""

    x: tuple[Finite, ...]
    y: tuple[Finite, ...]
    slope: tuple[Finite, ...]

    def __post_init__(self) -> None:
        self.spline()

    def spline(self) -> Spline:
        return Spline(self.x, self.y, self.slope)
