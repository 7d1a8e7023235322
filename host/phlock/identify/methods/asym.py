"""Zhu's ASYM method for Wiener and Hammerstein models, in open or closed loop.

High-order ARX models are fitted with splines of many sizes, the best by the final output error is
kept, and its linear block is reduced. The bound and grade that complete it are `phlock.assess`.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from phlock.identify.data import Data
from phlock.identify.methods.estimate import Estimate
from phlock.identify.methods.reduction import reduce
from phlock.identify.methods.relaxation import HighOrder, Relaxation
from phlock.identify.methods.survey import prepared, survey
from phlock.logs import Log
from phlock.model import Model
from phlock.types import Progress, silent
from phlock_edge.errors import InputError

ORDERS = range(1, 11)
KNOTS = range(9, 22, 2)
_LONG = 50_000  # samples from which the search reports its progress


def asym(
    log: Log,
    *,
    structure: Literal["wiener", "hammerstein"] = "wiener",
    orders: Sequence[int] = ORDERS,
    knots: Sequence[int] = KNOTS,
    progress: Progress = silent,
) -> Model:
    """A model of first or second order, from a search over ARX `orders` and spline `knots`."""
    if structure not in ("wiener", "hammerstein"):
        raise InputError(f"ASYM fits no {structure!r} model. Choose wiener or hammerstein.")
    if not (
        orders
        and knots
        and min(orders) >= 1
        and max(orders) <= 40
        and min(knots) >= 2
        and max(knots) <= 40
    ):
        raise InputError("Give orders from 1 to 40, and numbers of knots from 2 to 40.")
    high = search(prepared(log), structure == "wiener", orders, knots, progress)
    return min(reductions(high), key=lambda estimate: estimate.foe).to_model(log, "asym")


def search(
    data: Data,
    wiener: bool,
    orders: Sequence[int],
    knots: Sequence[int],
    progress: Progress = silent,
) -> HighOrder:
    setting, best = survey(data, wiener), []
    for count in knots:
        if data.samples >= _LONG:
            progress(f"Trying {len(orders)} orders with {count} knots")
        relaxation = Relaxation(setting, count, max(orders))
        best.append(min(map(relaxation.fit, orders), key=_foe))
    return min(best, key=_foe)


def reductions(high: HighOrder) -> list[Estimate]:
    """To first and second order, which is what a controller's design takes."""
    orders = range(1, min(len(high.estimate.linear.denominator), 3))
    return [replace(high.estimate, linear=reduce(high, order)) for order in orders]


def _foe(high: HighOrder) -> float:
    return high.estimate.foe
