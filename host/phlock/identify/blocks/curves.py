"""Static curves that rise whatever their parameters.

The parameters are the logarithm of a slope at evenly spaced knots, straight between them. For the
output that slope is dx/dy, a tank's buffer capacity, whose logarithm is smooth in pH however steep
the titration curve is. The integral and its inverse both have closed forms.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from phlock.identify.blocks.block import Block, Signal, no_starts
from phlock.types import Array

_LOG_SLOPE_LIMIT = 10.0
_MOST_SUBDIVISIONS = 200


@dataclass(frozen=True, eq=False)
class RisingCurve(Block):
    """The integral, from the middle knot, of exp(log slope), with straight tails."""

    margin: ClassVar[float]  # how far the knots reach beyond the unit interval
    loosest: ClassVar[float]  # how sharply it may be expected to bend

    stiffness: float = 1.0  # of its prior, over the loosest

    @classmethod
    def straight(cls, knots: int) -> Self:
        return cls(np.zeros(knots), no_starts())

    @classmethod
    def through(cls, function: Callable[[Array], Array], knots: int) -> Self:
        """Like `function` of the unit interval, but for a shift, a scale and any folds."""
        places = cls.straight(knots).knots
        reach = (places[1] - places[0]) / 4
        centres = np.clip(places, reach, 1 - reach)
        slopes = (function(centres + reach) - function(centres - reach)) / (2 * reach)
        typical = float(np.mean(np.abs(slopes))) or 1.0
        return cls(np.log(np.maximum(slopes / typical, 2e-3)), no_starts())

    @cached_property
    def knots(self) -> Array:
        return np.linspace(-self.margin, 1 + self.margin, len(self.values))

    def finer(self) -> Self:
        """The same curve with a new knot between each two."""
        places = np.linspace(self.knots[0], self.knots[-1], 2 * len(self.knots) - 1)
        return replace(self, values=np.interp(places, self.knots, self.values))

    def bounds(self) -> tuple[Array, Array]:
        limit = np.full(len(self.values), _LOG_SLOPE_LIMIT)
        return -limit, limit

    def prior(self) -> Array:
        """On the first and second derivatives of the log slope, whatever the number of knots."""
        unit = np.eye(len(self.values))
        bend = np.diff(unit, 1, axis=0) / (0.2 * self._spacing**0.5)
        change_of_bend = np.diff(unit, 2, axis=0) / self._spacing**1.5
        rows: Array = np.vstack([bend, change_of_bend])
        return rows * (self.stiffness / self.loosest)

    def slope(self, places: Array) -> Array:
        logs: Array = np.interp(places, self.knots, self.values)
        return np.exp(logs)

    def integral(self, places: Array, derive: bool = False) -> Signal:
        position = (places - self.knots[0]) / self._spacing
        segment = np.clip(position.astype(np.intp), 0, len(self.values) - 2)
        along = np.clip(position - segment, 0.0, 1.0)
        area, by_next, height = self._segment(segment, along)
        tail = (position - segment - along) * height
        value = self._areas[segment] + area + tail
        if not derive:
            return Signal(value, None)
        by_next += tail * along
        slopes = self._area_slopes.take(segment, axis=1)
        own = segment * len(places) + np.arange(len(places))
        slopes.ravel()[own] += area + tail - by_next
        slopes.ravel()[own + len(places)] += by_next
        return Signal(value, slopes)

    def inverse(self, areas: Array) -> Array:
        inside = np.clip(areas, self._areas[0], self._areas[-1])
        segment = np.searchsorted(self._areas[1:-1], inside, side="right")
        rise, width = self._rises[segment], self._heights[segment]
        grown = np.maximum(rise * (inside - self._areas[segment]) / width, -1 + 1e-15)
        tail = (areas - inside) / np.where(areas < inside, self._heights[0], self._heights[-1])
        places: Array = self.knots[segment] + self._spacing * (np.log1p(grown) / rise + tail)
        return places

    def points(self) -> tuple[Array, Array, Array]:
        """Places, integrals and slopes, close enough for cubics between them to follow it."""
        stride = max(0.3, np.abs(self._rises).sum() / _MOST_SUBDIVISIONS)
        parts = [
            np.linspace(left, left + self._spacing, math.ceil(abs(rise) / stride), endpoint=False)
            for left, rise in zip(self.knots, self._rises, strict=False)
        ]
        places = np.concatenate([*parts, self.knots[-1:]])
        return places, self.integral(places).value, self.slope(places)

    @cached_property
    def _spacing(self) -> float:
        return (1 + 2 * self.margin) / (len(self.values) - 1)

    @cached_property
    def _heights(self) -> Array:
        """The slope at each knot, for a unit of position that is the knots' spacing."""
        return self._spacing * np.exp(self.values)

    @cached_property
    def _rises(self) -> Array:
        rises = np.diff(self.values)
        return np.where(np.abs(rises) < 1e-7, 1e-7, rises)

    def _segment(
        self, segment: NDArray[np.intp], along: Array | float
    ) -> tuple[Array, Array, Array]:
        """The area so far along, its derivative by the next knot's value, and the height there."""
        rise, height = self._rises[segment], self._heights[segment]
        grown = np.expm1(rise * along)
        area, reached = height * grown / rise, height * (1 + grown)
        return area, (along * reached - area) / rise, reached

    @cached_property
    def _whole(self) -> tuple[Array, Array, Array]:
        return self._segment(np.arange(len(self._rises)), 1.0)

    @cached_property
    def _areas(self) -> Array:
        areas = np.concatenate([[0.0], np.cumsum(self._whole[0])])
        centred: Array = areas - areas[len(areas) // 2]
        return centred

    @cached_property
    def _area_slopes(self) -> Array:
        """Of each knot's area (columns), by each knot's value (rows)."""
        area, by_next, _ = self._whole
        segments = np.arange(len(area))
        gained = np.zeros((len(self.values), len(self.values)))
        gained[segments, segments + 1] = area - by_next
        gained[segments + 1, segments + 1] = by_next
        total = np.cumsum(gained, axis=1)
        return total - total[:, [len(total) // 2]]


class OutputCurve(RisingCurve):
    margin = 0.06
    loosest = 40.0

    def apply(self, signal: Signal) -> Signal:
        level = self.inverse(signal.value)
        if signal.slopes is None:
            return Signal(level, None)
        own = self.integral(level, derive=True).slopes
        assert own is not None
        slopes = np.vstack([signal.slopes, np.negative(own, out=own)])
        slopes /= self.slope(level)
        return Signal(level, slopes)


class InputCurve(RisingCurve):
    margin = 0.0
    loosest = 8.0

    def apply(self, inputs: Array, derive: bool) -> Signal:
        """Scaled to run from 0 to 1."""
        areas, slopes = self.integral(np.concatenate([[0.0, 1.0], inputs]), derive)
        rise = areas[1] - areas[0]
        value = (areas[2:] - areas[0]) / rise
        if slopes is None:
            return Signal(value, None)
        first, last = slopes[:, :1], slopes[:, 1:2]
        return Signal(value, (slopes[:, 2:] - first - value * (last - first)) / rise)

    def points(self) -> tuple[Array, Array, Array]:
        places, areas, slopes = super().points()
        return places, (areas - areas[0]) / np.ptp(areas), slopes / np.ptp(areas)


@dataclass(frozen=True, eq=False)
class Stall(Block):
    """A pump that gives next to nothing below some output, which is the one parameter."""

    creep: ClassVar[float] = 0.02  # the slope below it, so that the curve has an inverse

    @classmethod
    def at(cls, place: float) -> Self:
        return cls(np.array([place]), no_starts())

    def bounds(self) -> tuple[Array, Array]:
        return np.array([0.005]), np.array([0.8])

    def apply(self, inputs: Array, derive: bool) -> Signal:
        below = np.maximum(self.values[0] - inputs, 0.0)
        slopes = (1 - self.creep) * (below > 0)[None] if derive else None
        return Signal(inputs + (1 - self.creep) * below, slopes)

    def points(self) -> tuple[Array, Array, Array]:
        places = np.array([0.0, self.values[0] - 0.002, self.values[0] + 0.002, 1.0])
        return places, self.apply(places, False).value, np.array([self.creep, self.creep, 1, 1])


@dataclass(frozen=True, eq=False)
class Kink(Block):
    """Two reagents, on either side of `place`. The parameter is the lower one's log strength."""

    place: float

    @classmethod
    def around_zero(cls, seen: Array, strengths: Iterable[float]) -> list[Self]:
        """One for each strength, or none unless the input was seen well on both sides of zero."""
        place = float(seen[0] / (seen[0] - seen[1]))
        if not 0.002 < place < 0.998:
            return []
        return [cls(np.log([strength]), no_starts(), place) for strength in strengths]

    def bounds(self) -> tuple[Array, Array]:
        return np.array([-4.0]), np.array([4.0])

    def apply(self, inputs: Array, derive: bool) -> Signal:
        below = math.exp(self.values[0]) * np.minimum(inputs - self.place, 0.0)
        return Signal(np.maximum(inputs, self.place) + below, below[None] if derive else None)

    def points(self) -> tuple[Array, Array, Array]:
        """With a knot at zero itself, since a batch tank adds up any error there."""
        places = np.array([0.0, *(self.place + np.array([-1e-4, 0.0, 1e-4])), 1.0])
        lower = math.exp(self.values[0])
        slopes = np.array([lower, lower, 2 * lower / (1 + lower), 1, 1])
        return places, self.apply(places, False).value, slopes


Pump = InputCurve | Stall | Kink
