"""Where the documents stand within a value of JSON."""

import re
from collections.abc import Iterator
from typing import Any

from tpf_fast.basics.labels import plain_name
from tpf_fast.read.tables.columns import NAMES

NESTED = (dict, list)
_PROSE, _HEADING = 10, re.compile("(?i)title|headline|name")  # the fewest words of a text
PAGES = ("data", "results", "items", "records", "articles", "documents", "docs", "statuses")


def flat(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        if type(value) is dict:
            yield from flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def lists_of_records(value: dict[str, Any]) -> Iterator[list[Any]]:
    """Under any key, at any depth."""
    return (x for _, x in flat(value) if type(x) is list and x and all(type(item) is dict for item in x))


def unpacked(value: dict[str, Any]) -> list[Any]:
    """The records of a file that is one object: pandas' layouts, R's, or a list under some key."""
    if type(value.get("columns")) is list and type(value.get("data")) is list:
        rows = value["data"]
        if all(type(row) is list and len(row) == len(value["columns"]) for row in rows):
            return [dict(zip(map(str, value["columns"]), row, strict=True)) for row in rows]
    parts, plain = list(value.values()), {plain_name(name) for name, part in value.items() if type(part) not in NESTED}
    if plain & NAMES["text"] and plain & NAMES["date"]:
        return [value]
    if "schema" in value and type(value.get("data")) is list:
        return list(value["data"])
    lists = list(lists_of_records(value))
    if not lists and len(parts) > 1 and all(type(part) is list and len(part) == len(parts[0]) for part in parts):
        return [dict(zip(value, row, strict=True)) for row in zip(*parts, strict=True)]
    are_objects = bool(parts) and all(type(part) is dict for part in parts)
    if lists and not (are_objects and parts[1:] and parts[0].keys() == parts[1].keys()):
        return max(lists, key=lambda records: len(str(records[:100])) * max(len(records) / 100, 1))
    if not are_objects:
        return [value]
    if len(parts) == 1 and all(type(part) in NESTED for part in parts[0].values()):
        return unpacked(parts[0])
    if len(parts) == 1:
        return [value]
    if _are_columns(value):
        rows = dict.fromkeys(row for part in parts for row in part)
        return [{name: part.get(row) for name, part in value.items()} for row in rows]
    return parts if all(map(str.isdigit, value)) else [{"id": name} | part for name, part in value.items()]


def _are_columns(value: dict[str, dict[str, Any]]) -> bool:
    """Whether the outer keys name columns and the inner ones rows, rather than the other way round."""
    inner = next(iter(value.values()))
    outer_known, inner_known = (
        sum(any(plain_name(name) in names for names in NAMES.values()) for name in own) for own in (value, inner)
    )
    if outer_known != inner_known:
        return outer_known > inner_known
    return all(map(str.isdigit, inner)) or (len(value) < len(inner) and not all(map(str.isdigit, value)))


def is_page(value: Any) -> bool:
    """Whether a line holds a page of an API's results, rather than one document."""
    named = _named(dict(flat(value)), "text")
    return not named and any(type(value.get(name)) is list for name in PAGES) and any(lists_of_records(value))


def _named(fields: Any, role: str) -> bool:
    return any(plain_name(name.rpartition(".")[2]) in NAMES[role] for name in fields)


def _list_above(fields: dict[str, Any], name: str) -> str | None:
    """Find the key of the list within which a dotted name lies."""
    return next((key for key, value in fields.items() if type(value) is list and name.startswith(f"{key}.")), None)


def is_within_list(record: dict[str, Any], name: str) -> bool:
    return _list_above(dict(flat(record)), name) is not None


def nested_text(records: list[dict[str, Any]]) -> str | None:
    """Name the text's field within the records' lists, unless they have a text of their own, other than a title."""
    own = ((key, as_cell(value)) for record in records for key, value in flat(record))
    for key, cell in own:
        if type(cell) is str and (_named([key], "text") or (len(cell.split()) >= _PROSE and not _HEADING.search(key))):
            return None
    return next(filter(None, map(_text_of, records)), None)


def _text_of(record: dict[str, Any]) -> str | None:
    """Name the field that holds the text, also if it stands within lists."""
    if own := [key for key, value in flat(record) if type(as_cell(value)) is str and _named([key], "text")]:
        return own[0]
    inner = (
        (key, _text_of(x)) for key, items in flat(record) if type(items) is list for x in items[:5] if type(x) is dict
    )
    return next((f"{key}.{name}" for key, name in inner if name), None)


def innermost(record: dict[str, Any], text: str, prefix: str = "") -> Iterator[dict[str, Any]]:
    """Yield a record for each of the innermost ones on the way to the field `text`, with the fields of those around."""
    fields = dict(flat(record, prefix))
    if (key := _list_above(fields, text)) is None:
        yield from [fields] * (text in fields)
        return
    for item in fields.pop(key):
        if type(item) is dict:
            yield from (fields | inner for inner in innermost(item, text, f"{key}."))


def records_in(value: dict[str, Any]) -> list[Any]:
    """Unpack a file that is one object. Its own fields go to records that have no date."""
    records, own = unpacked(value), {name: x for name, x in flat(value) if type(x) is not list}
    is_listed = any(records is listed for listed in lists_of_records(value))
    if not (is_listed and _named(own, "date")) or any(_named(dict(flat(x)), "date") for x in records[:20]):
        return records
    return [{name: x for name, x in own.items() if not _named([name], "text")} | record for record in records]


def as_cell(value: Any) -> Any:
    """Telegram writes a text with links or bold words as a list of pieces."""
    if type(value) is list and any(type(x) is dict for x in value):
        pieces = [x.get("text") if type(x) is dict and "type" in x else x for x in value]
        return "".join(map(str, pieces)) if all(type(x) is str for x in pieces) else value
    return value
