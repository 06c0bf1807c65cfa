"""Generated from /openapi.json by clients/generate. Do not edit."""

# fmt: off

from typing import Any, Literal, NotRequired, TypeAlias, TypedDict

ErrorCode: TypeAlias = Literal[
    "bad_request",
    "unauthorized",
    "forbidden",
    "not_found",
    "method_not_allowed",
    "conflict",
    "payload_too_large",
    "unprocessable_entity",
    "rate_limited",
    "internal_error",
    "unavailable",
]
"""
The kind of error, one for each status.
"""


ErrorKind: TypeAlias = Literal[
    "status", "timeout", "dns", "connect", "tls", "blocked", "protocol", "auth", "role"
]
"""
The step at which an attempt failed.
"""


class Event(TypedDict):
    data: dict[str, Any]
    """
    As it was published, byte for byte.
    """
    event: str
    id: str
    received_at: str
    """
    When it entered the history.
    """
    timestamp: str
    token_id: NotRequired[str | None]
    """
    Its `data.id`.
    """
    warnings: list[str]
    """
    What it did not do that its producer probably meant.
    """


class HistoryMeta(TypedDict):
    gap: NotRequired[bool]
    """
    Present when the cursor is older than the retention period, so that events after it may be gone.
    """
    has_more: bool
    """
    Whether there is more to read now.
    """
    next_cursor: NotRequired[str | None]
    """
    In `asc` order it is never null: keep asking with it. In `desc` order it is null at the end.
    """


class Published(TypedDict):
    id: str
    warnings: NotRequired[list[str]]
    """
    What the event will not do that its producer probably meant. Absent if there is nothing to say.
    """


Scope: TypeAlias = Literal[
    "webhooks:read", "webhooks:write", "events:write", "events:read"
]
"""
Something a key may do. No scope implies another.
"""


TextOrNumber: TypeAlias = str | int


class TokenCreatedData(TypedDict):
    created_by: NotRequired[str | int | None]
    """
    Who issued it.
    """
    expires_at: NotRequired[str | float | None]
    """
    ISO 8601 or a Unix time, or null for never.
    """
    id: str | int
    """
    The token's id.
    """
    name: NotRequired[str | None]
    """
    The token's name.
    """


class TokenCreatedEvent(TypedDict):
    """
    A token was issued.
    """

    id: str
    """
    The same on every attempt and redelivery. Deduplicate by it.
    """
    data: TokenCreatedData
    event: Literal["token.created"]
    timestamp: str
    """
    When it happened.
    """


class TokenDormantData(TypedDict):
    days_unused: NotRequired[int]
    """
    The days without a use.
    """
    id: str | int
    """
    The token's id.
    """
    last_used_at: NotRequired[str | None]
    """
    Its last known use, or null if there is none.
    """
    name: NotRequired[str | None]
    """
    The token's name.
    """


class TokenDormantEvent(TypedDict):
    """
    An active token has gone unused for the days that the workspace has set.
    """

    id: str
    """
    The same on every attempt and redelivery. Deduplicate by it.
    """
    data: TokenDormantData
    event: Literal["token.dormant"]
    timestamp: str
    """
    When it happened.
    """


class TokenExpiredData(TypedDict):
    expired_at: NotRequired[str | float | None]
    """
    When it expired.
    """
    id: str | int
    """
    The token's id.
    """
    name: NotRequired[str | None]
    """
    The token's name.
    """


class TokenExpiredEvent(TypedDict):
    """
    A token's expiry date has passed.
    """

    id: str
    """
    The same on every attempt and redelivery. Deduplicate by it.
    """
    data: TokenExpiredData
    event: Literal["token.expired"]
    timestamp: str
    """
    When it happened.
    """


class TokenExpiringData(TypedDict):
    days_remaining: NotRequired[int]
    """
    The days until then.
    """
    expires_at: NotRequired[str | float | None]
    """
    When it expires.
    """
    id: str | int
    """
    The token's id.
    """
    last_used_at: NotRequired[str | None]
    """
    Its last known use, or null if there is none.
    """
    name: NotRequired[str | None]
    """
    The token's name.
    """


class TokenExpiringEvent(TypedDict):
    """
    A token expires soon: by default in 7 days, and again in 1 day.
    """

    id: str
    """
    The same on every attempt and redelivery. Deduplicate by it.
    """
    data: TokenExpiringData
    event: Literal["token.expiring"]
    timestamp: str
    """
    When it happened.
    """


class TokenRevokedData(TypedDict):
    id: str | int
    """
    The token's id.
    """
    name: NotRequired[str | None]
    """
    The token's name.
    """
    revoked_by: NotRequired[str | int | None]
    """
    Who revoked it.
    """


class TokenRevokedEvent(TypedDict):
    """
    A user or an API call revoked a token.
    """

    id: str
    """
    The same on every attempt and redelivery. Deduplicate by it.
    """
    data: TokenRevokedData
    event: Literal["token.revoked"]
    timestamp: str
    """
    When it happened.
    """


class TokenRotatedData(TypedDict):
    expires_at: NotRequired[str | float | None]
    """
    ISO 8601 or a Unix time, or null for never.
    """
    id: str | int
    """
    The token's id.
    """
    name: NotRequired[str | None]
    """
    The token's name.
    """
    rotated_by: NotRequired[str | int | None]
    """
    Who rotated it.
    """


