"""Turn pydantic's findings into problems that name the key and the cure."""

from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from markets.errors import Problem, suggest
from markets.settings import kinds_in


def problems_in(error: ValidationError, model: type[BaseModel], keys: object, file: str) -> list[Problem]:
    """One problem for each faulty key of ``keys``, which failed to validate as ``model``."""
    found: dict[str, list[str]] = {}
    for fault in error.errors():
        path = _path(fault["loc"], keys, missing=fault["type"] == "missing")
        found.setdefault(".".join(map(str, path)), []).append(_message(dict(fault), model, path, keys))
    # A key that may take several forms fails once for each.
    return [
        Problem(" Or: ".join(dict.fromkeys(said)), file, None, key or None) for key, said in found.items()
    ]


def tables_in(annotation: Any) -> list[type[BaseModel]]:
    """The settings classes that a field of this type can hold."""
    return [kind for kind in kinds_in(annotation) if isinstance(kind, type) and issubclass(kind, BaseModel)]


def _path(location: tuple[int | str, ...], keys: Any, *, missing: bool) -> list[int | str]:
    """The user's own keys within a location, which also holds the names of union members."""
    path: list[int | str] = []
    for depth, part in enumerate(location):
        in_table = isinstance(keys, dict) and part in keys and not _is_tag(part, keys, depth, location)
        if in_table or (isinstance(keys, list | tuple) and isinstance(part, int) and part < len(keys)):
            path.append(part)
            keys = keys[part]
    return [*path, location[-1]] if missing else path


def _is_tag(part: int | str, keys: dict[Any, Any], depth: int, location: tuple[int | str, ...]) -> bool:
    return keys.get("kind") == part and depth < len(location) - 1


def _message(fault: dict[str, Any], model: type[BaseModel], path: list[int | str], keys: Any) -> str:
    context, given = fault.get("ctx", {}), fault["input"]
    match fault["type"]:
        case "extra_forbidden":
            return f"There is no such key. {suggest(str(path[-1]), _keys_at(model, path[:-1], keys))}"
        case "missing":
            return "This key is needed. Add it."
        case "union_tag_not_found":
            return f'Add the key {context["discriminator"]}, as in kind = "spreads".'
        case "union_tag_invalid":
            kinds = _words(context["expected_tags"])
            return f"{context['tag']!r} is not a kind. {suggest(context['tag'], kinds)}"
        case "literal_error" if isinstance(given, str):
            return f"{given!r} is not a choice here. {suggest(given, _words(context['expected']))}"
        case "value_error":
            return str(context["error"])
        case "model_type" | "dict_type" | "model_attributes_type":
            known = _keys_at(model, path, keys)
            return f"This is a table of keys, not {given!r}. {suggest('', known) if known else ''}".strip()
        case "tuple_type" | "list_type":
            return (
                f"This is a list, not {given!r}: put it in square brackets, with any ids in quotes, "
                f"or write [[{path[-1]}]] above each table."
            )
        case "string_type":
            return f"This is text, not {given!r}. Put it in quotes."
        case "float_parsing" | "int_parsing":
            example = "a number, as 1234.5" if fault["type"] == "float_parsing" else "a whole number"
            return f"{given!r} is not a number. Write {example}, with no unit or separator."
    return f"{fault['msg'].replace('Input should', 'It should')}, not {given!r}."


def _words(listed: str) -> list[str]:
    return listed.split("'")[1::2]


def _keys_at(model: type[BaseModel], path: list[int | str], keys: Any) -> list[str]:
    tables = [model]
    for part in path:
        keys = keys[part]
        fields = [table.model_fields[str(part)] for table in tables if part in table.model_fields]
        if fields:
            tables = [inner for field in fields for inner in tables_in(field.annotation)]
    kind = keys.get("kind") if isinstance(keys, dict) else None
    of_kind = [
        t for t in tables if "kind" in t.model_fields and kind in get_args(t.model_fields["kind"].annotation)
    ]
    names = (field.alias or name for table in of_kind or tables for name, field in table.model_fields.items())
    return list(dict.fromkeys(names))
