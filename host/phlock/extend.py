"""Extend a model's curve beyond the tested range, from points or from a bench titration.

The tested part stays as it is, and `Channel.seen` goes on marking it. What is given for one side
replaces any earlier extension of that side.
"""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression

from phlock.curves import curve_from, monotone_curve
from phlock.model import LinearDynamics, Model
from phlock.model.signals import states_for, steady_states
from phlock.types import Array
from phlock_core import Spline
from phlock_edge.errors import InputError
from phlock_edge.tuning import Curve

MOST_POINTS = 48
_LARGEST = 1e9
_LEAST_OVERLAP = 0.25  # of the tested range, that a titration must share
_WORST_MATCH = 0.4  # misfit of an aligned titration, over the spread of the curve


def extend_curve(model: Model, points: Sequence[tuple[float, float]]) -> Model:
    """Through steady states (pump, reading) outside the tested range.

    A batch tank has no steady states. Its points are (dose, reading), on the curve's own axis.
    """
    if not 0 < len(points) <= MOST_POINTS:
        raise InputError(f"There are {len(points)} points. Give from 1 to {MOST_POINTS}.")
    table = np.array(points, dtype=float)
    if table.shape != (len(points), 2) or not np.all(np.abs(table) < _LARGEST):
        raise InputError("A point must be two finite numbers: the pump's value, then the reading.")
    positions, readings = table.T
    if not (model.integrating or _input_is_extended(model)):
        positions = steady_states(model, positions)
    return _extended(model, positions, readings, [f"{u:g}:{y:g}" for u, y in table])


