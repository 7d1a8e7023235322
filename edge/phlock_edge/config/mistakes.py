"""Say in TOML's terms why a document does not fit its schema.

msgspec alone decides what is accepted. This walks the same structs to word its refusal, so a new
table or driver needs nothing here.
"""

import difflib
import json
import re
from collections.abc import Iterable, Iterator, Mapping

from msgspec import inspect as schema

Keys = tuple[str, ...]

_MOST = 8
_PRACTICALLY_UNBOUNDED = 1e12


def explain(document: Mapping[str, object], kind: type, error: Exception) -> str:
    root = schema.type_info(kind)
    homes = list(_homes(root, ()))
    mistakes = list(_Walk(homes).value(document, root, ()))
    if mistakes:
        return "\n  ".join(mistakes[:_MOST])
    # Keys contradict each other, and the table's own check has said how.
    message, _, place = str(error).partition(" - at `$.")
    table = place.rstrip("`")
    where = f"in [{table}], " if table and f"{table}." not in message else ""
    return f"{where}{message.rstrip('.')}."


class _Walk:
    def __init__(self, homes: list[Keys]) -> None:
        self._homes = homes

    def value(self, value: object, kind: schema.Type, path: Keys) -> Iterator[str]:
        options = _options(kind)
        tables = [option for option in options if isinstance(option, schema.StructType)]
        if tables and isinstance(value, dict):
            yield from self._tagged(value, tables, path)
        elif not any(_fits(value, option) for option in options):
            expected = " or ".join(dict.fromkeys(_expected(option, path) for option in options))
            choices = [c for o in options if isinstance(o, schema.LiteralType) for c in o.values]
            quoted = isinstance(value, str) and not any(map(_takes_text, options))
            hint = ", without quotation marks." if quoted and not tables else "."
            yield f"{'.'.join(path)} must be {expected}{hint}{_suggestion(value, choices)}"

    def _tagged(
        self, table: dict[str, object], kinds: list[schema.StructType], path: Keys
    ) -> Iterator[str]:
        tag = kinds[0].tag_field
        if tag is None or (tag not in table and len(kinds) == 1):
            yield from self._table(table, kinds[0], path)
        elif kind := next((kind for kind in kinds if kind.tag == table.get(tag)), None):
            yield from self._table({k: v for k, v in table.items() if k != tag}, kind, path)
        else:
            tags = [kind.tag for kind in kinds]
            misspelt = next((key for key in table if key != tag and _closest(key, [tag])), None)
            hint = f" Is {_shown(misspelt)} a misspelling?" if misspelt else ""
            name = ".".join((*path, tag))
            yield f"{name} must be {_either(tags)}.{_suggestion(table.get(tag), tags) or hint}"

    def _table(
        self, table: dict[str, object], kind: schema.StructType, path: Keys
    ) -> Iterator[str]:
        fields = {field.encode_name: field for field in kind.fields}
        absent = [name for name in fields if name not in table]
        for key, value in table.items():
            if key in fields:
                yield from self.value(value, fields[key].type, (*path, key))
            if key in fields or not kind.forbid_unknown_fields:
                continue
            elsewhere = [home[:-1] for home in self._homes if home[-1] == key and home[:-1] != path]
            meant = _closest(key, absent) or _closest(key, fields)
            unknown = _name((*path, _shown(key)), isinstance(value, dict))
            if elsewhere and not _closest(key, absent, cutoff=0.8) and kind.tag is None:
                places = " or ".join(dict.fromkeys(map(_place, elsewhere)))
                yield f"{unknown} is in the wrong place. Put it {places}."
            elif meant:
                absent = [name for name in absent if name != meant]
                yield f"{unknown} is not known. Did you mean {meant}?"
            else:
                driver = f" with {kind.tag_field} = {json.dumps(kind.tag)}" if kind.tag else ""
                yield f"{unknown} is not known. The keys here{driver} are {', '.join(fields)}."
        for field in (fields[name] for name in absent if fields[name].required):
            where = (*path, field.encode_name)
            if isinstance(field.type, schema.StructType):
                needed = ", ".join(f.encode_name for f in field.type.fields if f.required)
                yield f"{_name(where, True)} is missing. Add it, with {needed}."
            else:
                yield f"{_name(where, False)} is missing. Give {_expected(field.type, where)}."


