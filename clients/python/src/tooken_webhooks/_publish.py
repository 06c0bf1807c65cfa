import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import count

from . import _json
from ._events import new_event_id
from ._http import ApiError, Http, back_off
from .schema import NewEvent

MAX_BATCH_EVENTS = 100
# A batch of this size fits Lambda's limit however it is escaped.
MAX_BATCH_BYTES = 1_000_000


@dataclass(frozen=True)
class Published:
    """`warnings` say what the event will not do that you probably meant."""

    id: str
    warnings: list[str]


@dataclass
class PublishResult:
    """What became of one event of a batch. `event` has its id and time filled in, so it is safe to publish again."""

    event: NewEvent
    id: str | None = None
    warnings: list[str] = field(default_factory=list)
    error: ApiError | None = None

    @property
    def ok(self) -> bool:
        return self.error is None


Entry = tuple[PublishResult, bytes]


def _completed(event: NewEvent) -> NewEvent:
    """Fixes the id and the time before the first attempt, which makes every retry a repeat."""
    completed = event.copy()
    if completed.get("id") is None:
        completed["id"] = new_event_id()
    if completed.get("timestamp") is None:
        completed["timestamp"] = datetime.now(UTC).isoformat()
    return completed


def publish(http: Http, event: NewEvent) -> Published:
    answer = http.call("/v1/events", "id", _json.encode(_completed(event)))
    return Published(answer["id"], answer.get("warnings", []))


def publish_batch(http: Http, events: Iterable[NewEvent]) -> list[PublishResult]:
    entries = [(PublishResult(event), _json.encode(event)) for event in map(_completed, events)]
    failure = ApiError(0, {"message": "the answer had no entry for this event"})
    for batch in _batches(entries):
        try:
            _send(http, batch)
        except ApiError as error:
            # One huge event is its own fault. After any other failure, the later batches would fare no better.
            if len(batch[0][1]) <= MAX_BATCH_BYTES:
                failure = error
                break
            batch[0][0].error = error
    for result, _ in entries:
        if result.id is None and result.error is None:
            result.error = failure
    return [result for result, _ in entries]


def _batches(entries: list[Entry]) -> Iterator[list[Entry]]:
    batch: list[Entry] = []
    size = 0
    for result, text in entries:
        if len(batch) == MAX_BATCH_EVENTS or (batch and size + len(text) > MAX_BATCH_BYTES):
            yield batch
            batch, size = [], 0
        batch.append((result, text))
        size += len(text) + 1
    if batch:
        yield batch


def _send(http: Http, pending: list[Entry]) -> None:
    """Sends a batch, and then again those of its entries that may yet succeed."""
    for retry in count():
        body = b'{"events":[%b]}' % b",".join(text for _, text in pending)
        for (result, _), answer in zip(pending, http.call("/v1/events/batch", "data", body)["data"], strict=False):
            result.id, result.warnings = answer.get("id"), answer.get("warnings", [])
            result.error = ApiError(answer["status"], answer) if "error" in answer else None
        pending = [(result, text) for result, text in pending if result.error and result.error.retryable]
        if not pending or retry >= http.retries:
            return
        time.sleep(back_off(retry))