def extend_by_titration(model: Model, volume: ArrayLike, reading: ArrayLike) -> Model:
    """With the shape of a titration of the influent by the reagent, in any unit of volume.

    Where both cover the same readings they give the scale from volume to the curve's axis. Each
    side then goes on from the end of the tested curve.
    """
    volumes, readings = _monotone(np.asarray(volume, float), np.asarray(reading, float))
    tested, levels = _tested(model)
    low, high = max(levels[0], readings[0]), min(levels[-1], readings[-1])
    ranges = (
        f"The titration runs from {readings[0]:.3g} to {readings[-1]:.3g}, and the model was "
        f"tested from {levels[0]:.3g} to {levels[-1]:.3g}."
    )
    if not high - low > _LEAST_OVERLAP * np.ptp(levels):
        raise InputError(f"{ranges} Give a titration that covers more of that range.")
    shared = np.linspace(low, high, 50)
    bench, own = np.interp(shared, readings, volumes), np.interp(shared, levels, tested)
    scale, offset = np.polyfit(bench, own, 1)
    if np.std(own - scale * bench - offset) > _WORST_MATCH * np.std(own):
        raise InputError(
            "The titration's shape differs from the model's curve where they overlap. Titrate "
            "this tank's influent with its reagent, or give points instead."
        )

    positions, kept = [], []
    margin = 0.01 * np.ptp(levels)
    for end, beyond in ((0, readings < levels[0] - margin), (-1, readings > levels[-1] + margin)):
        found = np.flatnonzero(beyond)
        picks = np.linspace(len(found) - 1, 0, min(len(found), MOST_POINTS // 2)).astype(int)
        moved = volumes[found[picks]] - np.interp(levels[end], readings, volumes)
        positions += (tested[end] + scale * moved).tolist()
        kept += readings[found[picks]].tolist()
    if not kept:
        raise InputError(f"{ranges} Give a titration that goes beyond that range.")
    return _extended(model, np.array(positions), np.array(kept), [f"at {y:g}" for y in kept])


def _input_is_extended(model: Model) -> bool:
    """True of a Hammerstein model. Any other has, or is given, a curve at its output."""
    plain = isinstance(model.dynamics, LinearDynamics) and not model.integrating
    return plain and model.output.curve is None and model.inputs[0].curve is not None


def _tested(model: Model) -> tuple[Array, Array]:
    """Positions on the curve's axis, and the readings there in rising order."""
    if not _input_is_extended(model):
        levels = np.linspace(*model.output.seen, 200)
        return states_for(model, levels), levels
    pumps = np.linspace(*model.inputs[0].seen, 200)
    levels = steady_states(model, pumps)
    order = np.argsort(levels)
    return pumps[order], levels[order]


def _monotone(volumes: Array, readings: Array) -> tuple[Array, Array]:
    """The titration without noise that folds it, in order of strictly rising readings."""
    if volumes.ndim != 1 or volumes.shape != readings.shape:
        raise InputError("A titration needs one reading for each volume.")
    usable = (np.abs(volumes) < _LARGEST) & (np.abs(readings) < _LARGEST)
    volumes, places = np.unique(volumes[usable], return_inverse=True)
    if len(volumes) < 4:
        raise InputError("The titration has under 4 volumes with a reading. Check its columns.")
    means = np.bincount(places, readings[usable]) / np.bincount(places)
    rises = (volumes - volumes.mean()) @ means > 0
    levels, places = np.unique(isotonic_regression(means, increasing=rises).x, return_inverse=True)
    return np.bincount(places, volumes) / np.bincount(places), levels


def _extended(model: Model, positions: Array, readings: Array, names: list[str]) -> Model:
    if _input_is_extended(model):
        pump = model.inputs[0]
        ends = np.array(pump.seen)
        gain = model.linear_at(model.output.seen[0]).transfers[0].gain
        values = pump.value(ends[:1]) + (readings - steady_states(model, ends[:1])) / gain
        assert pump.curve
        curve = _joined(pump.curve, ends, positions, values, names)
        return replace(model, inputs=(replace(pump, curve=curve), *model.inputs[1:]))
    seen = model.output.seen
    ends = np.array([model.state_for(level) for level in seen])
    curve = _joined(
        model.output.curve or Curve(seen, seen, (1, 1)), ends, positions, readings, names
    )
    return replace(model, output=replace(model.output, curve=curve))


def _joined(curve: Curve, ends: Array, x: Array, y: Array, names: list[str]) -> Curve:
    """`curve` between `ends`, and a tail through the points on each side that has any."""
    spline, knots = curve.spline(), np.array([curve.x, curve.y, curve.slope])
    joints = np.array([ends, spline.value(ends), spline.slope(ends)])
    for name, place in zip(names, x, strict=True):
        if ends[0] <= place <= ends[1]:
            raise InputError(
                f"The point {name} lies within the tested part of the curve, which stays as it "
                "was measured. Give points beyond it."
            )
    # Turning the plane half round makes the lower side an upper one.
    for turn, joint in ((np.array([-1, -1, 1]), joints[:, 0]), (np.ones(3), joints[:, 1])):
        side = turn[0]
        chosen = [i for i in np.argsort(side * x) if side * (x[i] - joint[0]) > 0]
        if chosen:
            tail = _tail(
                turn * joint, side * x[chosen], side * y[chosen], [names[i] for i in chosen]
            )
            kept = side * (joint[0] - knots[0]) > 1e-6 * np.ptp(ends)
            knots = np.hstack([knots[:, kept], turn[:, None] * tail])
    if knots.shape[1] > Spline.MAX_KNOTS:
        raise InputError(f"The curve would have over {Spline.MAX_KNOTS} knots. Give fewer points.")
    return curve_from(*knots[:, np.argsort(knots[0])])


def _tail(joint: Array, x: Array, y: Array, names: list[str]) -> Array:
    """Rows of x, y and slope from `joint` on through the points, rising all the way."""
    x, y, slope = np.append(joint[0], x), np.append(joint[1], y), joint[2]
    for name, run, rise in zip(names, np.diff(x), np.diff(y), strict=True):
        if not (run > 0 and rise > 0):
            raise InputError(
                f"The point {name} would fold the curve back. Each point must lie further out "
                "than the one before it, in both the pump's value and the reading."
            )
    rise = y[1] - y[0]
    if slope * (x[1] - x[0]) > 3 * rise:  # one cubic that left so steeply would overshoot
        x, y = np.insert(x, 1, x[0] + rise / slope), np.insert(y, 1, y[0] + rise / 2)
    return np.array([x, y, [slope, *monotone_curve(x, y).slope[1:]]])
