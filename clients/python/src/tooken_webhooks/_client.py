from collections.abc import Iterable, Iterator, Sequence

from . import _json
from ._history import HistoryEntry, history
from ._http import Http
from ._publish import Published, PublishResult, publish, publish_batch
from .schema import NewEvent, NewKey, Scope


class Client:
    """The API, as one key sees it. A call is repeated up to `retries` times after no answer, a 429 or a 5xx."""

    def __init__(self, url: str, key: str, *, retries: int = 4, timeout_seconds: float = 30) -> None:
        self._http = Http(url, key, retries, timeout_seconds)

    def publish(self, event: NewEvent) -> Published:
        """Publishes an event, retrying under one id. It needs a publisher key, or one with `events:write`.

        Raises ApiError if it was refused, or the retries ran out.
        """
        return publish(self._http, event)

    def publish_batch(self, events: Iterable[NewEvent]) -> list[PublishResult]:
        """Publishes any number of events, and returns a result for each, in order. A failure is a result too."""
        return publish_batch(self._http, events)

    def history(
        self, cursor: str | None = None, *, events: Sequence[str] = (), follow: bool = False
    ) -> Iterator[HistoryEntry]:
        """The workspace's events, oldest first, after the entry that had `cursor`. It needs a key with `events:read`.

        `events` keeps only those types. With `follow` it waits for more at the end, and outlasts outages.
        """
        return history(self._http, cursor or "", [events] if isinstance(events, str) else events, follow)

    def dashboard_link(
        self,
        workspace_id: str,
        *,
        name: str | None = None,
        scopes: Sequence[Scope] = ("webhooks:read", "webhooks:write", "events:read"),
        expires_in: int = 3600,
        return_url: str | None = None,
    ) -> str:
        """A link that signs a user in to the dashboard for `expires_in` seconds. It needs an admin key.

        `name` should say who the user is, since their changes are recorded under it.
        """
        key: NewKey = {"workspace_id": workspace_id, "scopes": list(scopes), "name": name, "expires_in": expires_in}
        if return_url is not None:
            key["return_url"] = return_url
        return str(self._http.call("/v1/keys", "dashboard_url", _json.encode(key))["dashboard_url"])
