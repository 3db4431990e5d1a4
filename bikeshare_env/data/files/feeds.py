"""JSON, JSON lines and XML (GBFS 1 to 3, TfL's two, GeoJSON and others), flattened into rows."""

import json
import re
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from bikeshare_env.data.files.cells import number_of
from bikeshare_env.data.files.vehicle_types import BY_TYPE
from bikeshare_env.data.files.words import SIDES, ideas_of
from bikeshare_env.errors import InputError

Record = dict[str, Any]

# Files edited by hand have comments, and commas before a closing bracket. Group 1 is a string.
_LOOSE_JSON = re.compile(r'("(?:[^"\\]|\\.)*+")|//[^\n]*|,(?=\s*[\]}])')
_BETWEEN_DOCUMENTS = re.compile(r"[\s,\x1e]*")
# Inner objects whose fields are the record's own.
_WRAPPERS = re.compile("attributes|properties|fields|_source|extra|tags|geometry|position|location")
# GBFS counts, each with the fields that give it by type of vehicle, best first.
_BY_TYPE = {
    "capacity": (
        "vehicle_docks_capacity",
        "vehicle_type_capacity",
        "vehicle_types_capacity",
        "vehicle_capacity",
    ),
    "num_docks_available": ("vehicle_docks_available",),
    "num_vehicles_available": ("vehicle_types_available",),
}


def is_feed(head: str) -> bool:
    """Whether text opens like JSON or XML, or with no more than a comment or a code fence."""
    body = re.sub(r"^\s*(```|//).*", "", head, count=5, flags=re.M).strip()
    if not body:
        return bool(head.strip())
    return bool(re.match(r'<(?!!doctype html|html)[?!\w]|\{\s*("|\}|$)|\[\s*([][{]|$)', body, re.I))


def read_feed(label: str, text: str) -> list[list[Record]]:
    """Each kind of record in a feed, outermost first, as flat mappings from field to value."""
    text = re.sub(r"^```\w*|```$", "", text.strip()).strip()
    try:
        return _read_xml(text) if text.startswith("<") else _read_json(text)
    except DefusedXmlException as error:
        raise InputError(f"{label} declares XML entities, which are not expanded") from error
    except (ParseError, ValueError, RecursionError) as error:
        kind = "XML" if text.startswith("<") else "JSON"
        raise InputError(f"{label} is not valid {kind}: {error}") from error


def _read_xml(text: str) -> list[list[Record]]:
    def tag(element: Element) -> str:
        return element.tag.rpartition("}")[2]

    kinds = defaultdict(list)
    for element in ElementTree.fromstring(text).iter():
        if record := {**element.attrib, **{tag(child): child.text for child in element}}:
            kinds[tag(element).casefold()].append(record)
    return list(kinds.values())


def documents_in(text: str) -> Iterator[Any]:
    """The one value in a JSON file, or the many in JSON lines."""
    decoder = json.JSONDecoder(strict=False)
    at = 0
    while (gap := _BETWEEN_DOCUMENTS.match(text, at)) and gap.end() < len(text):
        document, at = decoder.raw_decode(text, gap.end())
        yield document


def _read_json(text: str) -> list[list[Record]]:
    """Objects are of one kind if the same keys lead to them, through whichever lists."""
    try:
        documents = list(documents_in(text))
    except ValueError:
        documents = list(documents_in(_LOOSE_JSON.sub(lambda match: match[1] or "", text)))
    kinds: defaultdict[str, list[Record]] = defaultdict(list)
    queue: deque[tuple[str, Any, bool]] = deque([("", documents, False)])
    while queue:
        path, node, is_record = queue.popleft()
        if isinstance(node, list):
            is_record = node is not documents or len(node) > 1
            queue.extend((path, item, is_record) for item in node if isinstance(item, dict | list))
        elif _is_columns(node):
            kinds[path] += (
                dict(zip(node, row, strict=True)) for row in zip(*node.values(), strict=True)
            )
        elif _is_keyed(node):
            queue.extend((f"{path}/*", {"key": key} | item, True) for key, item in node.items())
        else:
            if is_record and (record := _flatten(node)):
                kinds[path].append(record)
            inner = (key for key, value in node.items() if isinstance(value, dict | list))
            queue.extend((f"{path}/{key}", _with_units(node, key), False) for key in inner)
    return list(kinds.values())


