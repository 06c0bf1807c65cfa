from collections.abc import Mapping
from typing import Any, Literal, TypeAlias, TypedDict, cast
from uuid import uuid4

from .schema import EVENT_TYPES, KnownEvent


class UnknownEvent(TypedDict):
    """An event of a custom type, or of one that is newer than this library. `original_event` is that type."""

    id: str
    event: Literal["unknown"]
    original_event: str
    timestamp: str
    data: dict[str, Any]


TookenEvent: TypeAlias = KnownEvent | UnknownEvent


def typed_event(event_id: str, envelope: Mapping[str, Any]) -> TookenEvent:
    name, timestamp, data = envelope["event"], envelope["timestamp"], envelope["data"]
    if name in EVENT_TYPES:
        return cast(KnownEvent, {"id": event_id, "event": name, "timestamp": timestamp, "data": data})
    return {"id": event_id, "event": "unknown", "original_event": name, "timestamp": timestamp, "data": data}


def new_event_id() -> str:
    return f"evt_{uuid4().hex}"