def _options(kind: schema.Type) -> list[schema.Type]:
    if isinstance(kind, schema.Metadata):
        return _options(kind.type)
    if isinstance(kind, schema.UnionType):
        return [option for member in kind.types for option in _options(member)]
    return [] if isinstance(kind, schema.NoneType) else [kind]  # TOML has no null


def _homes(kind: schema.Type, path: Keys) -> Iterator[Keys]:
    """The full path of every key."""
    for option in _options(kind):
        for field in option.fields if isinstance(option, schema.StructType) else ():
            yield (*path, field.encode_name)
            yield from _homes(field.type, (*path, field.encode_name))


def _fits(value: object, kind: schema.Type) -> bool:
    match kind:
        case schema.IntType() | schema.FloatType():
            if type(value) is not int and not (
                type(value) is float and isinstance(kind, schema.FloatType)
            ):
                return False
            return (
                (kind.ge is None or value >= kind.ge)
                and (kind.gt is None or value > kind.gt)
                and (kind.le is None or value <= kind.le)
                and (kind.lt is None or value < kind.lt)
            )
        case schema.StrType():
            return isinstance(value, str) and bool(re.search(kind.pattern or "", value))
        case schema.BoolType():
            return isinstance(value, bool)
        case schema.LiteralType():
            return any(type(value) is type(choice) and value == choice for choice in kind.values)
        case schema.TupleType():
            return (
                isinstance(value, list)
                and len(value) == len(kind.item_types)
                and all(map(_fits, value, kind.item_types))
            )
    return not isinstance(kind, schema.StructType)  # msgspec words the rest


def _takes_text(kind: schema.Type) -> bool:
    if isinstance(kind, schema.LiteralType):
        return any(isinstance(choice, str) for choice in kind.values)
    return isinstance(kind, schema.StrType)


def _expected(kind: schema.Type, path: Keys) -> str:
    match kind:
        case schema.IntType():
            return "a whole number" + _bounds(kind)
        case schema.FloatType():
            return "a finite number" + _bounds(kind)
        case schema.StrType(pattern=str(pattern)):
            form = pattern.removeprefix(r"\A").removesuffix(r"\Z")
            return f"text in quotation marks, of the form {form}"
        case schema.StrType():
            return "text in quotation marks"
        case schema.BoolType():
            return "true or false"
        case schema.LiteralType():
            return _either(kind.values)
        case schema.TupleType(item_types=(schema.FloatType(), schema.FloatType())):
            return "two finite numbers, as [low, high]"
        case schema.StructType():
            return f"a table, headed [{'.'.join(path)}]"
    return "a value"


def _bounds(kind: schema.IntType | schema.FloatType) -> str:
    bounds = {"at least": kind.ge, "above": kind.gt, "at most": kind.le, "below": kind.lt}
    stated = [
        f"{word} {bound:g}"
        for word, bound in bounds.items()
        if bound is not None and abs(bound) < _PRACTICALLY_UNBOUNDED
    ]
    return f", {' and '.join(stated)}" if stated else ""


def _either(choices: Iterable[object]) -> str:
    return " or ".join(map(json.dumps, choices))


def _suggestion(value: object, choices: Iterable[object]) -> str:
    words = [choice for choice in choices if isinstance(choice, str)]
    meant = _closest(value, words) if isinstance(value, str) else None
    return f' Did you mean "{meant}"?' if meant else ""


def _closest(word: str, choices: Iterable[str], cutoff: float = 0.65) -> str | None:
    return next(iter(difflib.get_close_matches(word[:100].lower(), list(choices), 1, cutoff)), None)


def _shown(key: str) -> str:
    return key if re.fullmatch(r"[\w-]{1,60}", key) else json.dumps(key[:60])


def _name(path: Keys, is_table: bool) -> str:
    return f"[{'.'.join(path)}]" if is_table else ".".join(path)


def _place(table: Keys) -> str:
    return f"under [{'.'.join(table)}]" if table else "at the top, before the first table"
