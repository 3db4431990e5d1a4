"""Station feeds in JSON or XML (GBFS 1 to 3, TfL's two, GeoJSON), flattened into rows."""

import json
import re
from collections import deque
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from bikeshare_env.data.files.cells import number_of
from bikeshare_env.errors import InputError

Record = dict[str, Any]

# Files edited by hand have comments, and commas before a closing bracket. Group 1 is a string.
_LOOSE_JSON = re.compile(r'("(?:[^"\\]|\\.)*+")|//[^\n]*|,(?=\s*[\]}])')


def is_feed(head: str) -> bool:
    """Whether text opens like JSON or XML, or with no more than a comment or a code fence."""
    body = re.sub(r"^\s*(```|//).*", "", head, count=5, flags=re.M).strip()
    if not body:
        return bool(head.strip())
    return bool(re.match(r'<(?!!doctype html|html)[?!\w]|\{\s*("|\}|$)|\[\s*(\{|\]|$)', body, re.I))


def read_feed(label: str, text: str) -> list[Record]:
    """The feed's stations, each a flat mapping from field to value."""
    text = re.sub(r"^```\w*|```$", "", text.strip()).strip()
    try:
        return _read_xml(text) if text.startswith("<") else _read_json(text)
    except DefusedXmlException as error:
        raise InputError(f"{label} declares XML entities, which are not expanded") from error
    except (ParseError, ValueError, RecursionError) as error:
        kind = "XML" if text.startswith("<") else "JSON"
        raise InputError(f"{label} is not valid {kind}: {error}") from error


def _read_xml(text: str) -> list[Record]:
    def tag(element: Element) -> str:
        return element.tag.rpartition("}")[2]

    return [
        {**element.attrib, **{tag(child): child.text for child in element}}
        for element in ElementTree.fromstring(text).iter()
        if tag(element).casefold() in ("station", "place")
    ]


def _read_json(text: str) -> list[Record]:
    try:
        document = json.loads(text, strict=False)
    except ValueError:
        document = json.loads(_LOOSE_JSON.sub(lambda match: match[1] or "", text), strict=False)
    # The stations are the longest list of objects that lies in no other list.
    lists, queue = [], deque([document])
    while queue:
        if isinstance(node := queue.popleft(), dict):
            queue.extend(node.values())
        elif isinstance(node, list):
            lists.append([item for item in node if isinstance(item, dict)])
    return [_flatten(record) for record in max(lists, key=len, default=[])]


def _flatten(record: Record) -> Record:
    flat: Record = {}
    for key, value in record.items():
        items = [v for v in value if isinstance(v, dict)] if isinstance(value, list) else []
        if isinstance(value, dict):
            point = value.get("coordinates")
            if value.get("type") == "Point" and isinstance(point, list):  # GeoJSON
                value = dict(zip(("lon", "lat"), point, strict=False))
            if key in ("geometry", "properties", "position", "location", "extra"):
                flat = _flatten(value) | flat
        elif not isinstance(value, list):
            flat[key] = value
        elif key == "additionalProperties":  # BikePoint
            flat |= {str(item.get("key")): item.get("value") for item in items}
        elif key in ("name", "short_name") and items:  # GBFS 3 gives one for each language.
            flat[key] = items[0].get("text")
        elif key == "vehicle_docks_capacity" and items and record.get("capacity") is None:
            flat["docks"] = sum(number_of(item.get("count")) or 0 for item in items)
    if flat.get("capacity") is None and "docks" in flat:
        flat["capacity"] = flat.pop("docks")
    return flat
