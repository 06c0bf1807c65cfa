import hmac
import re
import time
from base64 import b64decode, b64encode
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import NamedTuple, Protocol

from . import _json
from ._events import TookenEvent, new_event_id, typed_event
from .schema import NewEvent


class Headers(Protocol):
    """A dict, or any framework's headers."""

    def items(self) -> Iterable[tuple[str, str]]: ...


class VerificationError(Exception):
    """The request is not a genuine, recent event. Answer it with 400."""


class SignedRequest(NamedTuple):
    body: bytes
    headers: dict[str, str]


def verify(
    secret: str | Sequence[str], raw_body: bytes | str, headers: Headers, *, tolerance_seconds: float = 300
) -> TookenEvent:
    """Checks `Webhook-Signature`, which covers the id, the time and the body, and returns the event.

    During a rotation either secret passes. Given several secrets, any of them may have signed.
    Raises VerificationError unless the request is genuine and recent, and TypeError if there is no secret or the body
    has been parsed.
    """
    event_id, value = _verified(secret, raw_body, headers, tolerance_seconds)
    if isinstance(value, list) and value:
        raise VerificationError("the body is a batch; call verify_batch")
    return _event(value, event_id)


def verify_batch(
    secret: str | Sequence[str], raw_body: bytes | str, headers: Headers, *, tolerance_seconds: float = 300
) -> list[TookenEvent]:
    """The same for a webhook with `batch_size`. It takes a single event too, so it can be deployed beforehand."""
    event_id, value = _verified(secret, raw_body, headers, tolerance_seconds)
    if not isinstance(value, list):
        return [_event(value, event_id)]
    return [_event(item, item.get("id") if isinstance(item, dict) else None) for item in value]


def _verified(
    secret: str | Sequence[str], raw_body: bytes | str, headers: Headers, tolerance_seconds: float
) -> tuple[str, object]:
    keys = [_signing_key(one) for one in ([secret] if isinstance(secret, str) else secret or [""])]
    event_id, sent_at, signatures = (_header(headers, f"webhook-{name}") for name in ("id", "timestamp", "signature"))
    body = _bytes(raw_body) if isinstance(raw_body, str) else raw_body
    if not isinstance(body, bytes | bytearray | memoryview):
        raise TypeError("the body must be the raw bytes or text, not parsed JSON")
    if not re.fullmatch(r"[0-9]{1,12}", sent_at):
        raise VerificationError("webhook-timestamp is not a Unix time")

    expected = [_standard_signature(key, event_id, sent_at, body).encode() for key in keys]
    if not any(hmac.compare_digest(ours, theirs) for ours in expected for theirs in _bytes(signatures).split()):
        raise VerificationError("the signature does not match; check the secret, and pass the body as it was received")
    if not abs(time.time() - int(sent_at)) <= tolerance_seconds:
        problem = f"the request was not signed within {tolerance_seconds} s of now"
        raise VerificationError(f"{problem}; it is a replay, or a clock is wrong")
    try:
        return event_id, _json.parse(bytes(body))
    except ValueError:
        raise VerificationError("the body is not JSON") from None


def sign_request(secret: str, event: NewEvent, *, signed_at: datetime | None = None) -> SignedRequest:
    """The body and headers of a POST that is signed as the service signs it, for your own tests."""
    key, signed_at = _signing_key(secret), (signed_at or datetime.now(UTC)).astimezone(UTC)
    event_id = new_event_id() if event.get("id") is None else str(event["id"])
    sent_at, timestamp = str(int(signed_at.timestamp())), str(event.get("timestamp") or signed_at.isoformat())
    body = _json.encode({"event": event["event"], "timestamp": timestamp, "data": event["data"]})
    headers = {
        "content-type": "application/json",
        "webhook-id": event_id,
        "webhook-timestamp": sent_at,
        "webhook-signature": _standard_signature(key, event_id, sent_at, body),
        "x-tooken-signature": hmac.digest(secret.strip().encode(), body, "sha256").hex(),
        "x-tooken-event": event["event"],
    }
    return SignedRequest(body, headers)


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogatepass")


def _signing_key(secret: object) -> bytes:
    encoded = secret.strip().removeprefix("whsec_") if isinstance(secret, str) else ""
    if not encoded:
        raise TypeError("the secret is missing; give the webhook's secret, which starts with whsec_")
    try:
        return b64decode(encoded, validate=True)
    except ValueError:
        return encoded.encode()


def _header(headers: Headers, name: str) -> str:
    if value := next((value for key, value in headers.items() if key.lower() == name), None):
        return value
    raise VerificationError(f"the header {name} is missing")


def _event(envelope: object, event_id: object) -> TookenEvent:
    match envelope, event_id:
        case dict({"event": str(), "timestamp": str(), "data": dict()}) as fields, str(known_id):
            return typed_event(known_id, fields)
    raise VerificationError("the body is not an event; set the webhook's format to tooken")


def _standard_signature(key: bytes, event_id: str, sent_at: str, body: bytes) -> str:
    return "v1," + b64encode(hmac.digest(key, _bytes(f"{event_id}.{sent_at}.") + body, "sha256")).decode()
