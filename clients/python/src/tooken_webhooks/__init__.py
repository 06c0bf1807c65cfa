"""Verify Tooken's webhooks, read their history and publish events. `schema` has each event's own type."""

from ._client import Client
from ._events import TookenEvent, UnknownEvent
from ._history import HistoryEntry
from ._http import ApiError
from ._publish import Published, PublishResult
from ._signature import SignedRequest, VerificationError, sign_request, verify, verify_batch
from .schema import KnownEvent, NewEvent

__all__ = [
    "ApiError",
    "Client",
    "HistoryEntry",
    "KnownEvent",
    "NewEvent",
    "PublishResult",
    "Published",
    "SignedRequest",
    "TookenEvent",
    "UnknownEvent",
    "VerificationError",
    "sign_request",
    "verify",
    "verify_batch",
]
