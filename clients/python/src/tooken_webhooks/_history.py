import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from urllib.parse import urlencode

from ._events import TookenEvent, typed_event
from ._http import ApiError, Http
from .schema import EventList

POLL_SECONDS = 2
# The API's cursors end a page. Within one, ours are the page's start, this, and the last event's id.
WITHIN_PAGE = "~"


@dataclass(frozen=True)
class HistoryEntry:
    """Save `cursor` once the event is handled.

    `gap` is true on the first entry after a cursor that was older than the retention period: events may be gone.
    """

    event: TookenEvent
    cursor: str
    gap: bool


def history(http: Http, cursor: str, events: Sequence[str], follow: bool) -> Iterator[HistoryEntry]:
    page_cursor, _, handled_id = cursor.strip().partition(WITHIN_PAGE)
    gap: bool | None = None
    while True:
        page = _page(http, page_cursor, events, follow)
        entries, meta = page["data"], page["meta"]
        next_cursor = meta.get("next_cursor") or page_cursor
        # Only the first page can tell: a cursor also grows old while a quiet history is being followed.
        gap = meta.get("gap", False) if gap is None else gap
        handled = next((place for place, entry in enumerate(entries, 1) if entry["id"] == handled_id), 0)
        for entry in entries[handled:]:
            after = next_cursor if entry is entries[-1] else page_cursor + WITHIN_PAGE + entry["id"]
            yield HistoryEntry(typed_event(entry["id"], entry), after, gap)
            gap = False
        page_cursor, handled_id = next_cursor, "" if entries else handled_id
        if not meta["has_more"]:
            if not follow:
                return
            time.sleep(POLL_SECONDS)


def _page(http: Http, cursor: str, events: Sequence[str], follow: bool) -> EventList:
    query = {"per_page": "100", "cursor": cursor, "event": ",".join(events)}
    path = "/v1/events?" + urlencode({name: value for name, value in query.items() if value})
    while True:
        try:
            page: EventList = http.call(path, "meta")
            return page
        except ApiError as error:
            if not (follow and error.retryable):
                raise
        time.sleep(POLL_SECONDS)
