"""Finds what a newer OpenAPI document breaks for clients of an older one."""

from collections.abc import Iterator
from math import inf
from typing import Any

Json = dict[str, Any]
_FLOORS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_CEILINGS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")
_ANY_TYPE = ["null", "boolean", "number", "string", "array", "object"]


def breaking_changes(old: Json, new: Json) -> list[str]:
    return list(_Comparison(old, new).routes())


class _Comparison:
    def __init__(self, old: Json, new: Json) -> None:
        self._old, self._new = old, new

    def routes(self) -> Iterator[str]:
        for path, operations in self._old["paths"].items():
            for method, old in operations.items():
                place = f"{method.upper()} {path}"
                if new := self._new["paths"].get(path, {}).get(method):
                    yield from self._inputs(old, new, place)
                    yield from self._replies(old["responses"], new["responses"], place)
                else:
                    yield f"{place}: route removed"

    def _inputs(self, old: Json, new: Json, place: str) -> Iterator[str]:
        yield from self._schemas(_parameters(old), _parameters(new), f"{place} parameters", is_input=True)
        old_body, new_body = old.get("requestBody", {}), new.get("requestBody", {})
        if new_body.get("required") and not old_body.get("required"):
            yield f"{place} body: newly required"
        yield from self._contents(old_body, new_body, f"{place} body", is_input=True)

    def _replies(self, old: Json, new: Json, place: str) -> Iterator[str]:
        for status in old:
            if status in new:
                yield from self._contents(old[status], new[status], f"{place} {status}", is_input=False)
            else:
                yield f"{place} {status}: status removed"

    def _contents(self, old: Json, new: Json, place: str, *, is_input: bool) -> Iterator[str]:
        for media_type, content in old.get("content", {}).items():
            if (kept := new.get("content", {}).get(media_type)) is None:
                yield f"{place}: {media_type} removed"
            else:
                yield from self._schemas(content.get("schema", {}), kept.get("schema", {}), place, is_input=is_input)

    def _schemas(self, old: Json, new: Json, place: str, *, is_input: bool) -> Iterator[str]:
        """An input must take all that it took. A reply must keep its types, and gain none."""
        olds, news = _choices(old, self._old), _choices(new, self._new)
        for before in olds:
            wider = (before["type"], "number") if before["type"] == "integer" and is_input else (before["type"],)
            faults = [list(self._choice(before, one, place, is_input)) for one in news if one["type"] in wider]
            yield from min(faults, key=len, default=[f"{place}: type {before['type']} removed"])
        if not is_input:
            for kind in sorted({one["type"] for one in news} - {one["type"] for one in olds}):
                yield f"{place}: may now be {kind}"

    def _choice(self, old: Json, new: Json, place: str, is_input: bool) -> Iterator[str]:
        if "enum" in new:
            yield from (f"{place}: value {one!r} removed" for one in old.get("enum", ()) if one not in new["enum"])
        if is_input and _is_narrowed(old, new):
            yield f"{place}: narrowed"
        was_required, is_required = set(old.get("required", ())), set(new.get("required", ()))
        for name in sorted(is_required - was_required if is_input else was_required - is_required):
            yield f"{place}.{name}: {'newly required' if is_input else 'no longer certain'}"
        for name, schema in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self._schemas(schema, new["properties"][name], f"{place}.{name}", is_input=is_input)
            else:
                yield f"{place}.{name}: removed"
        if old["type"] == "array" and (old.get("items") or new.get("items")):
            yield from self._schemas(old.get("items", {}), new.get("items", {}), f"{place}[]", is_input=is_input)


def _parameters(operation: Json) -> Json:
    """As the fields of one object."""
    named = {f"{one['in']}.{one['name']}": one for one in operation.get("parameters", ())}
    return {
        "type": "object",
        "properties": {name: one["schema"] for name, one in named.items()},
        "required": [name for name, one in named.items() if one.get("required")],
    }


def _choices(schema: Json, document: Json) -> list[Json]:
    """The alternatives that a schema allows, each of one type."""
    if "$ref" in schema:
        return _choices(document["components"]["schemas"][schema["$ref"].rpartition("/")[2]], document)
    if members := schema.get("anyOf") or schema.get("oneOf"):
        return [choice for member in members for choice in _choices(member, document)]
    if "const" in schema:
        schema = {**schema, "enum": [schema["const"]]}
    kinds = schema.get("type", _ANY_TYPE)
    return [{**schema, "type": kind} for kind in ([kinds] if isinstance(kinds, str) else kinds)]


def _is_narrowed(old: Json, new: Json) -> bool:
    return (
        any(new.get(name, -inf) > old.get(name, -inf) for name in _FLOORS)
        or any(new.get(name, inf) < old.get(name, inf) for name in _CEILINGS)
        or any(name in new and new[name] != old.get(name) for name in ("pattern", "format"))
        or ("enum" in new and "enum" not in old)
        or (new.get("additionalProperties") is False and old.get("additionalProperties") is not False)
    )
