import json
from datetime import datetime
from typing import Any
from uuid import UUID


def parse(text: bytes) -> Any:
    return json.loads(text, parse_int=_whole_number)


def _whole_number(digits: str) -> int | str:
    """Python refuses thousands of digits, and one such event must not stop a reader of the history for good."""
    try:
        return int(digits)
    except ValueError:
        return digits


def encode(value: object) -> bytes:
    text = json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":"), default=_as_text)
    # Half of a surrogate pair has no UTF-8, and this writes it as JSON's own escape.
    return text.encode(errors="backslashreplace")


def _as_text(value: object) -> str:
    if isinstance(value, UUID):
        return str(value)
    if not isinstance(value, datetime):
        raise TypeError(f"a {type(value).__name__} can't be sent as JSON")
    if value.utcoffset() is None:
        raise ValueError(f"the time {value} has no zone; give it a tzinfo")
    return value.isoformat()
