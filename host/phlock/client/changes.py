"""How one tuning differs from another, in lines for a person."""

from collections.abc import Iterator

import msgspec

from phlock_edge.tuning import Curve, Tuning

_CURVE_POINTS = 101
_UNSHOWN = ("format", "version", "assessment.verdict")


def describe_changes(old: Tuning | None, new: Tuning) -> tuple[str, ...]:
    """Only what both have is compared: two kinds of law differ in their kind, and no more."""
    before, after = dict(_settings("", old)), dict(_settings("", new))
    lines = []
    for key, now in after.items():
        if key in _UNSHOWN:
            continue
        if old is None and now is not None:
            lines.append(f"{key}: {_show(now)}")
        elif (was := before.get(key, now)) != now:
            lines.append(f"{key}: {_show(was)} -> {_show(now)}")
            if isinstance(was, Curve) and isinstance(now, Curve):
                lines[-1] += f", up to {_distance(was, now):.3g} apart"
    return tuple(lines)


def _settings(path: str, value: object) -> Iterator[tuple[str, object]]:
    if isinstance(value, Curve) or not isinstance(value, msgspec.Struct):
        yield path.rstrip("."), value
        return
    options = value.__struct_config__
    if options.tag_field is not None:
        yield path + options.tag_field, options.tag
    for name, field in msgspec.structs.asdict(value).items():
        yield from _settings(f"{path}{name}.", field)


def _show(value: object) -> str:
    match value:
        case None:
            return "none"
        case float():
            return f"{value:.6g}"
        case Curve():
            return f"{len(value.x)} knots over {value.y[0]:.3g} to {value.y[-1]:.3g}"
        case tuple():
            shown = len(value) <= 4 and not any(isinstance(item, tuple) for item in value)
            return f"[{', '.join(map(_show, value))}]" if shown else f"{len(value)} values"
    return str(value)


def _distance(old: Curve, new: Curve) -> float:
    first, second = old.spline(), new.spline()
    step = (new.x[-1] - new.x[0]) / (_CURVE_POINTS - 1)
    points = (new.x[0] + step * index for index in range(_CURVE_POINTS))
    return max(abs(first.value(x) - second.value(x)) for x in points)