class TokenRotatedEvent(TypedDict):
    """
    A token's secret changed; its id did not.
    """

    id: str
    """
    The same on every attempt and redelivery. Deduplicate by it.
    """
    data: TokenRotatedData
    event: Literal["token.rotated"]
    timestamp: str
    """
    When it happened.
    """


class TokenUsedData(TypedDict):
    id: str | int
    """
    The token's id.
    """
    name: NotRequired[str | None]
    """
    The token's name.
    """
    used_at: NotRequired[str | float | None]
    """
    When it was used.
    """


class TokenUsedEvent(TypedDict):
    """
    A token authenticated a request. High volume.
    """

    id: str
    """
    The same on every attempt and redelivery. Deduplicate by it.
    """
    data: TokenUsedData
    event: Literal["token.used"]
    timestamp: str
    """
    When it happened.
    """


class WebhookDisabledData(TypedDict):
    id: str
    """
    The webhook's id.
    """
    reason: str
    """
    Why it switched itself off.
    """
    url: str
    """
    Its URL, without any secret part.
    """
    workspace_id: NotRequired[str]
    """
    Whose webhook it is. Only in the operator's workspace, of another's.
    """


class WebhookDisabledEvent(TypedDict):
    """
    Another webhook switched itself off.
    """

    id: str
    """
    The same on every attempt and redelivery. Deduplicate by it.
    """
    data: WebhookDisabledData
    event: Literal["webhook.disabled"]
    timestamp: str
    """
    When it happened.
    """


class WebhookRecoveredData(TypedDict):
    failing_since: str
    """
    When the outage began.
    """
    id: str
    """
    The webhook's id.
    """
    url: str
    """
    Its URL, without any secret part.
    """
    workspace_id: NotRequired[str]
    """
    Whose webhook it is. Only in the operator's workspace, of another's.
    """


class WebhookRecoveredEvent(TypedDict):
    """
    Another webhook that was failing had a success.
    """

    id: str
    """
    The same on every attempt and redelivery. Deduplicate by it.
    """
    data: WebhookRecoveredData
    event: Literal["webhook.recovered"]
    timestamp: str
    """
    When it happened.
    """


class AttemptError(TypedDict):
    """
    Why an attempt failed.
    """

    kind: ErrorKind
    """
    The step that failed.
    """
    message: str
    """
    What happened, in plain words.
    """


class Error(TypedDict):
    """
    Why a request was not carried out.
    """

    error: ErrorCode
    field: NotRequired[str | None]
    """
    The request field to blame, if one is.
    """
    message: str
    """
    The cause and the fix.
    """
    return_url: NotRequired[str | None]
    """
    The `return_url` of a key that has expired, if it has one.
    """
    status: int
    """
    The HTTP status.
    """


class EventList(TypedDict):
    data: list[Event]
    meta: HistoryMeta


class NewEvent(TypedDict):
    data: dict[str, Any]
    """
    Sent on byte for byte. For `token.*` it needs an `id`: a string or a whole number.
    """
    event: str
    """
    Any type but `webhook.*`.
    """
    id: NotRequired[TextOrNumber | None]
    timestamp: NotRequired[TextOrNumber | None]
    workspace_id: NotRequired[str | None]
    """
    Required with a publisher key. With any other, it can only be the key's workspace.
    """


class NewKey(TypedDict):
    expires_in: NotRequired[int | None]
    """
    Seconds until it stops working; by default, never.
    """
    name: NotRequired[str | None]
    publisher: NotRequired[bool | None]
    """
    True makes a key that may publish and import for any workspace, and nothing else.
    """
    return_url: NotRequired[str | None]
    """
    A page of your own. When the key ends, the dashboard offers the way back there and asks for no key.
    """
    scopes: NotRequired[list[Scope] | None]
    """
    Required, except for a publisher key.
    """
    workspace_id: NotRequired[str | None]
    """
    Required, except for a publisher key.
    """


class WebhookFailingData(TypedDict):
    error: NotRequired[AttemptError]
    """
    Why the last attempt failed.
    """
    failing_since: str
    """
    When the outage began.
    """
    id: str
    """
    The webhook's id.
    """
    url: str
    """
    Its URL, without any secret part.
    """
    workspace_id: NotRequired[str]
    """
    Whose webhook it is. Only in the operator's workspace, of another's.
    """


class WebhookFailingEvent(TypedDict):
    """
    Another webhook began to fail, and this is why.
    """

    id: str
    """
    The same on every attempt and redelivery. Deduplicate by it.
    """
    data: WebhookFailingData
    event: Literal["webhook.failing"]
    timestamp: str
    """
    When it happened.
    """


BatchEntry: TypeAlias = Published | Error


class BatchResult(TypedDict):
    data: list[BatchEntry]
    """
    An id or an error for each event, in order. Send again those with status 503.
    """


KnownEvent: TypeAlias = (
    TokenCreatedEvent
    | TokenDormantEvent
    | TokenExpiredEvent
    | TokenExpiringEvent
    | TokenRevokedEvent
    | TokenRotatedEvent
    | TokenUsedEvent
    | WebhookDisabledEvent
    | WebhookFailingEvent
    | WebhookRecoveredEvent
)


EVENT_TYPES: list[str] = ["token.created", "token.dormant", "token.expired", "token.expiring", "token.revoked", "token.rotated", "token.used", "webhook.disabled", "webhook.failing", "webhook.recovered"]