def _is_columns(node: Record) -> bool:
    """Whether an object is a table by columns, as in {"time": [...], "rain": [...]}."""
    if len(node) < 2 or not all(isinstance(cells, list) for cells in node.values()):
        return False
    alike = len({len(cells) for cells in node.values()}) == 1
    return alike and all(len(c) > 2 and not isinstance(c[0], dict | list) for c in node.values())


def _with_units(node: Record, key: str) -> Any:
    """An inner object, with any units that Open-Meteo lists beside it added to its keys."""
    inner = node[key]
    units = node.get(f"{key}_units")
    if not (isinstance(inner, dict) and isinstance(units, dict)):
        return inner
    return {
        name if name == "time" else f"{name} {units.get(name, '')}": inner[name] for name in inner
    }


def _is_keyed(node: Record) -> bool:
    """Whether an object stands for a list, as in {"101": {...}, "102": {...}}."""
    if len(node) < 2 or not all(isinstance(item, dict) for item in node.values()):
        return False
    alike = set.intersection(*map(set, node.values()))
    return len(alike) > 1 and not any(ideas_of(key) & SIDES for key in node)


def _flatten(record: Record) -> Record:
    """One level of fields. {"start": {"time": ...}} gives "start time"."""
    flat: Record = {}
    inner: Record = {}
    for key, value in record.items():
        if isinstance(value, dict):
            point = value.get("coordinates")
            if value.get("type") == "Point" and isinstance(point, list):  # GeoJSON
                value = dict(zip(("lon", "lat"), point, strict=False))
            prefix = "" if _is_wrapper(key, record) else f"{key} "
            inner = {prefix + name: cell for name, cell in _flatten(value).items()} | inner
        elif not isinstance(value, list):
            flat[key] = value
        elif len(value) == 2 and all(isinstance(item, float | str) for item in value):
            flat[key] = str(value).replace("'", "")  # Perhaps a position.
        elif items := [item for item in value if isinstance(item, dict)]:
            if key == "additionalProperties":  # BikePoint
                flat |= {str(item.get("key")): item.get("value") for item in items}
            elif "text" in items[0]:  # GBFS 3 gives a name in each language.
                flat[key] = items[0]["text"]
    for total, keys in _BY_TYPE.items():
        if not record.keys().isdisjoint(keys):
            flat = {key: cell for key, cell in flat.items() if key not in keys}
            inner = {key: cell for key, cell in inner.items() if not key.startswith(keys)}
            counts = (_total(record[key]) for key in keys if key in record)
            if not number_of(flat.get(total)):
                none = None if total == "capacity" else 0  # A station may well be empty or full.
                flat[total] = next(filter(None, counts), flat.get(total, none))
    flat |= {key: record[key] for key in BY_TYPE if key in record}  # These stay whole.
    return flat | {key: cell for key, cell in inner.items() if key not in flat}


def _is_wrapper(key: str, record: Record) -> bool:
    """Whether an inner object describes the record itself, and not its region or the like."""
    if _WRAPPERS.fullmatch(key):
        return True
    own = (ideas_of(name) for name, cell in record.items() if not isinstance(cell, dict))
    return not ideas_of(key) & SIDES and not any(ideas & {"id", "code", "name"} for ideas in own)


def _total(counts: object) -> float:
    """The sum of GBFS 2's {type: count} or GBFS 3's [{"count": count}]."""
    if isinstance(counts, dict):
        return sum(map(_total, counts.values()))
    if isinstance(counts, list):
        return sum(_total(item.get("count")) for item in counts if isinstance(item, dict))
    return number_of(counts) or 0
